"""The paper's designs that belong on a problem's front."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

from mopricing.model import Scenario
from mopricing.model.comparison import differences
from mopricing.pricing.problem import PricingProblem
from mopricing.problem_files.problem_file import read_problem
from mopricing.problem_files.study_file import EQUAL, Study, read_study
from mopricing.schemes.settings import OBJECTIVES

PAPER_STUDIES = ("paper-car-only", "paper-multimodal")


class Published(NamedTuple):
    """One column of the paper's Tables 5-8."""

    table: str
    goal: str  # the objective that it optimised, or EQUAL
    changes: dict[str, float]  # of the five objectives, as printed

    @property
    def label(self) -> str:
        return f"Table {self.table}, {goal_words(self.goal)}"


@cache
def _paper_studies() -> tuple[Study, ...]:
    return tuple(map(read_study, PAPER_STUDIES))


def goal_words(objective: str) -> str:
    """What a design optimised, as a phrase."""
    return "equal weights" if objective == EQUAL else f"least {objective.replace('_', ' ')}"


def _rules(problem: PricingProblem) -> tuple[object, ...]:
    pricing = problem.pricing
    modes = set(pricing.priced_modes or (mode.name for mode in problem.scenario.modes))
    band = tuple(round(limit, 6) for limit in problem.scoring.revenue_band)
    return pricing.scheme, pricing.scheme in pricing.schemes, modes, pricing.revenue_neutral, band


def _is_scenario_of(study: Study, theirs: Scenario, own: Scenario) -> bool:
    """Whether `own` is the study's scenario, with the study's vehicles or with those of the study's problem file."""
    in_file = read_problem(study.problem)[0].vehicles
    return not differences(theirs, own) or not differences(replace(theirs, vehicles=in_file), own)


def published_designs(problem: PricingProblem) -> list[Published]:
    """Those that the paper computed for this scenario, convention, scheme, priced modes and revenue rule."""
    for study in _paper_studies():
        if read_problem(study.problem)[0].network.link_ids != problem.scenario.network.link_ids:
            continue  # which spares solving the study's reference
        for run, theirs in study.problems.items():
            if _rules(theirs) == _rules(problem) and _is_scenario_of(study, theirs.scenario, problem.scenario):
                return [
                    Published(column["table"], column["objective"], {name: column[name] / 100 for name in OBJECTIVES})
                    for column in study.published_for(run).to_dict("records")
                ]
    return []
