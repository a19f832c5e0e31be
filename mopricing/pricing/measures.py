"""The objectives, from a batch of equilibria, each with the way back for its derivative."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mopricing.equilibrium.arrays import COST, ENERGY, REVENUE, TIME
from mopricing.equilibrium.solver import Detail, Equilibria, Seeds
from mopricing.model import Array, Scenario

POLE = 1e-3  # the least share of its reference value that the mean unit satisfaction must keep


class Term(NamedTuple):
    """Values for a batch, and `pull(worth)`, which adds `worth` times their derivative to the batch's seeds."""

    value: Array
    pull: Callable[[Array], None]


def _share(weights: Array, axis: int | None = None) -> Array:
    total = weights.sum(axis=axis, keepdims=True)
    return weights / np.where(total > 0, total, 1.0)


def _sum(values: Array, weights: Array) -> Array:
    """The weighted sum for each design. Not a matrix product, whose rounding would vary with BLAS's threads."""
    return np.einsum("bi,i->b", values.reshape(len(values), weights.size), weights.ravel())


class Yardstick:
    """The reference's values and the weights that every design is measured with."""

    def __init__(self, scenario: Scenario, reference: Equilibria, detail: Detail) -> None:
        behaviour, paths, trips = scenario.behaviour, scenario.paths, scenario.demand.trips
        ods = trips.shape[1]
        self.trips, self.reference, self.exponential = trips, reference, behaviour.perceived_cost == "exponential"
        self.total_cost = float(reference.totals[0, COST]) or 1.0
        self.logsum = reference.satisfaction[0, 0]

        # A class's satisfaction on a pair is `scale` times the kernel's last kind of satisfaction, plus `shift`.
        self.scale, self.shift = 1 / behaviour.outer_scale, np.zeros_like(trips)
        if behaviour.satisfaction == "cost":
            spent = np.array([np.bincount(paths.od, row, ods) for row in detail.path_flow * detail.path_cost])
            self.scale, self.shift = 1.0, -spent / np.where(trips > 0, trips, 1.0) - self.logsum

        counted = np.ones(len(paths), bool)
        if behaviour.unit_length == "road-paths":
            counted = np.array([mode.congested for mode in scenario.modes])[paths.mode]
            counted |= np.bincount(paths.od, counted, ods)[paths.od] == 0
        length = np.bincount(paths.od, counted * paths.total(scenario.network.length), ods)
        self.per_km = np.bincount(paths.od, counted, ods) / np.where(length > 0, length, np.inf)  # Eq. 20

        self.weight = _share(trips if behaviour.weight_by_demand else (trips > 0) * 1.0)
        self.unit_weight = _share(self.weight * (length > 0))  # a pair of no length has no cost per km
        self.of_class, self.of_od = self.unit_weight.sum(axis=1), self.unit_weight.sum(axis=0)
        self.within_class, self.within_od = _share(self.unit_weight, 1), _share(self.unit_weight, 0)

        satisfaction = self.scale * reference.satisfaction[0, -1] + self.shift
        self.unit = satisfaction * self.per_km
        self.mean_unit = float(_sum(self.unit[None], self.unit_weight)[0])
        today = Measures(self, reference)
        self.levels = {name: float(today.level(name).value[0]) for name in LEVELS}

    def is_zero(self, name: str) -> bool:
        """Whether no relative change can be taken of this objective."""
        return name in self.levels and not abs(self.levels[name]) > 1e-12


