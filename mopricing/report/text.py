"""What the commands print."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mopricing.pricing.classical import Benchmarks
from mopricing.pricing.design import Design
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.robustness import Stress
from mopricing.report.labels import hours_modelled, indicator_labels, objective_label, region_words, scheme_words
from mopricing.search.front import Front
from mopricing.search.weights import anchors

MOST_PRICES = 30


def columns(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Rows as aligned text: the first `left` columns to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = (
        (
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "\n".join("  ".join(row).rstrip() for row in aligned)


def _change(name: str, value: float, problem: PricingProblem) -> str:
    return f"{value:+z.1%}" if name in problem.built_in else f"{value:z.4g}"


def _objective_cells(problem: PricingProblem, values: Mapping[str, float | None], trips_lost: float) -> dict[str, str]:
    """By label. Travel time falls when trips vanish too, so those stand beside it."""
    cells = [
        (objective_label(name, problem.built_in), "" if value is None else _change(name, value, problem))
        for name, value in values.items()
    ]
    if problem.today.elastic:
        at = list(values).index("travel_time") + 1 if "travel_time" in values else len(cells)
        cells.insert(at, ("Trips lost", f"{trips_lost / problem.today.trips.sum():z.1%}"))
    return dict(cells)


def _amount(value: float, unit: str = "") -> str:
    return (
        f"{value:z.1%}"
        if unit == "%"
        else f"{value:z,.0f}"
        if abs(value) >= 999.5
        else f"{value:z.3g}"
        if abs(value) >= 0.005
        else "0"
    )


def _share(marks: Benchmarks | None, change: float) -> str:
    share = marks.share(change) if marks else None
    return "" if share is None else f"{share:z.0%}"


def heading(problem: PricingProblem) -> str:
    scenario = problem.scenario
    periods = "".join(f", {each.name} {each.hours:g} h" for each in scenario.demand.periods if each.name)
    size = f"{len(scenario.network.link_ids):,} links, {len(scenario.paths):,} paths{periods}"
    return f"{scenario.name} ({scenario.convention}): {size}; {scheme_words(problem)}"


def _periods_text(design: Design, today: Design, money: str) -> str:
    rows = [["Period", "Trips today", "Trips", "Minutes a trip today", "Minutes a trip", f"Net revenue ({money})"]]
    for now, then in zip(today.periods.itertuples(), design.periods.itertuples(), strict=True):
        values: Any = now.passengers, then.passengers, now.mean_travel_time, then.mean_travel_time, then.net_revenue
        rows.append([str(now.id), *map(_amount, values)])
    return columns(rows)


def design_text(problem: PricingProblem, design: Design, marks: Benchmarks | None = None) -> str:
    scenario, reference = problem.scenario, problem.describe()
    money, today = scenario.currency, reference.totals
    cells = _objective_cells(problem, design.objectives, design.totals["trips_lost"])
    title = heading(problem) + ("" if design.id is None else f"; design {design.id}")
    blocks = [f"{title}\n{region_words(problem)}".strip(), columns([["Objective", "Change"], *cells.items()])]

    rows = [[f"In {hours_modelled(scenario)}", "Today", "Design"]]
    rows.append([f"Net revenue ({money})", "0", _amount(design.net_revenue)])
    for name, (label, unit) in indicator_labels(scenario).items():
        if today[name] or design.totals[name]:
            label += f" ({unit})" if unit not in ("", "%") else ""
            rows.append([label, _amount(today[name], unit), _amount(design.totals[name], unit)])
    if share := _share(marks, design.totals["travel_time"] / (today["travel_time"] or 1.0) - 1):
        rows.append(["Share of the possible time saving", "0%", share])
    blocks.append(columns(rows))
    if scenario.demand.period_names:
        blocks.append(_periods_text(design, reference, money))

    prices = design.prices.to_numpy()
    used = np.flatnonzero(np.abs(prices) >= 5e-4)
    shown = np.sort(used[np.argsort(-np.abs(prices[used]), kind="stable")[:MOST_PRICES]])
    if len(used):
        rows = [[problem.elements[j], f"{prices[j]:.3f}", f"{money}/{problem.scheme.per[j]}"] for j in shown]
        rest = f"\n... and {len(used) - len(shown):,} smaller ones; --json lists all." if len(used) > len(shown) else ""
        blocks.append(columns([["Element", "Price", ""], *rows]) + rest)
    lines = [f"{len(used):,} of {len(prices):,} prices are not zero."]
    lines.append(f"The equilibrium {'converged' if design.converged else 'DID NOT CONVERGE'}: gap {design.gap:.1e}.")
    lines += [f"Not feasible: {words}." for words in design.violations.values()]
    return "\n\n".join([*blocks, "\n".join(lines)])


def front_text(front: Front) -> str:
    """The best design for each objective and for equal weights, with the classical benchmarks below."""
    names, marks, money = front.objective_names, front.benchmarks, front.problem.scenario.currency
    problem, rows = front.problem, []
    labels = [objective_label(name, problem.built_in) for name in names]
    for label, weights in zip([*labels, "Equal weights"], anchors(len(names)), strict=False):
        i = int(np.argmin(front.sums(dict(zip(names, weights, strict=True)))))
        values = dict(zip(names, front.objectives[i], strict=True))
        share = _share(marks, values["travel_time"]) if "travel_time" in values else ""
        cells = _objective_cells(problem, values, front.trips_lost[i])
        rows.append([label, str(i), *cells.values(), _amount(front.net_revenue[i]), share])
    rows.insert(0, ["Best for", "Design", *cells, f"Revenue ({money})", "Saving*"])
    note = ""
    if marks:
        tolls, change = marks.marginal_cost_objectives, marks.marginal_cost_time / (marks.reference_time or 1.0) - 1
        cells = _objective_cells(problem, {name: tolls.get(name) for name in names}, marks.trips_lost or 0.0)
        revenue = _amount(marks.marginal_cost_revenue)
        rows.append(["Marginal-cost tolls", "", *cells.values(), revenue, _share(marks, change)])
        note = f"\n* The share of the time that the system optimum saves ({marks.best_change:+z.1%})."
    if not any(row[-1] for row in rows[1:]):
        rows, note = [row[:-1] for row in rows], ""
    done = f"{len(front):,} designs after {front.generations} of {front.settings.generations} generations."
    region = region_words(problem) and f"{region_words(problem)} --limit NAME=X changes it.\n"
    return f"{heading(problem)}\n{region}{done} Changes are from today; lower is better.\n\n{columns(rows)}{note}"


def benchmarks_text(problem: PricingProblem, marks: Benchmarks) -> str:
    def row(label: str, hours: float, trips_lost: float | None, revenue: str) -> list[str]:
        change = hours / (marks.reference_time or 1.0) - 1
        beside = _share(marks, change) if trips_lost is None else _amount(trips_lost)
        return [label, f"{hours:,.2f}", f"{change:+z.2%}", beside, revenue]

    lost = marks.trips_lost
    beside = "Share of the saving" if lost is None else "Trips lost"
    rows = [
        ["", "Passenger-hours", "Change", beside, f"Revenue ({problem.scenario.currency})"],
        row("No prices", marks.reference_time, lost and 0.0, "0"),
        row("Marginal-cost tolls", marks.marginal_cost_time, lost, f"{marks.marginal_cost_revenue:,.1f}"),
        row("System optimum", marks.optimum_time, lost, ""),
    ]
    links = {
        toll.rpartition("@")[0] if problem.scenario.demand.period_names else toll for toll in marks.marginal_cost_tolls
    }
    return f"{problem.name()}\n\n{columns(rows)}\n\nMarginal-cost tolls fall on {len(links):,} links."


def stress_text(problem: PricingProblem, stress: Stress) -> str:
    """One design's ranges, or for a front the median design's."""
    count, samples = len(stress.broken), stress.samples["sample"].nunique()
    levels = ["nominal", "min", "p05", "median", "p95", "max"]
    rows = [["", "As designed", "Least", "5%", "Median", "95%", "Most"]]
    for name, values in stress.summary.groupby("measure", sort=False)[levels].median().iterrows():
        plain = {"net_revenue": "Net revenue", "trips_lost": "Trips lost"}.get(str(name))
        cells = [_amount(value) if plain else _change(str(name), value, problem) for value in values]
        rows.append([plain or objective_label(str(name), problem.built_in), *cells])
    shares = stress.broken.drop(columns=["design", "any"]).mean()
    lines = [f"Breaks {name} in {share:.1%} of the samples." for name, share in shares.items() if share]
    title = f"{samples} samples, each against its own reference."
    if count > 1:
        title += f" Each figure is the median over {count:,} designs."
        lines.append(f"{(stress.broken['any'] == 0).sum():,} of {count:,} designs keep every limit in every sample.")
    return "\n\n".join([title, columns(rows), "\n".join(lines) or "No limit is broken in any sample."])
