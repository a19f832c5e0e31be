"""A batch of equilibria's results, each with the way back for its derivative."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mopricing.equilibrium.solver import Equilibria, Seeds
from mopricing.model import Array
from mopricing.pricing.reference import Basis, ReferenceValues, weighted_sum


class Term(NamedTuple):
    """Values for a batch, and `vjp(cotangent)`, which adds `cotangent` times their derivative to the batch's seeds."""

    value: Array
    vjp: Callable[[Array], None]

    def affine(self, origin: float | Array, scale: float | Array) -> "Term":
        """(value − origin) / scale."""
        return Term((self.value - origin) / scale + 0.0, lambda cotangent: self.vjp(cotangent / scale))

    def weighted_sum(self, weights: Array) -> "Term":
        return Term(
            weighted_sum(self.value, weights), lambda cotangent: self.vjp(np.multiply.outer(cotangent, weights))
        )


def added(*terms: Term) -> Term:
    def vjp(cotangent: Array) -> None:
        for term in terms:
            term.vjp(cotangent)

    return Term(np.sum([term.value for term in terms], axis=0), vjp)


class Measures:
    """With `smoothing` above 0, each |x| in the inequities is rounded off over that share of their reference value, and
    they stop growing at the pole, so that a descent is never lured across it."""

    def __init__(self, today: ReferenceValues, equilibria: Equilibria, smoothing: float = 0.0) -> None:
        self.today, self.equilibria, self.smoothing = today, equilibria, smoothing
        self._units: dict[Basis, tuple[Array, Array]] = {}

    @cached_property
    def seeds(self) -> Seeds:
        return Seeds(*(np.zeros_like(getattr(self.equilibria, name)) for name in Seeds._fields))

    def _result(self, field: str, columns: int | Array) -> Term:
        def vjp(cotangent: Array) -> None:
            getattr(self.seeds, field)[:, columns] += cotangent

        return Term(getattr(self.equilibria, field)[:, columns], vjp)

    def total(self, name: str) -> Term:
        """A quantity, or `net_revenue`."""
        return self._result("totals", self.today.columns[name])

    def flows(self, links: Array) -> Term:
        return self._result("flow", links)

    def gains(self) -> Term:
        """(B, Q, W) the change of consumer surplus for one trip, in money."""
        logsum = self._result("satisfaction", 0)
        return Term(logsum.value - self.today.logsum, logsum.vjp)

    def welfare(self) -> Term:
        """The change of consumer surplus, plus net revenue, and perhaps the change of existing tolls and fares."""
        existing = ("highway_revenue", "fare_revenue") if self.today.counts_all_revenue else ()
        changes = (self.total(name).affine(self.today.totals[name], 1.0) for name in existing)
        return added(self.gains().weighted_sum(self.today.trips), self.total("net_revenue"), *changes)

    def trips_lost(self) -> Array:
        if not self.today.elastic:
            return np.zeros(len(self.equilibria.gap))
        return self.today.totals["passengers"] - self.total("passengers").value

    @cached_property
    def _satisfaction(self) -> Array:
        return self.today.scale * self.equilibria.satisfaction[:, -1] + self.today.shift

    def satisfaction(self) -> Term:
        """(B, Q, W) as the convention defines it (Eq. 17)."""
        vjp = self._result("satisfaction", -1).vjp
        return Term(self._satisfaction, lambda cotangent: vjp(cotangent * self.today.scale))

    def units(self, basis: Basis) -> tuple[Term, Array]:
        """(B, Q, W) unit satisfactions (Eq. 20), and their (B,) mean."""
        if basis not in self._units:
            unit = self._satisfaction * basis.factor
            self._units[basis] = unit, weighted_sum(unit, basis.weight)
        (unit, mean), vjp = self._units[basis], self._result("satisfaction", -1).vjp
        return Term(unit, lambda cotangent: vjp(cotangent * (self.today.scale * basis.factor))), mean

    def pole(self) -> Term:
        """(B,) the mean that the inequities divide by, over its reference value."""
        basis = self.today.unit
        unit, mean = self.units(basis)
        if not basis.mean:
            return Term(np.ones(len(mean)), lambda _: None)
        return Term(mean / basis.mean, lambda by_mean: unit.vjp(np.multiply.outer(by_mean / basis.mean, basis.weight)))
