"""What the commands print."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mopricing.formats.faults import counted
from mopricing.pricing.classical import Benchmarks
from mopricing.pricing.design import Design
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.robustness import Stress
from mopricing.pricing.settings import NO_PRICE
from mopricing.report.findings import DO_NOTHING, appraisal_table, bottlenecks, gains_table, shortlist_table, verdict
from mopricing.report.labels import hours_modelled, indicator_labels, objective_label, region_words, scheme_words
from mopricing.report.tables import Block, Cell, Number, Table, columns, listed
from mopricing.search.front import Front
from mopricing.search.weights import anchors

MOST_PRICES = 30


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
    return str(Number(value, ".1%" * (unit == "%")))


def _share(marks: Benchmarks | None, change: float) -> str:
    share = marks.share(change) if marks else None
    return "" if share is None else f"{share:z.0%}"


def heading(problem: PricingProblem) -> str:
    scenario = problem.scenario
    periods = "".join(f", {each.name} {each.hours:g} h" for each in scenario.demand.periods if each.name)
    size = f"{len(scenario.network.link_ids):,} links, {len(scenario.paths):,} paths{periods}"
    return f"{scenario.name} ({scenario.convention}): {size}; {scheme_words(problem)}"


def _periods_table(design: Design, today: Design) -> Table:
    money, rows = design.problem.scenario.currency, []
    for now, then in zip(today.periods.itertuples(), design.periods.itertuples(), strict=True):
        values: Any = now.passengers, then.passengers, now.mean_travel_time, then.mean_travel_time, then.net_revenue
        rows.append([str(now.id), *map(_amount, values)])
    return Table(
        ["Period", "Trips today", "Trips", "Minutes a trip today", "Minutes a trip", f"Net revenue ({money})"], rows
    )


def totals_table(*designs: Design) -> Table:
    """Today's, and perhaps a design's."""
    scenario = designs[0].problem.scenario
    rows: list[list[Cell]] = [[f"Net revenue ({scenario.currency})", *(Number(each.net_revenue) for each in designs)]]
    rows *= len(designs) > 1
    for name, (label, unit) in indicator_labels(scenario).items():
        if any(abs(each.totals[name]) > 1e-9 for each in designs):
            label += f" ({unit})" if unit not in ("", "%") else ""
            rows.append([label, *(Number(each.totals[name], ".1%" * (unit == "%")) for each in designs)])
    return Table([f"In {hours_modelled(scenario)}", "Today", "Design"][: len(designs) + 1], rows)


def _convergence(design: Design) -> str:
    lines = [f"The equilibrium {'converged' if design.converged else 'DID NOT CONVERGE'}: gap {design.gap:.1e}."]
    return "\n".join(lines + [f"Not feasible: {words}." for words in design.violations.values()])


def _today_blocks(today: Design) -> list[Block]:
    scenario, blocks = today.problem.scenario, [totals_table(today)]
    if len(scenario.modes) > 1:
        shares = zip(today.modes["id"], today.modes["passengers"], today.modes["share"], strict=True)
        blocks.append(Table(["Mode", "Trips", "Share"], [[n, Number(t), Number(s, ".1%")] for n, t, s in shares]))
    if scenario.demand.period_names:
        periods = zip(*(today.periods[key] for key in ("id", "passengers", "mean_travel_time")), strict=True)
        blocks.append(Table(["Period", "Trips", "Minutes a trip"], [[n, Number(t), Number(m)] for n, t, m in periods]))
    return [*blocks, bottlenecks(today)]


def design_blocks(design: Design, marks: Benchmarks | None = None, best: bool = False) -> list[Block]:
    """With no prices, today's traffic and its bottlenecks. `best` is as for `verdict`."""
    problem, prices = design.problem, design.prices.to_numpy()
    title = heading(problem) + ("" if design.id is None else f"; design {design.id}")
    blocks: list[Block] = [f"{title}\n{region_words(problem)}".strip()]
    blocks += [verdict(design, best)] * bool(best or prices.any() or design.id is not None)
    used = np.flatnonzero(np.abs(prices) >= NO_PRICE)
    last = f"{len(used):,} of {len(prices):,} prices are not zero.\n{_convergence(design)}"
    if not prices.any():
        return [*blocks, *_today_blocks(design), last]

    today = problem.describe()
    cells = _objective_cells(problem, design.objectives, design.totals["trips_lost"])
    totals = totals_table(today, design)
    if share := _share(marks, design.totals["travel_time"] / (today.totals["travel_time"] or 1.0) - 1):
        totals = totals._replace(rows=[*totals.rows, ["Share of the possible time saving", "0%", share]])
    blocks += [Table(["Objective", "Change"], list(cells.items())), totals]
    blocks += [_periods_table(design, today)] * bool(problem.scenario.demand.period_names)
    blocks += [appraisal_table(design), gains_table(design)]
    shown = np.sort(used[np.argsort(-np.abs(prices[used]), kind="stable")[:MOST_PRICES]])
    if len(used):
        money = problem.scenario.currency
        rows = [[problem.elements[j], f"{prices[j]:.3f}", f"{money}/{problem.scheme.per[j]}"] for j in shown]
        rest = f"... and {len(used) - len(shown):,} smaller ones; --json lists all." * (len(used) > len(shown))
        blocks.append(Table(["Element", "Price", ""], rows, rest))
    inside = f"The charged area holds {len(design.boundary):,} nodes; --json lists them.\n" if design.boundary else ""
    return [*blocks, inside + last]


