"""The transport system as frozen data, in kilometres, hours and one currency."""

from mopricing.model.behaviour import CONVENTIONS, PETROL_CAR, Behaviour, Mode, UserClass, Vehicle
from mopricing.model.scenario import Array, Demand, Network, Paths, PathSearch, Scenario

__all__ = [
    "CONVENTIONS",
    "PETROL_CAR",
    "Array",
    "Behaviour",
    "Demand",
    "Mode",
    "Network",
    "PathSearch",
    "Paths",
    "Scenario",
    "UserClass",
    "Vehicle",
]
