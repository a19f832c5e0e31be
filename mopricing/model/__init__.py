"""The transport system as frozen data, in kilometres, hours and one currency."""

from mopricing.model.behaviour import CONVENTIONS, PETROL_CAR, Behaviour, Mode, UserClass, Vehicle
from mopricing.model.scenario import Array, Demand, Network, Paths, PathSearch, Period, Scenario, Skim
from mopricing.model.turns import Turns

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
    "Period",
    "Scenario",
    "Skim",
    "Turns",
    "UserClass",
    "Vehicle",
]
