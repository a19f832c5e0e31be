"""Warnings about a problem that runs, but perhaps not as its author means."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mopricing.measures.reference import ReferenceValues
from mopricing.model import Scenario
from mopricing.model.arithmetic import ratio
from mopricing.schemes.charges import Scheme

MANY = 0.01  # a share of the trips
INCOME_RANGE = 100  # the richest class's over the poorest's, beyond which their units must differ


def cautions(scenario: Scenario, today: ReferenceValues) -> Iterator[str]:
    behaviour, demand = scenario.behaviour, scenario.demand
    scales = [("path", behaviour.path_dispersion)] + [("mode", behaviour.outer_scale)] * (len(scenario.modes) > 1)
    scales += [("period", behaviour.period_dispersion or 0.0)] * scenario.retimes
    for (inner, low), (outer, high) in pairwise(scales):
        if high < low:
            yield (
                f"The {outer} dispersion, {high:g}, is below the {inner} dispersion, {low:g}: such a nested logit does "
                "not follow from maximising utility."
            )
    name, scale = scales[-1]
    k = ratio(-(demand.elasticity * demand.by_period).sum(axis=1), today.spent)
    if (share := demand.trips[scale * k > 1].sum() / demand.trips.sum()) > MANY:
        yield (
            f"The {name} dispersion, {scale:g}, is above cost / -elasticity for {share:.0%} of the trips: they would "
            f"sooner stay at home than change {name}. Lower the dispersion, or bring the elasticity nearer to 0."
        )
    incomes = np.array([user.income or user.value_of_time for user in scenario.classes if not user.freight] or [1.0])
    if behaviour.social_inequity == "burden" and incomes.max() > INCOME_RANGE * incomes.min():
        yield (
            f"Incomes run from {incomes.min():,g} to {incomes.max():,g}, and a class that states none has its value of "
            "time. Give every class an income in the same unit, or `freight = true`."
        )


def without_revenue(scheme: Scheme) -> Iterator[str]:
    if (scheme.lower >= 0).all():
        yield "No revenue is allowed, and no price may be negative. Make it revenue-neutral to allow incentives."
    elif np.count_nonzero(scheme.upper > scheme.lower) == 1:
        yield (
            "No revenue is allowed, and a lone price has no other to pay an incentive with, so it must be 0. "
            "To hand the revenue back, give --rebate travellers in place of --revenue-neutral. For tolls and "
            f"incentives together, join a second scheme, such as {scheme.name}+flat."
        )
