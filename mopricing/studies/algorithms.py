"""Comparing a study's runs as searches: each seed's hypervolume and IGD+."""

import moocore
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mopricing.report.explorer.overlay import Overlay, style
from mopricing.report.figures.look import finish, plain
from mopricing.search.archive import at_least_two, trim
from mopricing.search.evolution import Evolution
from mopricing.studies.runner import Result


def indicators(result: Result) -> pd.DataFrame:
    """A row for each run and seed. Both measures are of the designs within +100% on the objectives that all runs have.

    IGD+ is the distance from the best that any of them found.
    """
    names, first = Overlay.of(list(result.fronts.values())).objective_names, next(iter(result.fronts.values()))
    corner = Evolution(first.problem, first.settings).corner[[first.objective_names.index(name) for name in names]]
    rows, found = [], []
    for run, front in result.fronts.items():
        for seed, state in zip(front.settings.seeds, front.states, strict=True):
            points = trim(state.archive, front.settings.archive).objectives[
                :, [front.objective_names.index(n) for n in names]
            ]
            found.append(at_least_two(points[(points < corner).all(axis=1)]))
            rows.append((run, front.settings.algorithm, seed, int(state.latest("evaluations"))))
    best, corner = np.vstack(found), at_least_two(corner[None])[0]
    best = moocore.filter_dominated(best) if len(best) else best
    return pd.DataFrame(rows, columns=["run", "algorithm", "seed", "evaluations"]).assign(
        hypervolume=[moocore.hypervolume(each, ref=corner) if len(each) else 0.0 for each in found],
        igd_plus=[moocore.igd_plus(each, ref=best) if len(each) else np.nan for each in found],
    )


def summary_text(table: pd.DataFrame) -> pd.DataFrame:
    """Medians over the seeds, with the range."""

    def spread(values: pd.Series) -> str:
        return f"{values.median():.3f} ({values.min():.3f} to {values.max():.3f})"

    runs = table.groupby("run", sort=False)
    columns = {"Evaluations": runs["evaluations"].median().map("{:,.0f}".format)}
    columns |= {"Hypervolume": runs["hypervolume"].agg(spread), "IGD+": runs["igd_plus"].agg(spread)}
    return pd.DataFrame(columns).reset_index(names="Run")


def figure(result: Result, table: pd.DataFrame) -> go.Figure:
    titles = ("Hypervolume as the search goes", "Hypervolume, higher is better", "IGD+, lower is better")
    drawn = make_subplots(1, 3, subplot_titles=titles, column_widths=[0.44, 0.28, 0.28])
    for i, (run, front) in enumerate(result.fronts.items()):
        look = {"name": plain(result.study.runs[run].label), "legendgroup": run, "marker_color": style(i)["colour"]}
        for k, (_, rows) in enumerate(front.history.groupby("seed", sort=False)):
            drawn.add_scatter(
                x=rows["evaluations"][1:], y=rows["hypervolume"][1:], mode="lines", showlegend=not k, **look
            )
        for column, key in ((2, "hypervolume"), (3, "igd_plus")):
            drawn.add_box(
                y=table[key][table["run"] == run],
                boxpoints="all",
                pointpos=0,
                showlegend=False,
                row=1,
                col=column,
                **look,
            )
    return finish(drawn.update_xaxes(type="log", title="Equilibria solved", row=1, col=1), height=520)
