"""Shows the fit to traffic counts, as tables and as a page."""

from typing import Any

import numpy as np
import pandas as pd

from mopricing.calibration.goodness import GOOD_GEH, GOOD_SHARE
from mopricing.calibration.result import Calibration
from mopricing.model import Array
from mopricing.report.brief.maps import View, figure
from mopricing.report.document import document
from mopricing.report.geometry import Plane
from mopricing.report.palette import COOL, INK, WARM
from mopricing.report.tables import Block, Cell, Number, Table, as_html, as_markup

MOST_LISTED = 10
_SETS = {"all": "All", "fitted": "Fitted", "held_out": "Held out"}
_COLUMNS = {
    "counts": ("Counts", ",.0f"),
    "geh_under_5": ("GEH under 5", ".0%"),
    "rmse": ("RMSE", ""),
    "relative_rmse": ("of the mean count", ".1%"),
    "bias": ("Bias", "+.1%"),
    "time_rmse": ("RMSE of times (min)", ""),
}
Summary = dict[str, dict[str, float | None]]  # as `fit_summary` returns it


def fit_table(stages: dict[str, Summary]) -> Table:
    """Tabulate one or more summaries of a fit. Each key, such as ", before", is added to the labels of its rows."""
    fits = {}
    for count_set in next(iter(stages.values())):
        for stage, summary in stages.items():
            fits[_SETS[count_set] + stage] = summary[count_set]
    keys = [key for key in _COLUMNS if any(fit[key] is not None for fit in fits.values())]
    rows = []
    for label, fit in fits.items():
        row: list[Cell] = [label]
        for key in keys:
            value = fit[key]
            row.append(Number(np.nan if value is None else value, _COLUMNS[key][1]))
        rows.append(row)
    note = f"UK guidance asks for a GEH under {GOOD_GEH:g} on more than {GOOD_SHARE:.0%} of the counts."
    return Table(["Fit to counts", *(_COLUMNS[key][0] for key in keys)], rows, note)


def calibration_blocks(calibration: Calibration) -> list[Block]:
    """Describe the fit before and after calibration, what was changed, and the counts that cannot be met."""
    figures = calibration.figures
    elasticities = (
        f"At a mean elasticity of trips of {figures['elasticity']:z.3g}, car-km have one of "
        f"{figures['fuel_elasticity']:z.2f} to the cost of fuel."
    )
    if "after" not in figures:  # there were no counts
        return [elasticities]
    trips = figures["trips"]
    demand = (
        f"Trips go from {trips['before']:,.0f} to {trips['after']:,.0f}. The pairs move by {trips['moved']:.0%} on "
        f"average, and nine in ten trips by a factor from {trips['p05']:.2f} to {trips['p95']:.2f}."
    )
    if factor := figures["dispersion_factor"]:
        dispersion = f"The path dispersion is multiplied by {factor:.2f}."
    else:
        dispersion = "The counts give no reason to change the path dispersion."
    changes = "\n".join([demand, dispersion, elasticities])
    return [_before_and_after(figures), changes, _impossible_counts(figures["impossible"])]


def _before_and_after(figures: dict[str, Any]) -> Table:
    table = fit_table({", before": figures["before"], ", after": figures["after"]})
    if figures["written"].keys() == figures["after"].keys():
        return table
    written = fit_table({", as written": figures["written"]})
    note = (
        "The problem that is written is fitted to all the counts. fit.csv and the plots show the fit "
        f"with some held out. {table.note}"
    )
    return table._replace(rows=[*table.rows, *written.rows], note=note)


def _impossible_counts(records: list[dict[str, Any]]) -> Block:
    if not records:
        return "Flows exist that meet every count."
    rows: list[list[Cell]] = []
    for record in records[:MOST_LISTED]:
        place = " in ".join(record[key] for key in ("link", "period") if key in record)
        rows.append([place, record["impossible"], Number(record["count"])])
    note = ""
    if len(records) > MOST_LISTED:
        note = f"... and {len(records) - MOST_LISTED:,} more, in fit.csv."
    return Table(["No flows could meet link", "Because", "Count"], rows, note, left=2)


