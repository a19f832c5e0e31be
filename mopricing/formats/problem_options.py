"""A problem as its file gives it, under options from Python, the command line or a study."""

from collections.abc import Mapping
from typing import Any

from mopricing.errors import InputError, warn
from mopricing.formats.plausibility import doubts_of_inputs, doubts_of_reference
from mopricing.formats.polygons import with_polygons_as_nodes
from mopricing.formats.pricing_keys import pricing_from_settings
from mopricing.model import Scenario
from mopricing.pricing.custom import Custom
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.settings import Pricing
from mopricing.progress import task


@task("Solving the reference")
def loaded(scenario: Scenario, pricing: Pricing, custom: Custom | None) -> PricingProblem:
    """The problem, with a warning for whatever in it is unlikely to be meant."""
    for message in doubts_of_inputs(scenario, pricing):
        warn(message)
    problem = PricingProblem(scenario, pricing, custom)
    for message in doubts_of_reference(problem):
        warn(message)
    return problem


def problem_with(
    scenario: Scenario, base: Pricing, given: Mapping[str, Any], where: str, custom: Custom | None = None
) -> PricingProblem:
    """The problem with some of its file's pricing keys replaced."""
    pricing = with_polygons_as_nodes(pricing_from_settings(base, given, where), scenario.network)
    problem = loaded(scenario, pricing, custom)
    per_km = problem.scheme.per == "km"
    if "bounds" in given and not per_km.any():
        raise InputError(f"{where}: no price of '{problem.scheme.name}' is per km. Give flat bounds, not bounds.")
    if "flat_bounds" in given and per_km.all():
        raise InputError(f"{where}: every price of '{problem.scheme.name}' is per km. Give bounds, not flat bounds.")
    return problem
