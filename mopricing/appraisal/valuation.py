"""The figures that value one problem's effects in money, with its toll points and its travellers' incomes."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from mopricing.appraisal.figures import FIGURES, LEAST_YEARLY_INCOME, LINES, placeholder_figures
from mopricing.errors import InputError, suggest
from mopricing.model import Array, Scenario
from mopricing.model.off_links import off_links
from mopricing.model.quantities import pollutants_of, travellers
from mopricing.schemes.charges import charges_of
from mopricing.schemes.mappings import PriceMapping
from mopricing.schemes.settings import Figure


def omissions(scenario: Scenario) -> list[str]:
    """Sentences on the lines that the accounts lack, as their keys are not given."""
    sentences = []
    vehicles = [who.vehicle for row in travellers(scenario) for who in row]
    if any(vehicle.unit_price and vehicle.unit_tax is None for vehicle in vehicles):
        sentences.append("Lost fuel tax is left out, so it counts as a saving. Give `unit_tax` under [vehicles.NAME].")
    with_fares = set(scenario.paths.mode[off_links(scenario).fare.any(axis=0)].tolist())
    for index, mode in enumerate(scenario.modes):
        if index in with_fares and mode.operating_cost is None:
            sentences.append(
                f"New riders of '{mode.name}' cost nothing here, so their fares are pure gain. Give `operating_cost` "
                f"under [modes.{mode.name}]."
            )
    return sentences


class Appraisal:
    """One problem's figures. A pollutant's, in money a tonne, adds to the line of air pollution."""

    def __init__(self, scenario: Scenario, given: Mapping[str, Figure], mapping: PriceMapping) -> None:
        known = [*FIGURES, *pollutants_of(scenario)]
        for name in given:
            if name not in known:
                raise InputError(
                    f"{scenario.name}, [appraisal]: '{name}' is no figure, and no pollutant that a vehicle has a curve "
                    f"for. {suggest(name, known)}"
                )
        self.figures = placeholder_figures() | dict(given)
        self.placeholders = tuple(name for name in self.figures if name not in given)
        self.pollutants = tuple(name for name in given if name not in FIGURES)
        self.car_km = np.outer(scenario.demand.hours, scenario.network.length).ravel()  # for one car an hour

        # The placeholder is that of a gantry. A toll on every link would be metered, and the share of tolls covers it.
        of_areas = np.array([bool(each.nodes) for _, _, each in charges_of(mapping.pricing)])[mapping.scheme.charge]
        self.point_costs = self["collection_per_point"] * (of_areas | ("collection_per_point" in given))
        self._mapping = mapping
        self._costly_points = sparse.csr_array(mapping.scheme.points @ sparse.diags_array(self.point_costs))

        hourly = np.array([user.value_of_time for user in scenario.classes])
        stated = np.array([user.income or 0.0 for user in scenario.classes])
        self.income_assumed = stated < LEAST_YEARLY_INCOME * hourly
        self.incomes = np.where(self.income_assumed, self["income_hours"] * hourly, stated)  # (Q,) a year

    def __getitem__(self, name: str) -> float:
        return self.figures[name].value

    def toll_points(self, designs: Array) -> Array:
        """(B,) how many links need a toll point."""
        return self._mapping.toll_points(designs, self._mapping.scheme.points)

    def cost_of_toll_points(self, designs: Array) -> Array | float:
        """(B,) money over the hours modelled."""
        if not self.point_costs.any():
            return 0.0
        return self["collection_per_point"] / self["days"] * self._mapping.toll_points(designs, self._costly_points)

    def rests_on_placeholder(self, line: str) -> bool:
        return any(name in self.placeholders and self[name] for name in LINES[line].figures)
