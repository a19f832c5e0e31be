"""What designs can be plotted by: its words, its unit and its better direction."""

from typing import NamedTuple

from mopricing.model import Scenario
from mopricing.model.quantities import quantities_of
from mopricing.report.explorer.overlay import POSSIBLE_SAVING, TRIPS_LOST, Overlay
from mopricing.report.labels import indicator_labels

LOWER, NEITHER, HIGHER = -1, 0, 1
_BETTER = {
    **dict.fromkeys(("trips_lost", "mean_travel_time", "road_traffic", "mean_flow_capacity", "gini"), LOWER),
    **dict.fromkeys(("consumer_surplus", "welfare"), HIGHER),
}


class Axis(NamedTuple):
    key: str
    label: str
    unit: str
    better: int
    kind: str = "number"  # or, shown as percentages, "change" and "share"
    meaning: str = ""  # for the glossary


def exact_axes(overlay: Overlay) -> list[Axis]:
    """Those that a front holds for every design. A user's own objectives are plain values, of no known unit."""
    records, scenario = overlay.fronts[0].problem.built_in, overlay.scenario
    axes = [
        Axis(name, records[name].label, "% from today", LOWER, "change", records[name].explanation)
        if name in records
        else Axis(name, name, "", LOWER)
        for name in overlay.objective_names
    ]
    meaning = "The share of today's trips that are no longer made. Travel time and energy fall with them too."
    lost = Axis(TRIPS_LOST, "Trips lost", "%", LOWER, "share", meaning)
    return [*axes, *[lost] * scenario.demand.elastic, Axis("net_revenue", "Net revenue", scenario.currency, NEITHER)]


def indicator_axes(scenario: Scenario) -> list[Axis]:
    """One for each key of `Effects.indicators`."""
    harms = [name for name, quantity in quantities_of(scenario).items() if quantity.explanation]
    better, meaning = (
        dict.fromkeys(harms, LOWER) | _BETTER,
        "A design's time saving, as a share of the system optimum's.",
    )
    return [
        Axis(POSSIBLE_SAVING, "Share of the possible time saving", "%", HIGHER, "share", meaning),
        *(
            Axis(
                f"total:{name}",
                f"{label} in all" if name in (*harms, "trips_lost") and name != "travel_time" else label,
                unit,
                better.get(name, NEITHER),
                "share" if unit == "%" else "number",
            )
            for name, (label, unit) in indicator_labels(scenario).items()
        ),
        Axis("trips:better_off", "Trips better off", "%", HIGHER, "share"),
        Axis("trips:worse_off", "Trips worse off", "%", LOWER, "share"),
        *(Axis(f"share:{mode.name}", f"Trips by {mode.name}", "%", NEITHER, "share") for mode in scenario.modes),
        *(Axis(f"period:{name}", f"Trips in {name}", "%", NEITHER, "share") for name in scenario.demand.period_names),
        *(
            Axis(f"gain:{u.name}", f"Gain of class {u.name}", f"{scenario.currency} a trip", HIGHER)
            for u in scenario.classes
        ),
    ]
