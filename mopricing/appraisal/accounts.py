"""The accounts of a cost-benefit appraisal, for a batch of designs and with their derivatives."""

import numpy as np

from mopricing.appraisal.figures import PER_CAR_KM
from mopricing.appraisal.valuation import Appraisal
from mopricing.equilibrium.solver import Equilibria
from mopricing.measures.batch import Measures, Term, added
from mopricing.measures.reference import ReferenceValues
from mopricing.model import Array


class AppraisedMeasures(Measures):
    """`Measures`, with the lines of the appraisal. Each is money over the hours modelled."""

    def __init__(
        self,
        today: ReferenceValues,
        equilibria: Equilibria,
        prices: Array,
        appraisal: Appraisal,
        smoothing: float = 0.0,
    ) -> None:
        super().__init__(today, equilibria, prices, smoothing)
        self.appraisal = appraisal

    def collection(self) -> Term:
        """The cost of collection. Toll points and payments step up as a price leaves 0; the derivative ignores that."""
        figures = self.appraisal
        tolls = self.total("tolls_paid").times(figures["collection_share"])
        payments = self.total("trips_charged").times(figures["collection_per_payment"])
        return added(tolls, payments).affine(-figures.cost_of_toll_points(self.prices), 1.0)

    def _change_if_any(self, name: str) -> Term:
        """The change of a total that not every scenario has."""
        if name in self.today.totals:
            return self.change(name)
        return Term(np.zeros(len(self.prices)), lambda seed: None)

    def lines(self) -> dict[str, Term]:
        """The terms of `figures.LINES`. A gain is positive."""
        figures = self.appraisal
        driven = self.flows(slice(None)).affine(self.today.equilibrium.flow, 1.0).weighted_sum(figures.car_km)
        emitted = {name: self.change(name).times(-figures[name] / 1000) for name in ("co2", *figures.pollutants)}
        lines = {
            "consumer_surplus": self.consumer_surplus(),
            "net_revenue": self.total("net_revenue"),
            "existing_revenue": self.existing_revenue(),
            "co2": emitted.pop("co2"),
            **{name: driven.times(-figures[name]) for name in PER_CAR_KM},
            "collection": self.collection().times(-1.0),
            "fuel_tax": self._change_if_any("fuel_tax"),
            "operating_cost": self._change_if_any("operating_cost").times(-1.0),
        }
        lines["air"] = added(lines["air"], *emitted.values())
        return lines

    def net_benefit(self) -> Term:
        return added(*self.lines().values())