class Measures:
    """What one batch of equilibria scores.

    With `smoothing` above 0, each |x| in the inequities is rounded off over that share of their reference value, and
    they stop growing at the pole, so that a descent is never lured across it.
    """

    def __init__(self, yardstick: Yardstick, equilibria: Equilibria, smoothing: float = 0.0) -> None:
        self.yardstick, self.equilibria, self.smoothing = yardstick, equilibria, smoothing

    @cached_property
    def seeds(self) -> Seeds:
        return Seeds(*(np.zeros_like(getattr(self.equilibria, name)) for name in Seeds._fields))

    @cached_property
    def _satisfaction(self) -> Array:
        return self.yardstick.scale * self.equilibria.satisfaction[:, -1] + self.yardstick.shift

    @cached_property
    def _unit(self) -> Array:
        return self._satisfaction * self.yardstick.per_km

    @cached_property
    def _mean_unit(self) -> Array:
        return _sum(self._unit, self.yardstick.unit_weight)

    def _pull_unit(self, worth: Array) -> None:
        self.seeds.satisfaction[:, -1] += worth * (self.yardstick.scale * self.yardstick.per_km)

    def total(self, column: int) -> Term:
        def pull(worth: Array) -> None:
            self.seeds.totals[:, column] += worth

        return Term(self.equilibria.totals[:, column], pull)

    def gains(self) -> Term:
        """(B, Q, W) the change of consumer surplus for one trip, in money."""

        def pull(worth: Array) -> None:
            self.seeds.satisfaction[:, 0] += worth

        return Term(self.equilibria.satisfaction[:, 0] - self.yardstick.logsum, pull)

    def flows(self, links: Array) -> Term:
        def pull(worth: Array) -> None:
            self.seeds.flow[:, links] += worth

        return Term(self.equilibria.flow[:, links], pull)

    def welfare(self) -> Term:
        """The change of consumer surplus, plus net revenue."""
        gains, revenue, trips = self.gains(), self.total(REVENUE), self.yardstick.trips

        def pull(worth: Array) -> None:
            gains.pull(worth[:, None, None] * trips)
            revenue.pull(worth)

        return Term(_sum(gains.value, trips) + revenue.value, pull)

    def pole(self) -> Term:
        """The mean unit satisfaction over its reference value."""
        y = self.yardstick
        if not y.mean_unit:
            return Term(np.ones(len(self._unit)), lambda worth: None)
        by_unit = y.unit_weight / y.mean_unit
        return Term(self._mean_unit / y.mean_unit, lambda worth: self._pull_unit(worth[:, None, None] * by_unit))

    def _perceived_cost(self) -> Term:
        y = self.yardstick
        if y.exponential:
            of_od = y.weight.sum(axis=0)
            growth = np.exp(np.minimum((y.unit - self._unit).sum(axis=1), 100.0))
            return Term(_sum(growth, of_od), lambda worth: self._pull_unit(-(worth[:, None] * growth * of_od)[:, None]))

        def pull(worth: Array) -> None:
            self.seeds.satisfaction[:, -1] -= worth[:, None, None] * (y.scale * y.weight)

        return Term(-_sum(self._satisfaction, y.weight), pull)

    def _relative_to_mean(self, spread: Array, by_unit: Callable[[], Array]) -> Term:
        """`spread` / |mean unit satisfaction|, given the spread's derivative by the unit satisfactions."""
        y = self.yardstick
        sign = np.sign(y.mean_unit) if self.smoothing else np.sign(self._mean_unit)
        floor = (POLE if self.smoothing else 1e-12) * abs(y.mean_unit) or 1.0
        size = np.maximum(sign * self._mean_unit, floor)
        value = spread / size

        def pull(worth: Array) -> None:
            by_mean = np.where(size > floor, -sign * value, 0.0)
            self._pull_unit((worth / size)[:, None, None] * (by_unit() + by_mean[:, None, None] * y.unit_weight))

        return Term(value, pull)

    def _deviation(self, name: str, means: Array, weight: Array, within: Array | float) -> Term:
        """Eqs. 23-25: the mean absolute deviation of groups' `means`, which weigh their members by `within`."""
        y = self.yardstick
        deviation = means - self._mean_unit[:, None, None]
        rounding = self.smoothing * y.levels[name] * abs(y.mean_unit) if self.smoothing else 0.0
        size = np.sqrt(deviation**2 + rounding**2)

        def by_unit() -> Array:
            slope = deviation / np.where(size > 0, size, 1.0) * weight
            return slope * within - slope.sum(axis=(1, 2), keepdims=True) * y.unit_weight

        return self._relative_to_mean(_sum(size, weight), by_unit)

    def _social_inequity(self) -> Term:
        y = self.yardstick
        means = np.einsum("bqw,qw->bq", self._unit, y.within_class)[:, :, None]
        return self._deviation("social_inequity", means, y.of_class[:, None], y.within_class)

    def _spatial_inequity(self) -> Term:
        y = self.yardstick
        means = np.einsum("bqw,qw->bw", self._unit, y.within_od)[:, None]
        return self._deviation("spatial_inequity", means, y.of_od[None], y.within_od)

    def _combined_inequity(self) -> Term:
        return self._deviation("combined_inequity", self._unit, self.yardstick.unit_weight, 1.0)

    def _gini(self) -> Term:
        """Half the mean absolute difference between any two cells, over the mean."""
        unit = self._unit.reshape(len(self._unit), self.yardstick.unit.size)
        order = np.argsort(unit, axis=1, kind="stable")
        weight = self.yardstick.unit_weight.ravel()[order]
        slope = np.empty_like(unit)
        np.put_along_axis(slope, order, weight * (2 * np.cumsum(weight, axis=1) - weight - 1), axis=1)
        return self._relative_to_mean((slope * unit).sum(axis=1), lambda: slope.reshape(self._unit.shape))

    def level(self, name: str) -> Term:
        """An indicator in its own units."""
        return LEVELS[name](self)

    def objective(self, name: str) -> Term:
        """An indicator's relative change from the reference. Welfare's is its loss, over the total generalised cost."""
        if name == "welfare_loss":
            term, origin, scale = self.welfare(), 0.0, -self.yardstick.total_cost
        else:
            term, origin = self.level(name), self.yardstick.levels[name]
            scale = abs(origin)
        return Term((term.value - origin) / scale + 0.0, lambda worth: term.pull(worth / scale))


LEVELS: dict[str, Callable[[Measures], Term]] = {
    "travel_time": lambda measures: measures.total(TIME),
    "energy": lambda measures: measures.total(ENERGY),
    "generalised_cost": lambda measures: measures.total(COST),
    "perceived_cost": Measures._perceived_cost,
    "social_inequity": Measures._social_inequity,
    "spatial_inequity": Measures._spatial_inequity,
    "combined_inequity": Measures._combined_inequity,
    "gini": Measures._gini,
}
