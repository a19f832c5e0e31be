"""The warnings that belong beside a result, wherever it is read."""

from mopricing.pricing.plausibility import input_warnings, reference_warnings
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.unlisted import WORRYING


def problem_warnings(problem: PricingProblem) -> list[str]:
    """Those that loading the problem gives."""
    return [*input_warnings(problem.scenario, problem.pricing), *problem.cautions, *reference_warnings(problem)]


def thin_paths(unlisted: float, remedy: bool = True) -> list[str]:
    """A warning, if that share of passengers with a cheaper route is too large."""
    words = (
        f"the path set is thin for this design: {unlisted:.1%} of passengers have a clearly cheaper route that is not "
        "listed."
    )
    how = " `design --grow DIR` grows it and solves again; `paths --prices FILE` grows it for given prices."
    return [words + how * remedy] * (unlisted > WORRYING)
