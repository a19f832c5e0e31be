"""The paper's designs that belong on a problem's front."""

from functools import cache

from mopricing.formats.problem_file import read_problem
from mopricing.formats.study_file import EQUAL, Study, read_study
from mopricing.model.comparison import differences
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.settings import OBJECTIVES

PAPER_STUDIES = ("paper-car-only", "paper-multimodal")


@cache
def _paper_studies() -> tuple[Study, ...]:
    return tuple(map(read_study, PAPER_STUDIES))


def is_the_papers(problem: PricingProblem) -> bool:
    """Whether it has the paper's conventions or network. Its job is then a weighted sum, and no appraisal."""
    return problem.scenario.convention.startswith("paper") or problem.name().startswith("nguyen-dupuis")


def goal_words(objective: str) -> str:
    """What a design optimised, as a phrase."""
    return "equal weights" if objective == EQUAL else f"least {objective.replace('_', ' ')}"


def _rules(problem: PricingProblem) -> tuple[object, ...]:
    pricing = problem.pricing
    modes = set(pricing.priced_modes or (mode.name for mode in problem.scenario.modes))
    band = tuple(round(limit, 6) for limit in problem.revenue_band)
    return pricing.scheme, pricing.scheme in pricing.schemes, modes, pricing.revenue_neutral, band


def published_points(problem: PricingProblem) -> list[tuple[str, dict[str, float]]]:
    """A label and the five relative changes for each column of the paper's Tables 5-8 that was computed for this
    scenario, convention, scheme, priced modes and revenue rule. Empty for any other problem."""
    for study in _paper_studies():
        if read_problem(study.problem)[0].network.link_ids != problem.scenario.network.link_ids:
            continue  # which spares solving the study's reference
        for run, theirs in study.problems.items():
            if _rules(theirs) == _rules(problem) and not differences(theirs.scenario, problem.scenario):
                columns = study.published_for(run).to_dict("records")
                return [
                    (f"Table {c['table']}, {goal_words(c['objective'])}", {name: c[name] / 100 for name in OBJECTIVES})
                    for c in columns
                ]
    return []
