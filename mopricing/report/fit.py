"""The fit to counts, as tables and as a page."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mopricing.calibration.goodness import GOOD_GEH, GOOD_SHARE, fit_rows, fit_summary, geh, impossible
from mopricing.model import Array
from mopricing.pricing.problem import PricingProblem
from mopricing.problem_files.count_tables import counts_table
from mopricing.report.brief.maps import View, figure
from mopricing.report.document import document
from mopricing.report.geometry import Plane
from mopricing.report.palette import COOL, INK, WARM
from mopricing.report.tables import Block, Cell, Number, Table, as_html, as_markup, as_text
from mopricing.uncertainty.checks import fuel_elasticity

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
Summary = dict[str, dict[str, float | None]]


def fit_table(stages: dict[str, Summary]) -> Table:
    """`stages` are summaries by what to call them, such as ", before"."""
    named = {_SETS[name] + stage: fits[name] for name in next(iter(stages.values())) for stage, fits in stages.items()}
    keys = [key for key in _COLUMNS if any(fit[key] is not None for fit in named.values())]
    rows: list[list[Cell]] = [
        [name, *(Number(np.nan if (value := fit[key]) is None else value, _COLUMNS[key][1]) for key in keys)]
        for name, fit in named.items()
    ]
    note = f"UK guidance asks for a GEH under {GOOD_GEH:g} on more than {GOOD_SHARE:.0%} of the counts."
    return Table(["Fit to counts", *(_COLUMNS[key][0] for key in keys)], rows, note)


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """`problem` is the fitted one. `to_dict()` has the figures, and `counts` a row for each count, as tested."""

    given: PricingProblem
    problem: PricingProblem
    counts: pd.DataFrame
    figures: dict[str, Any]

    @classmethod
    def of(
        cls, given: PricingProblem, tested: PricingProblem | None, problem: PricingProblem, dispersion: float | None
    ) -> "Calibration":
        """`tested` was fitted with some counts held out."""
        scenario, table, old, new = (
            problem.scenario,
            pd.DataFrame(),
            *(each.scenario.demand.by_period for each in (given, problem)),
        )
        factors = new[old > 0] / old[old > 0]
        low, high = np.quantile(factors, [0.05, 0.95], weights=old[old > 0], method="inverted_cdf").tolist()
        trips = {
            "before": old.sum(),
            "after": new.sum(),
            "moved": np.abs(new - old).sum() / old.sum(),
            "p05": low,
            "p95": high,
        }
        figures: dict[str, Any] = {
            "trips": {key: float(value) for key, value in trips.items()},
            "dispersion_factor": dispersion,
        }
        figures["elasticity"] = float(np.average(scenario.demand.elasticity, weights=new))
        figures["fuel_elasticity"] = fuel_elasticity(problem)
        if tested and (counts := tested.scenario.counts) and scenario.counts:
            table = pd.concat([counts_table(scenario, counts), fit_rows(tested, counts)], axis=1)
            table = table.assign(flow_before=fit_rows(given, counts)["flow"], impossible=impossible(scenario, counts))
            listed = table.loc[
                table["impossible"] != "", [key for key in ("link", "period", "count", "impossible") if key in table]
            ]
            figures |= {
                "before": fit_summary(given, counts),
                "after": fit_summary(tested, counts),
                "written": fit_summary(problem, scenario.counts),
                "impossible": listed.to_dict("records"),
            }
        return cls(given, problem, table, figures)

    def to_dict(self) -> dict[str, Any]:
        return self.figures

    def blocks(self) -> list[Block]:
        figures, trips, factor = self.figures, self.figures["trips"], self.figures["dispersion_factor"]
        response = (
            f"At a mean elasticity of trips of {figures['elasticity']:z.3g}, car-km have one of "
            f"{figures['fuel_elasticity']:z.2f} to the cost of fuel."
        )
        if "after" not in figures:
            return [response]
        moved = (
            f"Trips go from {trips['before']:,.0f} to {trips['after']:,.0f}. The pairs move by {trips['moved']:.0%} on "
            f"average, and nine in ten trips by a factor from {trips['p05']:.2f} to {trips['p95']:.2f}."
        )
        told = (
            f"The path dispersion is multiplied by {factor:.2f}."
            if factor
            else "The counts give no reason to change the path dispersion."
        )
        rows: list[list[Cell]] = [
            [
                " in ".join(each[key] for key in ("link", "period") if key in each),
                each["impossible"],
                Number(each["count"]),
            ]
            for each in figures["impossible"]
        ]
        more = f"... and {len(rows) - MOST_LISTED:,} more, in fit.csv." * (len(rows) > MOST_LISTED)
        unmet = Table(["No flows could meet link", "Because", "Count"], rows[:MOST_LISTED], more, left=2)
        fit = fit_table({", before": figures["before"], ", after": figures["after"]})
        if figures["written"].keys() != figures["after"].keys():
            fit = fit._replace(
                rows=[*fit.rows, *fit_table({", as written": figures["written"]}).rows],
                note="The problem that is written is fitted to all the counts. fit.csv and the plots show the fit "
                f"with some held out. {fit.note}",
            )
        return [fit, "\n".join([moved, told, response]), unmet if rows else "Flows exist that meet every count."]

    def __repr__(self) -> str:
        return as_text(self.blocks())

    def _scatter(self, flow: Array, title: str) -> str:
        count, held = self.counts["count"].to_numpy(), self.counts["held_out"].to_numpy()
        top = float(f"{1.06 * np.nanmax([count, self.counts['flow'], self.counts['flow_before']]):.2g}") or 1.0

        def path(x: Array, y: Array, joint: str) -> str:
            known = np.flatnonzero(np.isfinite(x))
            return "M" + joint.join(
                f"{130 + 820 * x[i] / top:.0f} {880 - 820 * np.clip(y[i] / top, 0, 1):.0f}" for i in known
            )

        along = np.linspace(0, top, 60)
        reach, middle = GOOD_GEH * np.sqrt(along + GOOD_GEH**2 / 16), along + GOOD_GEH**2 / 4
        band = path(np.append(along, along[::-1]), np.append(middle + reach, (middle - reach)[::-1]), " ")
        parts = [
            f'<path d="{band}z" fill="{COOL[0]}"/>',
            f'<path d="M130 60V880H950" stroke="{INK}" stroke-width="2"/>',
        ]
        for own, colour in ((~held, COOL[3]), (held, WARM[2])):
            if np.isfinite(count[own]).any():
                dots = path(count[own], flow[own], "h0M")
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

    def html(self) -> str:
        scenario, plane = self.problem.scenario, Plane(self.problem.scenario.network)
        assert scenario.counts is not None
        link, count = scenario.counts.at % len(plane.lines), self.counts["count"].to_numpy()
        today, scatters, maps = self.problem.model.reference.flow[0, : len(plane.lines)], [], []
        for title, flow in (
            ("before", self.counts["flow_before"].to_numpy()),
            ("after", self.counts["flow"].to_numpy()),
        ):
            signed, values = np.nan_to_num(geh(flow, count) * np.sign(flow - count)), np.zeros(len(today))
            order = np.argsort(np.abs(signed))
            values[link[order]] = signed[order]  # a link's worst period
            scatters.append(self._scatter(flow, title))
            maps.append(
                figure(
                    plane,
                    View.round(plane.nodes),
                    [],
                    values,
                    today,
                    f"GEH {title}; above 0 the model has too much",
                    "+.0f",
                    8 * GOOD_GEH,
                )
            )
        pictures = "".join(f'<div class="maps">{"".join(each)}</div>' for each in (scatters, maps))
        return document(
            f"{scenario.name}: fit to counts",
            [f"<h1>{as_markup(scenario.name)}: fit to counts</h1>", as_html(self.blocks()), pictures],
        )
