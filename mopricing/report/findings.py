"""What is said of a design, in a terminal, a notebook, the explorer and the brief alike."""

from typing import Any

import numpy as np
import pandas as pd

from mopricing.appraisal.figures import FIGURES, LINES
from mopricing.model import Network
from mopricing.pricing.design import Design
from mopricing.pricing.problem import PricingProblem
from mopricing.report.labels import hours_modelled, over_the_hours
from mopricing.report.tables import Cell, Number, Table, listed, rounded
from mopricing.schemes.settings import DUST
from mopricing.search.front import Front
from mopricing.search.shortlist import WORTHWHILE

FEW_PRICES = 4  # up to here a design is told by its prices
DO_NOTHING = "Doing nothing is best: no design that was found within the limits has a net benefit worth having."
APPROXIMATE = (
    "Consumer surplus is approximate here, and so are welfare and net benefit. Travellers choose their path at one "
    "scale and their mode or their trip at another, so no exact surplus exists, and the rule of a half is used."
)
MOST_ZONES, MOST_BOTTLENECKS = 6, 10


def price_label(element: str) -> str:
    return element.replace("@", ", ")


def price_unit(problem: PricingProblem, j: int) -> str:
    return f"{problem.scenario.currency} a {problem.scheme.per[j]}"


def price_number(price: float) -> Number:
    if 0 < abs(price) < DUST:
        return Number(price, ".0e")
    return Number(price, ",.2f" if abs(price) >= 0.0995 else ".3f")


def prices_words(problem: PricingProblem, prices: np.ndarray) -> str:
    """Few prices one by one, and many by their number."""
    used = np.flatnonzero(prices).tolist()
    if not used:
        return "no charge"
    if len(used) > FEW_PRICES:
        return f"{len(used):,} prices"
    return "; ".join(
        f"{price_label(problem.elements[j])}: {price_number(prices[j])} {price_unit(problem, j)}" for j in used
    )


def verdict(design: Design, best: bool = False) -> str:
    """How it compares with doing nothing. `best` says that it was chosen for its net benefit."""
    problem, value = design.problem, design.totals["net_benefit"]
    if not design.prices.any():
        return DO_NOTHING if best else "This design charges nothing, so nothing changes."
    money, yearly = problem.scenario.currency, abs(value) * problem.model.appraisal["days"]
    sums = f"{rounded(abs(value))} {money} {over_the_hours(problem.scenario)}, or {rounded(yearly)} {money} a year"
    if value < 0:
        sentences = [f"This design is worse than doing nothing: its costs exceed its benefits by {sums}."]
    else:
        sentences = [f"The benefits exceed the costs by {sums}."]
    if best and value >= 0:
        sentences.append(f"No design that was found has a greater {_merit(problem)}.")
    if not design.surplus_is_exact:
        sentences.append(APPROXIMATE)
    return " ".join(sentences)


def _merit(problem: PricingProblem) -> str:
    """What designs are ranked by."""
    robust = problem.pricing.robust
    return f"{robust} net benefit over other dispersions, trips and values of time" if robust else "net benefit"


def appraisal_table(design: Design) -> Table:
    problem, lines = design.problem, design.appraisal
    money, days = problem.scenario.currency, problem.model.appraisal["days"]
    form = "+,.0f" if lines["value"].abs().max() >= 100 else "+"
    values = [(LINES[line.id].label + " *" * line.placeholder, line.value) for line in _rows(lines) if line.value]
    values.append(("Net benefit", design.totals["net_benefit"]))
    rows = [[label, Number(value, form), Number(value * days, "+,.0f")] for label, value in values]
    assumed = "days" in problem.model.appraisal.placeholders
    head = [
        f"Costs and benefits ({money})",
        f"In {hours_modelled(problem.scenario)}",
        f"A year of {days:g} days" + " *" * assumed,
    ]
    note = "* Rests on a placeholder. Give your own under [appraisal]." * bool(assumed or lines["placeholder"].any())
    return Table(head, rows, note, total=True)


def figures_table(problem: PricingProblem) -> Table:
    """What the appraisal assumes."""
    appraisal, rows = problem.model.appraisal, []
    for name, figure in appraisal.figures.items():
        label, unit = FIGURES.get(name) or (problem.model.criteria.records[name].label, "{money} a tonne")
        value = f"{100 * figure.value:g}%" if unit == "%" else f"{figure.value:,.10g} {unit}"
        source = f"Placeholder. {figure.source}" if name in appraisal.placeholders else figure.source or "As given"
        rows.append([label, value.format(money=problem.scenario.currency), source])
    return Table(["Figure", "Value", "Source"], rows, left=3)


def rebate_rule(problem: PricingProblem, whole: bool = True) -> str:
    """How the revenue is handed back, to follow a verb. Unless `whole`, its share has been told."""
    rebate = problem.model.recycling.rebate
    if whole and rebate.share < 1:
        return f"in part ({100 * rebate.share:g}%), {rebate_rule(problem, False)}"
    if rebate.to == "fares":
        return "as a fare cut"
    whom = f"the travellers of class {listed(rebate.classes)}" if rebate.classes else "all travellers"
    return f"in equal sums to {whom}" + (f" from {listed(rebate.zones)}" if rebate.zones else "")


def rebate_words(design: Design) -> str:
    problem, totals = design.problem, design.totals
    if not totals["rebate"] > 0:
        return "No revenue is left to hand back once collection is paid for."
    share, cut = problem.model.recycling.rebate.share, totals["fare_cut"]
    part = "the revenue" if share == 1 else f"{100 * share:g}% of the revenue"
    words = (
        f"The rebate {'is' if problem.pricing.rebate else 'would be'} {part} after collection, "
        f"{rounded(totals['rebate'])} {problem.scenario.currency} {over_the_hours(problem.scenario)}, "
        f"handed back {rebate_rule(problem, False)}"
    )
    return words + (
        ": fares are abolished, and the rest goes in equal sums." if cut == 1 else f" of {cut:.0%}." if cut else "."
    )


