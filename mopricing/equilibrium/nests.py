"""Laying out the choice tree, and pivoting it on the reference.

The reference is solved with today's trips fixed at the lowest level that they are given for: by mode, or by period.
Each level above then gets the constants that reproduce today's shares, and the roots get their demand curves. So the
reference is the same at any elasticity.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mopricing.equilibrium.arrays import CLOSED, Net
from mopricing.model import Array, Behaviour, Demand, Scenario
from mopricing.model.arithmetic import ratio
from mopricing.model.quantities import travellers

SHARPEST = 0.1  # a trip that costs less than this share of the median takes the dispersion of one that costs that
MOST_GROWTH = 1e6  # of elastic demand, under incentives


def starts(keys: Array) -> Array:
    """Where each run of equal keys begins, and the end of the last."""
    return np.append(np.flatnonzero(np.diff(keys, prepend=-1)), len(keys))


@dataclass(frozen=True, eq=False)
class Tree:
    """Levels are counted from the paths, at 0. One that would offer no choice is left out."""

    first_path: list[Array]  # for each level, that of each node, and the end of the last
    scales: list[tuple[float, float]]  # for each level, of its shares and of its logsum
    of_periods: int  # the level with a nest for each pair and period
    od: Array  # (N,) of each nest's first path
    period: Array
    mode: Array

    @classmethod
    def over(cls, scenario: Scenario, od: Array, period: Array, mode: Array) -> "Tree":
        """For paths that are sorted by these three."""
        behaviour, in_period = scenario.behaviour, od * len(scenario.demand.periods) + period
        first_path = [np.arange(len(od) + 1), starts(in_period * len(scenario.modes) + mode)]
        scales = [(1.0, 1.0), (behaviour.path_dispersion, behaviour.inner_scale)]
        if len(by_period := starts(in_period)) < len(first_path[-1]):
            first_path.append(by_period)
            scales.append((behaviour.outer_scale,) * 2)
        of_periods = len(scales) - 1
        if scenario.retimes:
            first_path.append(starts(od))
            scales.append((behaviour.period_dispersion or 0.0,) * 2)
        leader = np.concatenate([each[:-1] for each in first_path[1:]])
        return cls(first_path, scales, of_periods, od[leader], period[leader], mode[leader])

    def nests(self, level: int) -> slice:
        """Of (N,) arrays."""
        first = sum(len(each) - 1 for each in self.first_path[1:level])
        return slice(first, first + len(self.first_path[level]) - 1)

    def children(self, level: int) -> Array:
        """Where each nest's children start, within their own level."""
        return np.searchsorted(self.first_path[level - 1], self.first_path[level][:-1])

    def fields(self, scenario: Scenario, origin_path: Array) -> dict[str, Any]:
        """Those of `Net`, with today's trips fixed."""
        begin = np.cumsum([0, *(len(each) - 1 for each in self.first_path)])
        children = [begin[level - 1] + self.children(level) for level in range(1, len(self.scales))]
        level_start = [begin[level] + np.searchsorted(each, origin_path) for level, each in enumerate(self.first_path)]
        constant, by_mode = np.zeros((len(scenario.classes), len(self.od))), self.nests(1)
        constant[:, by_mode] = -np.array([mode.constant for mode in scenario.modes])[self.mode[by_mode]]
        scale, logsum_scale = np.array(self.scales, float).T.copy()
        return {
            "nests": len(self.od),
            "level_start": np.concatenate(level_start),
            "first_child": np.concatenate([*children, begin[-2:-1]]),
            "scale": scale,
            "logsum_scale": logsum_scale,
            "nest_od": self.od.astype(np.int64),
            "nest_constant": constant.ravel(),
            "nest_scale": np.ones(constant.size),
            "nest_payers": np.array([[who.paid_share for who in row] for row in travellers(scenario)])[
                :, self.mode
            ].ravel(),
            "sensitivity": np.zeros(constant.size),
            "pivot": np.zeros(constant.size),
            "elastic": False,
            "linear": scenario.demand.curve == "linear",
            **self.todays_trips(scenario.demand),
        }

    def todays_trips(self, demand: Demand) -> dict[str, Any]:
        trips = demand.hourly[:, self.period, self.mode * demand.by_mode, self.od] * demand.hours[self.period]
        total = demand.trips[:, self.od]
        weight = np.where(total > 0, ratio(demand.by_period[:, self.period, self.od], total), 1 / len(demand.periods))
        weight[:, self.nests(self.of_periods).stop :] = 1.0
        return {
            "depth": 1 if demand.by_mode else self.of_periods,
            "demand": trips.ravel(),
            "nest_weight": weight.ravel(),
        }

    def relative_scales(self, behaviour: Behaviour, path_cost: Array) -> Array:
        """`Net.nest_scale` for a dispersion that follows the cheapest of each nest's (Q, K) free-flow costs."""
        cheapest = np.minimum.reduceat(path_cost, self.first_path[1][:-1], axis=1)
        least = SHARPEST * np.median(cheapest[cheapest < CLOSED / 2]) or behaviour.path_dispersion
        scale = np.ones((len(path_cost), len(self.od)))
        scale[:, self.nests(1)] = (
            np.maximum(cheapest, least) * behaviour.relative_dispersion / behaviour.path_dispersion
        )
        return np.minimum(scale, 1.0).ravel()

    def pivot(self, net: Net, demand: Demand, nest_cost: Array, spent: Array) -> Net:
        """The whole tree, given the reference's (Q, N) costs of the nests, and what is `spent` on (Q, K) paths."""
        constant, trips, cost = (
            each.reshape(net.classes, -1).copy() for each in (net.nest_constant, net.demand, nest_cost)
        )
        depth = len(self.scales) - 1
        for level in range(net.depth + 1, depth + 1):
            below, nests, first = self.nests(level - 1), self.nests(level), self.children(level)
            parent = np.repeat(np.arange(len(first)), np.diff(first, append=below.stop - below.start))
            trips[:, nests] = np.add.reduceat(trips[:, below], first, axis=1)
            share = ratio(trips[:, below], trips[:, nests][:, parent])
            cost[:, nests] = np.add.reduceat(share * cost[:, below], first, axis=1)
            wanted = cost[:, nests][:, parent] - net.scale[level] * np.log(np.where(share > 0, share, 1.0))
            constant[:, below] += np.where(share > 0, wanted - cost[:, below], CLOSED)

        roots, sensitivity = self.nests(depth), np.zeros_like(cost)
        responding = -demand.elasticity * demand.by_period  # k = −elasticity / mean cost, and both are means over trips
        od, period = self.od[roots], self.period[roots]
        responding = responding[:, period, od] if depth == self.of_periods else responding.sum(axis=1)[:, od]
        sensitivity[:, roots] = ratio(responding, np.add.reduceat(spent, self.first_path[depth][:-1], axis=1))
        return net._replace(
            depth=depth,
            nest_constant=constant.ravel(),
            demand=trips.ravel(),
            sensitivity=sensitivity.ravel(),
            pivot=np.where(sensitivity > 0, cost, 0.0).ravel(),
            elastic=demand.elastic,
            ceiling=net.ceiling * (MOST_GROWTH if demand.elastic else 1.0),
        )
