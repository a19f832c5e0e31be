"""What the commands print."""

from collections.abc import Sequence

import numpy as np

from mopricing.pricing.classical import Benchmarks
from mopricing.pricing.design import Design
from mopricing.pricing.objectives import BUILT_IN
from mopricing.pricing.problem import PricingProblem
from mopricing.pricing.robustness import Stress
from mopricing.report.labels import INDICATORS, objective_label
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


def _change(name: str, value: float) -> str:
    return f"{value:+z.1%}" if name in BUILT_IN else f"{value:z.4g}"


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
    scenario, (low, high) = problem.scenario, problem.revenue_band
    limits = [f"{word} {value:z,.0f}" for word, value in (("from", low), ("up to", high)) if np.isfinite(value)]
    band = f", net revenue {' '.join(limits)} {scenario.currency}" if limits else ""
    return (
        f"{scenario.name} ({scenario.convention}): "
        f"{len(scenario.network.link_ids):,} links, {len(scenario.paths):,} paths; "
        f"scheme {problem.scheme.name}, {problem.n_var:,} price{'s' * (problem.n_var != 1)}{band}"
    )


def design_text(problem: PricingProblem, design: Design, marks: Benchmarks | None = None) -> str:
    money, today = problem.scenario.currency, problem.describe().totals
    rows = [["Objective", "Change"], *([objective_label(n), _change(n, v)] for n, v in design.objectives.items())]
    blocks = [heading(problem) + ("" if design.id is None else f"; design {design.id}"), columns(rows)]

    rows = [["Indicator", "Today", "Design"], [f"Net revenue ({money})", "0", _amount(design.net_revenue)]]
    for name, (label, unit) in INDICATORS.items():
        if today[name] or design.totals[name]:
            label += f" ({unit.format(money=money)})" if unit not in ("", "%") else ""
            rows.append([label, _amount(today[name], unit), _amount(design.totals[name], unit)])
    if share := _share(marks, design.totals["travel_time"] / (today["travel_time"] or 1.0) - 1):
        rows.append(["Share of the possible time saving", "0%", share])
    blocks.append(columns(rows))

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
    labels = [objective_label(name) for name in names]
    rows = [["Best for", "Design", *labels, f"Revenue ({money})", "Saving*"]]
    for label, weights in zip([*labels, "Equal weights"], anchors(len(names)), strict=False):
        i = int(np.argmin(front.sums(dict(zip(names, weights, strict=True)))))
        values = dict(zip(names, front.objectives[i], strict=True))
        share = _share(marks, values["travel_time"]) if "travel_time" in values else ""
        rows.append([label, str(i), *(_change(*each) for each in values.items()), _amount(front.net_revenue[i]), share])
    note = ""
    if marks:
        tolls, change = marks.marginal_cost_objectives, marks.marginal_cost_time / (marks.reference_time or 1.0) - 1
        values_row = [_change(name, tolls[name]) if name in tolls else "" for name in names]
        rows.append(
            ["Marginal-cost tolls", "", *values_row, _amount(marks.marginal_cost_revenue), _share(marks, change)]
        )
        note = f"\n* The share of the time that the system optimum saves ({marks.best_change:+z.1%})."
    if not any(row[-1] for row in rows[1:]):
        rows, note = [row[:-1] for row in rows], ""
    done = f"{len(front):,} designs after {front.generations} of {front.settings.generations} generations."
    return f"{heading(front.problem)}\n{done} Changes are from today; lower is better.\n\n{columns(rows)}{note}"


def benchmarks_text(problem: PricingProblem, marks: Benchmarks) -> str:
    def row(label: str, hours: float, revenue: str) -> list[str]:
        change = hours / (marks.reference_time or 1.0) - 1
        return [label, f"{hours:,.2f}", f"{change:+z.2%}", _share(marks, change), revenue]

    rows = [
        ["", "Passenger-hours", "Change", "Share of the saving", f"Revenue ({problem.scenario.currency})"],
        row("No prices", marks.reference_time, "0"),
        row("Marginal-cost tolls", marks.marginal_cost_time, f"{marks.marginal_cost_revenue:,.1f}"),
        row("System optimum", marks.optimum_time, ""),
    ]
    return (
        f"{problem.name()}\n\n{columns(rows)}\n\nMarginal-cost tolls fall on {len(marks.marginal_cost_tolls):,} links."
    )


def stress_text(stress: Stress) -> str:
    """One design's ranges, or for a front the median design's."""
    count, samples = len(stress.broken), stress.samples["sample"].nunique()
    levels = ["nominal", "min", "p05", "median", "p95", "max"]
    rows = [["", "As designed", "Least", "5%", "Median", "95%", "Most"]]
    for name, values in stress.summary.groupby("measure", sort=False)[levels].median().iterrows():
        revenue = name == "net_revenue"
        cells = [_amount(value) if revenue else _change(str(name), value) for value in values]
        rows.append(["Net revenue" if revenue else objective_label(str(name)), *cells])
    shares = stress.broken.drop(columns=["design", "any"]).mean()
    lines = [f"Breaks {name} in {share:.1%} of the samples." for name, share in shares.items() if share]
    title = f"{samples} samples, each against its own reference."
    if count > 1:
        title += f" Each figure is the median over {count:,} designs."
        lines.append(f"{(stress.broken['any'] == 0).sum():,} of {count:,} designs keep every limit in every sample.")
    return "\n\n".join([title, columns(rows), "\n".join(lines) or "No limit is broken in any sample."])
