"""Describes the result of `check_design`, which solves a design again under other assumptions."""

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
    """Say whether the design's gain survives the other assumptions, and which of them matters most."""
    if not check.charged:
        return "This design charges nothing, so there is no gain to test."
    if not check.promised:
        return "The design does not hold: it neither saves time nor has a net benefit, even as it was designed."
    table = check.variants
    gain = check.promised.replace("_", " ")
    most = f"The assumption that matters most: {check.matters_most}."
    if check.holds:
        kept = f"every variant keeps {table['kept'].min():.0%} or more of its {gain}. {most}"
        if table["net_benefit"].iloc[0] < 0:
            return f"The design is worse than doing nothing, and only its time saving holds: {kept}"
        return f"The design holds: {kept}"
    worst = table[~table["holds"]].sort_values("kept", na_position="last").iloc[0]
    if np.isnan(worst["kept"]):
        return f"The design cannot be said to hold: no equilibrium was found for '{worst['variant']}'."
    outcome = "changes sign" if worst["kept"] < 0 else f"falls to {worst['kept']:.0%} of what was promised"
    return f"The design does not hold: under '{worst['variant']}', its {gain} {outcome}. {most}"


def check_blocks(problem: PricingProblem, check: Check) -> list[Block]:
    """Return the verdict of a check, followed by its tables."""
    blocks: list[Block] = [holds_words(check)]
    if check.charged:
        blocks.append(_variants_table(problem, check))
    blocks.append(_responses_table(check))
    return blocks


def _variants_table(problem: PricingProblem, check: Check) -> Table:
    scenario = problem.scenario
    head = ["Solved again with", "Trip time saved"]
    if problem.today.elastic:
        head.append("Trips lost")
    head += [f"Net benefit ({scenario.currency} {over_the_hours(scenario)})", "Gain kept", ""]
    rows = []
    for variant in check.variants.to_dict("records"):
        row: list[Cell] = [variant["variant"], Number(variant["time_saving"], ".2%")]
        if problem.today.elastic:
            row.append(Number(variant["trips_lost"], ".1%"))
        row += [Number(variant["net_benefit"], "+"), Number(variant["kept"], ".0%")]
        row.append("" if variant["holds"] else "fails")
        rows.append(row)
    note = (
        f"A variant fails below {KEPT:.0%}, or {KEPT_IF_UNCERTAIN:.0%} for the elasticity and the errors in the inputs."
    )
    if check.sampled_pairs:
        note += f" These figures are for a weighted sample of {check.sampled_pairs:,} OD pairs."
    return Table(head, rows, note)


def _responses_table(check: Check) -> Table:
    """Compare the model's responses with published ranges. The responses are negative, so lower is stronger."""
    rows: list[list[Cell]] = []
    for name, (value, low, high, source) in check.responses.items():
        label, form = _RESPONSES[name]
        if value < low:
            comparison = "stronger"
        elif value > high:
            comparison = "weaker"
        else:
            comparison = "within"
        rows.append([label, source, Number(value, form), f"{high:{form}} to {low:{form}}", comparison])
    return Table(["Response", "Source", "This model", "Published", ""], rows, left=2)
