"""What designs can be plotted by: its words, its unit and its better direction."""

from collections.abc import Sequence
from typing import NamedTuple

from mopricing.model import Scenario
from mopricing.pricing.objectives import BUILT_IN
from mopricing.report.explorer.overlay import POSSIBLE_SAVING
from mopricing.report.labels import INDICATORS, objective_label

LOWER, NEITHER, HIGHER = -1, 0, 1
_BETTER = {
    **dict.fromkeys(("travel_time", "mean_travel_time", "energy", "road_traffic"), LOWER),
    **dict.fromkeys(("mean_flow_capacity", "generalised_cost", "gini"), LOWER),
    **dict.fromkeys(("consumer_surplus", "welfare"), HIGHER),
}


class Axis(NamedTuple):
    key: str
    label: str
    unit: str
    better: int
    kind: str = "number"  # or, shown as percentages, "change" and "share"
    meaning: str = ""  # for the glossary


def objective_axes(names: Sequence[str]) -> list[Axis]:
    """A user's own objectives are plain values, of no known unit."""
    return [
        Axis(name, objective_label(name), "% from today", LOWER, "change", BUILT_IN[name].explanation)
        if name in BUILT_IN
        else Axis(name, name, "", LOWER)
        for name in names
    ]


def revenue_axis(scenario: Scenario) -> Axis:
    return Axis("net_revenue", "Net revenue", scenario.currency, NEITHER)


def indicator_axes(scenario: Scenario) -> list[Axis]:
    """One for each key of `Effects.indicators`."""
    money = scenario.currency
    return [
        Axis(
            POSSIBLE_SAVING,
            "Share of the possible time saving",
            "%",
            HIGHER,
            "share",
            "A design's time saving, as a share of the system optimum's.",
        ),
        *(
            Axis(
                f"total:{name}",
                "Total energy" if name == "energy" else label,
                unit.format(money=money),
                _BETTER.get(name, NEITHER),
                "share" if unit == "%" else "number",
            )
            for name, (label, unit) in INDICATORS.items()
        ),
        Axis("trips:better_off", "Trips better off", "%", HIGHER, "share"),
        Axis("trips:worse_off", "Trips worse off", "%", LOWER, "share"),
        *(Axis(f"share:{mode.name}", f"Trips by {mode.name}", "%", NEITHER, "share") for mode in scenario.modes),
        *(Axis(f"gain:{u.name}", f"Gain of class {u.name}", f"{money} a trip", HIGHER) for u in scenario.classes),
    ]
