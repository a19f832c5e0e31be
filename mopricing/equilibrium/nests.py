"""Laying out the choice tree, and pivoting it on the reference.

The reference is solved with today's trips fixed at the lowest level that they are given for: by mode, or by period.
Each level above then gets the constants that reproduce today's shares, and the roots get their demand curves. So the
reference is the same at any elasticity.
"""

from dataclasses import dataclass, replace

import numpy as np

from mopricing.equilibrium.arrays import CLOSED, Choices
from mopricing.model import Array, Behaviour, Demand, Scenario
from mopricing.model.arithmetic import ratio

MOST_GROWTH = 1e6  # of elastic demand, under incentives


def starts(keys: Array) -> Array:
    """Where each run of equal keys begins, and the end of the last."""
    return np.append(np.flatnonzero(np.diff(keys, prepend=-1)), len(keys))


@dataclass(frozen=True, eq=False)
class Tree:
    """Levels are counted from the paths, at 0. One that would offer no choice is left out."""

    first_path: list[Array]  # for each level, that of each node, and the end of the last
    of_periods: int  # the level with a nest for each pair and period
    od: Array  # (N,) of each nest's first path
    period: Array
    mode: Array

    @classmethod
    def over(cls, scenario: Scenario, od: Array, period: Array, mode: Array) -> "Tree":
        """For paths that are sorted by these three."""
        in_period = od * len(scenario.demand.periods) + period
        first_path = [np.arange(len(od) + 1), starts(in_period * len(scenario.modes) + mode)]
        if len(by_period := starts(in_period)) < len(first_path[-1]):
            first_path.append(by_period)
        of_periods = len(first_path) - 1
        if scenario.retimes:
            first_path.append(starts(od))
        leader = np.concatenate([each[:-1] for each in first_path[1:]])
        return cls(first_path, of_periods, od[leader], period[leader], mode[leader])

    @property
    def depth(self) -> int:
        """The highest level."""
        return len(self.first_path) - 1

    def nests(self, level: int) -> slice:
        """The slice of an (N,) array that holds one level's nests."""
        first = sum(len(each) - 1 for each in self.first_path[1:level])
        return slice(first, first + len(self.first_path[level]) - 1)

    def children(self, level: int) -> Array:
        """Where each nest's children start, within their own level."""
        return np.searchsorted(self.first_path[level - 1], self.first_path[level][:-1])

    def of_each_path(self, by_nest: Array) -> Array:
        """(Q, K) for each path, the value of its nest in a (Q, N) array."""
        return np.repeat(by_nest[:, self.nests(1)], np.diff(self.first_path[1]), axis=1)

    def _first_nodes(self) -> Array:
        return np.cumsum([0, *(len(each) - 1 for each in self.first_path)])

    def level_start(self, origin_path: Array) -> Array:
        """`Topology.level_start`, given the first path of each origin."""
        first = self._first_nodes()
        return np.concatenate([first[n] + np.searchsorted(each, origin_path) for n, each in enumerate(self.first_path)])

    def first_child(self) -> Array:
        """`Topology.first_child`."""
        first = self._first_nodes()
        children = [first[level - 1] + self.children(level) for level in range(1, self.depth + 1)]
        return np.concatenate([*children, first[-2:-1]])

    def scales(self, behaviour: Behaviour) -> tuple[Array, Array]:
        """For each level, the scale of its shares and the scale of its logsum."""
        above = []
        if self.of_periods > 1:
            above.append(behaviour.outer_scale)
        if self.depth > self.of_periods:
            above.append(behaviour.period_dispersion or 0.0)
        return np.array([1.0, behaviour.path_dispersion, *above]), np.array([1.0, behaviour.inner_scale, *above])

    def todays_trips(self, demand: Demand) -> Array:
        """(Q, N) the trips of each nest's class, OD pair and period, and of its mode if demand is given by mode."""
        mode = self.mode if demand.by_mode else np.zeros_like(self.mode)
        return demand.hourly[:, self.period, mode, self.od] * demand.hours[self.period]

    def period_shares(self, demand: Demand) -> Array:
        """(Q, N) the share of a pair's trips that is made in each nest's period today. It is 1 above the periods."""
        total = demand.trips[:, self.od]
        share = np.where(total > 0, ratio(demand.by_period[:, self.period, self.od], total), 1 / len(demand.periods))
        share[:, self.nests(self.of_periods).stop :] = 1.0
        return share

    def pivot(self, fixed: Choices, demand: Demand, nest_cost: Array, spent: Array) -> Choices:
        """The choices of the whole tree, from those with today's trips `fixed`.

        `nest_cost` holds the (Q, N) costs of the nests in the reference, and `spent` the money spent on (Q, K) paths.
        """
        constant, trips, cost = (
            each.reshape(len(spent), -1).copy() for each in (fixed.nest_constant, fixed.demand, nest_cost)
        )
        depth = self.depth
        for level in range(fixed.depth + 1, depth + 1):
            below, nests, first = self.nests(level - 1), self.nests(level), self.children(level)
            parent = np.repeat(np.arange(len(first)), np.diff(first, append=below.stop - below.start))
            trips[:, nests] = np.add.reduceat(trips[:, below], first, axis=1)
            share = ratio(trips[:, below], trips[:, nests][:, parent])
            cost[:, nests] = np.add.reduceat(share * cost[:, below], first, axis=1)
            wanted = cost[:, nests][:, parent] - fixed.scale[level] * np.log(np.where(share > 0, share, 1.0))
            constant[:, below] += np.where(share > 0, wanted - cost[:, below], CLOSED)

        roots, sensitivity = self.nests(depth), np.zeros_like(cost)
        responding = -demand.elasticity * demand.by_period  # k = −elasticity / mean cost, and both are means over trips
        od, period = self.od[roots], self.period[roots]
        responding = responding[:, period, od] if depth == self.of_periods else responding.sum(axis=1)[:, od]
        sensitivity[:, roots] = ratio(responding, np.add.reduceat(spent, self.first_path[depth][:-1], axis=1))
        return replace(
            fixed,
            depth=depth,
            nest_constant=constant.ravel(),
            demand=trips.ravel(),
            sensitivity=sensitivity.ravel(),
            pivot=np.where(sensitivity > 0, cost, 0.0).ravel(),
            elastic=demand.elastic,
            ceiling=fixed.ceiling * (MOST_GROWTH if demand.elastic else 1.0),
        )
