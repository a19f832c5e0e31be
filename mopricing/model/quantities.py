"""What is added up over all trips. Each quantity is a record: the kernel gives its total and the total's gradient."""

from collections.abc import Callable
from typing import NamedTuple

from mopricing.model.behaviour import Mode, UserClass, Vehicle
from mopricing.model.scenario import Scenario


class Traveller(NamedTuple):
    """One class on one mode."""

    user: UserClass
    mode: Mode
    vehicle: Vehicle
    occupancy: float

    @property
    def road_space(self) -> float:
        """In cars, for one passenger."""
        return self.mode.congested * self.vehicle.pce / self.occupancy


class Rates(NamedTuple):
    """How much of a quantity one passenger causes for each of these."""

    hour: float = 0.0  # under way
    waiting_hour: float = 0.0
    fuel: float = 0.0  # a unit that the vehicle uses
    toll: float = 0.0  # a unit of money, of the links' existing tolls
    fare: float = 0.0
    extra_cost: float = 0.0


class Quantity(NamedTuple):
    label: str
    unit: str  # {money} stands for the currency
    explanation: str
    rates: Callable[[Traveller], Rates]


def travellers(scenario: Scenario) -> list[list[Traveller]]:
    """By class and mode."""
    return [
        [Traveller(user, m, scenario.vehicle(user, m), user.occupancy.get(m.name, m.occupancy)) for m in scenario.modes]
        for user in scenario.classes
    ]


def _generalised_cost(who: Traveller) -> Rates:
    weight = who.mode.time_coefficient
    hour, waiting_hour = weight * who.user.value_of_time, weight * who.user.value_of_waiting
    return Rates(hour, waiting_hour, fuel=who.vehicle.unit_price, toll=1.0, fare=1.0, extra_cost=1.0)


# The first is the cost that travellers choose by (Eq. 31).
QUANTITIES = {
    "generalised_cost": Quantity(
        "Generalised cost",
        "{money}",
        "Travellers' time and outlay in money, leaving the new prices aside.",
        _generalised_cost,
    ),
    "travel_time": Quantity(
        "Travel time",
        "passenger-hours",
        "All the hours that travellers spend on their trips.",
        lambda who: Rates(hour=1.0, waiting_hour=1.0),
    ),
    "energy": Quantity(
        "Energy",
        "kWh",
        "All the fuel and electricity that vehicles use.",
        lambda who: Rates(fuel=who.vehicle.kwh_per_unit / who.occupancy),
    ),
}