def gains_table(design: Design, most_zones: int | None = MOST_ZONES) -> Table:
    """By class, and by the zones of origin that fare worst and best."""
    zones, note = design.zones.sort_values("gain", kind="stable"), rebate_words(design)
    if most_zones is not None and len(zones) > most_zones:
        note += f" Of {len(zones):,} zones, those that fare worst and best are listed."
        zones = zones.iloc[[*range(most_zones // 2), *range(-(most_zones // 2), 0)]]
    form = "+.2f" if zones["gain"].abs().max() >= 0.1 else "+.3f"
    kinds = {"gain": form, "income_share": "+.2%", "losers": ".0%"}
    keys = [(key + end, each) for key, each in kinds.items() for end in ("", "_after_rebate")]
    rows: list[list[Cell]] = [
        [f"{kind} {row.id}", *(Number(getattr(row, key), each) for key, each in keys)]
        for kind, groups in (("Class", design.classes), ("Zone", zones))
        for row in _rows(groups)
        if row.trips
    ]
    measures = f"Gain ({design.problem.scenario.currency} a trip)", "Of income", "Trips that lose"
    return Table(["Who gains", *(each for measure in measures for each in (measure, "with rebate"))], rows, note)


def link_names(network: Network) -> list[str]:
    """Each link's street and id, or its id and ends."""
    ends = (f"{network.node_ids[a]} > {network.node_ids[b]}" for a, b in zip(network.tail, network.head, strict=True))
    streets = network.link_names or [""] * len(network.link_ids)
    return [
        f"{s} ({link})" if s else f"{link} ({e})" for s, link, e in zip(streets, network.link_ids, ends, strict=True)
    ]


def bottlenecks(design: Design) -> Table:
    """The links on which most time is lost."""
    scenario = design.problem.scenario
    network, periods = scenario.network, len(scenario.demand.periods)
    links = design.links.assign(name=link_names(network) * periods, free=np.tile(60 * network.free_flow_time, periods))
    links["lost"] = links["flow"] * (links["time"] - links["free"]) / 60
    worst = links[links["lost"] > 0].nlargest(MOST_BOTTLENECKS, "lost")
    when = ["period"] * ("period" in links)
    rows = [
        [
            row.name,
            *(getattr(row, key) for key in when),
            Number(row.flow),
            Number(row.flow_capacity, ".2f"),
            Number(row.time),
            Number(row.free),
            Number(row.lost),
        ]
        for row in _rows(worst)
    ]
    head = [
        "Bottleneck",
        *map(str.capitalize, when),
        "Cars an hour",
        "Flow/capacity",
        "Minutes",
        "when empty",
        "Car-hours lost an hour",
    ]
    share = worst["lost"].sum() / (links["lost"].clip(lower=0).sum() or 1.0)
    return Table(
        head, rows, f"These bear {share:.0%} of all the delay." if rows else "No link has any delay.", 1 + len(when)
    )


def shortlist_table(front: Front) -> Table:
    problem, scores, whole = front.problem, front.scores, front.whole
    today, money, days = problem.today, problem.scenario.currency, problem.model.appraisal["days"]
    emitted = "co2" if today.totals["co2"] else "energy"
    trip_time = today.totals["travel_time"] / today.trips.sum()
    rows: list[list[Cell]] = []
    for i, name in front.shortlist.items():
        worse = " (worse than doing nothing)" * bool(scores.net_benefit[i] < 0)
        changes = scores.trip_time[i] / trip_time, scores.emissions[i] / (today.totals[emitted] or np.nan)
        rows.append(
            [
                name + worse,
                prices_words(problem, whole.charges[i])
                if len(problem.elements) > FEW_PRICES
                else " / ".join(str(price_number(p)) for p in whole.charges[i]),
                i,
                Number(scores.net_benefit[i] * days, "+,.0f"),
                Number(whole.net_revenue[i] * days, ",.0f"),
                *(Number(change - 1, "+.1%") for change in changes),
                *[Number(whole.trips_lost[i] / today.trips.sum(), ".1%")] * today.elastic,
                Number(scores.losers[i], ".0%"),
                *[Number(scores.complexity[i])] * bool(problem.mapping.boundaries),
            ]
        )
    head = [
        "Shortlist",
        "Charge",
        "Design",
        "Net benefit",
        "Revenue",
        "Trip time",
        problem.model.criteria.records[emitted].label,
    ]
    note = f"Money is in {money} a year. "
    if len(rows) > 1 and scores.net_benefit[next(iter(front.shortlist))] > 0:
        note += f"Each is chosen among the designs with at least {WORTHWHILE:.0%} of the greatest {_merit(problem)}. "
    note += f"Losers are the trips that lose even with the revenue handed back {rebate_rule(problem)}."
    if len(problem.elements) <= FEW_PRICES:
        note += (
            " The charge: "
            + " / ".join(f"{price_label(e)} ({price_unit(problem, j)})" for j, e in enumerate(problem.elements))
            + "."
        )
    return Table(
        [*head, *["Trips lost"] * today.elastic, "Losers", *["Toll points"] * bool(problem.mapping.boundaries)],
        rows,
        note,
        left=2,
    )


def _rows(table: pd.DataFrame) -> list[Any]:
    return list(table.itertuples(index=False))