def front_blocks(front: Front) -> list[Block]:
    """The best design for each objective and for equal weights, the classical benchmarks, and the shortlist."""
    names, marks, money = front.objective_names, front.benchmarks, front.problem.scenario.currency
    problem, rows, notes = front.problem, [], []
    labels = [objective_label(name, problem.built_in) for name in names]
    for label, weights in zip([*labels, "Equal weights"], anchors(len(names)), strict=False):
        i = int(np.argmin(front.sums(dict(zip(names, weights, strict=True)))))
        values = dict(zip(names, front.objectives[i], strict=True))
        share = _share(marks, values["travel_time"]) if "travel_time" in values else ""
        cells = _objective_cells(problem, values, front.trips_lost[i])
        rows.append([label, str(i), *cells.values(), _amount(front.net_revenue[i]), share])
    if harmful := list(dict.fromkeys(row[1] for row in rows if front.net_benefit[int(row[1])] < 0)):
        notes.append(
            f"Worse than doing nothing, as costs exceed benefits: design{'s' * (len(harmful) > 1)} {listed(harmful)}."
        )
    head = ["Best for", "Design", *cells, f"Revenue ({money})", "Saving*"]
    if marks:
        tolls, change = marks.marginal_cost_objectives, marks.marginal_cost_time / (marks.reference_time or 1.0) - 1
        cells = _objective_cells(problem, {name: tolls.get(name) for name in names}, marks.trips_lost or 0.0)
        revenue = _amount(marks.marginal_cost_revenue)
        rows.append(["Marginal-cost tolls", "", *cells.values(), revenue, _share(marks, change)])
    if marks and any(row[-1] for row in rows):
        notes.insert(0, f"* The share of the time that the system optimum saves ({marks.best_change:+z.1%}).")
    else:
        head, *rows = (row[:-1] for row in (head, *rows))
    done = f"{counted(len(front), 'design')} after {front.generations} of {front.settings.generations} generations."
    region = region_words(problem) and f"{region_words(problem)} --limit NAME=X changes it.\n"
    title = f"{heading(problem)}\n{region}{done} Changes are from today; lower is better."
    idle = not front.whole.prices[next(iter(front.shortlist))].any()
    return [title, Table(head, rows, "\n".join(notes)), DO_NOTHING * idle, shortlist_table(front)]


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