def _scatter(counts: pd.DataFrame, flow: Array, title: str) -> str:
    """Plot modelled against counted flows as SVG, over the band in which the GEH is acceptable."""
    count = counts["count"].to_numpy()
    held_out = counts["held_out"].to_numpy()
    largest = np.nanmax([count, counts["flow"], counts["flow_before"]])
    top = float(f"{1.06 * largest:.2g}") or 1.0

    def path(x: Array, y: Array, separator: str) -> str:
        known = np.flatnonzero(np.isfinite(x))
        points = (f"{130 + 820 * x[i] / top:.0f} {880 - 820 * np.clip(y[i] / top, 0, 1):.0f}" for i in known)
        return "M" + separator.join(points)

    # The edges of the band are the two flows that solve GEH(flow, count) = GOOD_GEH.
    along = np.linspace(0, top, 60)
    middle = along + GOOD_GEH**2 / 4
    half_width = GOOD_GEH * np.sqrt(along + GOOD_GEH**2 / 16)
    band = path(np.append(along, along[::-1]), np.append(middle + half_width, (middle - half_width)[::-1]), " ")
    parts = [
        f'<path d="{band}z" fill="{COOL[0]}"/>',
        f'<path d="M130 60V880H950" stroke="{INK}" stroke-width="2"/>',
    ]
    for rows, colour in ((~held_out, COOL[3]), (held_out, WARM[2])):
        if np.isfinite(count[rows]).any():
            dots = path(count[rows], flow[rows], "h0M")  # a line of no length with round ends is a dot
            parts.append(f'<path d="{dots}h0" stroke="{colour}" stroke-width="{13 if len(count) < 400 else 8}"/>')
    for share in (0, 0.5, 1):
        parts.append(f'<text x="{130 + 820 * share:.0f}" y="920" text-anchor="middle">{top * share:,.0f}</text>')
        parts.append(f'<text x="118" y="{890 - 820 * share:.0f}" text-anchor="end">{top * share:,.0f}</text>')
    parts.append('<text x="540" y="970" text-anchor="middle">Counted</text><text x="145" y="50">Modelled</text>')
    key = {COOL[3]: "fitted", WARM[2]: "held out", COOL[0]: f"GEH under {GOOD_GEH:g}"}
    legend = " ".join(f'<span><i style="background:{colour}"></i>{words}</span>' for colour, words in key.items())
    return (
        f'<figure><svg viewBox="0 0 1000 1000" role="img" aria-label="{title}">{"".join(parts)}</svg>'
        f"<figcaption><b>Vehicles an hour, {title}</b><br>{legend}</figcaption></figure>"
    )


def calibration_page(calibration: Calibration) -> str:
    """Return `fit.html`, which has the tables, and a scatter plot and a map from before and after the fit."""
    problem = calibration.problem
    plane = Plane(problem.scenario.network)
    view = View.around(plane.nodes)
    reference_flow = problem.model.reference.flow[0, : len(plane.lines)]
    scatters = []
    maps = []
    for stage, column in (("before", "flow_before"), ("after", "flow")):
        flow = calibration.counts[column].to_numpy()
        scatters.append(_scatter(calibration.counts, flow, stage))
        caption = f"GEH {stage}; above 0 the model has too much"
        errors = calibration.geh_by_link(flow)
        maps.append(figure(plane, view, [], errors, reference_flow, caption, "+.0f", top=8 * GOOD_GEH))
    pictures = "".join(f'<div class="maps">{"".join(pair)}</div>' for pair in (scatters, maps))
    title = f"{problem.scenario.name}: fit to counts"
    return document(title, [f"<h1>{as_markup(title)}</h1>", as_html(calibration_blocks(calibration)), pictures])
