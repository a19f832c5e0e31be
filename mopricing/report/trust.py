"""The words and tables of a check."""

import numpy as np

from mopricing.pricing.problem import PricingProblem
from mopricing.report.labels import over_the_hours
from mopricing.report.tables import Block, Cell, Number, Table
from mopricing.uncertainty.checks import KEPT, KEPT_IF_UNCERTAIN, Check

_RESPONSES = {
    "fuel_elasticity": ("Elasticity of car-km to fuel cost", ".2f"),
    "cordon_traffic": ("Traffic entering the area", "+.1%"),
}


def holds_words(check: Check) -> str:
    if not check.charged:
        return "This design charges nothing, so there is no gain to test."
    if not check.promised:
        return "The design does not hold: it neither saves time nor has a net benefit, even as it was designed."
    table, gain = check.variants, check.promised.replace("_", " ")
    most = f"The assumption that matters most: {check.matters_most}."
    if check.holds:
        kept = f"every variant keeps {table['kept'].min():.0%} or more of its {gain}. {most}"
        if table["net_benefit"].iloc[0] < 0:
            return f"The design is worse than doing nothing, and only its time saving holds: {kept}"
        return f"The design holds: {kept}"
    worst = table[~table["holds"]].sort_values("kept", na_position="last").iloc[0]
    if np.isnan(worst["kept"]):
        return f"The design cannot be said to hold: no equilibrium was found for '{worst['variant']}'."
    fate = "changes sign" if worst["kept"] < 0 else f"falls to {worst['kept']:.0%} of what was promised"
    return f"The design does not hold: under '{worst['variant']}', its {gain} {fate}. {most}"


def check_blocks(problem: PricingProblem, check: Check) -> list[Block]:
    rows: list[list[Cell]] = [
        [
            row["variant"],
            Number(row["time_saving"], ".2%"),
            *[Number(row["trips_lost"], ".1%")] * problem.today.elastic,
            Number(row["net_benefit"], "+"),
            Number(row["kept"], ".0%"),
            "" if row["holds"] else "fails",
        ]
        for row in check.variants.to_dict("records")
    ]
    head = [
        "Solved again with",
        "Trip time saved",
        *["Trips lost"] * problem.today.elastic,
        f"Net benefit ({problem.scenario.currency} {over_the_hours(problem.scenario)})",
        "Gain kept",
        "",
    ]
    note = (
        f"A variant fails below {KEPT:.0%}, or {KEPT_IF_UNCERTAIN:.0%} for the elasticity and the errors in the inputs."
    )
    if check.sampled_pairs:
        note += f" These figures are for a weighted sample of {check.sampled_pairs:,} OD pairs."
    responses: list[list[Cell]] = []
    for name, (value, low, high, source) in check.responses.items():
        label, form = _RESPONSES[name]
        side = "stronger" if value < low else "weaker" if value > high else "within"
        responses.append([label, source, Number(value, form), f"{high:{form}} to {low:{form}}", side])
    variants: list[Block] = [Table(head, rows, note)] * check.charged
    return [
        holds_words(check),
        *variants,
        Table(["Response", "Source", "This model", "Published", ""], responses, left=2),
    ]
