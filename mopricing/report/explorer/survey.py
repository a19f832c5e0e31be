"""Choosing the designs of a front that the page can tell in full, and solving them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mopricing.model import Array
from mopricing.pricing.effects import Effects, EffectsModel
from mopricing.report.explorer import packing
from mopricing.report.explorer.overlay import POSSIBLE_SAVING, Overlay
from mopricing.report.explorer.packing import Packed
from mopricing.search.front import Front
from mopricing.search.goals import anchor_goals
from mopricing.search.weights import directions, weighted

WORK = 4.5e8  # designs solved × the problem's size: it follows the problem and never the clock
BATCH_WORK, BATCH_DESIGNS = 3e7, 256
STREET_FIELDS = (
    "flow_change",
    "link_price",
    "revenue_by_price",
    "trip_price",
    "place_gain",
    "place_gain_after",
    "origin_gain",
)


class Survey(NamedTuple):
    indicators: dict[str, Array]  # for every design; NaN where it was not solved
    batches: list[Packed]  # the maps and prices that were kept
    solved: int
    kept: int
    size: int  # characters that the batches take


def presets(front: Front) -> set[int]:
    """The designs that the page offers at a click."""
    anchors = [
        int(goal.values(front.objectives).argmin()) for goal in anchor_goals(front.objective_names, front.scaling)
    ]
    return {*front.shortlist, *anchors, *map(front.best_for, front.objective_names)}


def by_interest(front: Front) -> Array:
    """Design numbers: the shortlist, the other presets, then those that most weights pick, then the rest evenly."""
    count, changes = len(front.objective_names), front.scaling.scaled(front.objectives)
    weights = directions(int(np.clip(4e6 / len(front), 100, 2000)), count)
    wins = np.bincount(weighted(changes, weights).argmin(axis=0), minlength=len(front)).astype(float)
    wins[[i for i in presets(front) if i < len(front)]] = 1e18
    wins[[i for i in front.shortlist if i < len(front)]] = np.inf
    return np.lexsort((np.arange(len(front)) * 0.618034 % 1, -wins))


def _fitting(front: Front, designs: Array, effects: Effects, rows: Array, room: float) -> tuple[Packed, int, int]:
    """As many of these rows as fit, packed; their number; and the characters they take."""
    while len(rows):
        batch = {"designs": packing.whole(designs[rows]), "prices": packing.exact(front.charges[designs[rows]])}
        batch |= {name: packing.coarse(getattr(effects, name)[rows]) for name in STREET_FIELDS}
        if (length := len(packing.to_json(batch))) <= room:
            return batch, len(rows), length
        rows = rows[: int(0.98 * len(rows) * max(room, 0) / length)]
    return {}, 0, 0


def survey(front: Front, model: EffectsModel, room: float, effort: float = 1.0) -> Survey:
    """Indicators for the designs that `effort` allows, and maps and prices for those that fit in `room` characters."""
    problem = front.problem
    size = problem.model.solver.size + problem.model.solver.net.periods * len(problem.scenario.paths.links)
    order = by_interest(front)[: max(len(presets(front)), int(effort * WORK / size))]
    fewest = 4 if problem.n_var < len(problem.scenario.paths) else 2  # a price for each path takes much more memory
    step = int(np.clip(BATCH_WORK / size // 8 * 8, fewest, BATCH_DESIGNS))
    indicators: dict[str, Array] = {}
    batches: list[Packed] = []
    solved, kept, used, full = 0, 0, 0, False
    for designs in np.split(order, range(step, len(order), step)):
        effects = model.effects(front.prices[designs], front.flows(designs))
        rows = np.flatnonzero(effects.converged)
        solved += len(rows)
        for name, values in effects.indicators.items():
            indicators.setdefault(name, np.full(len(front), np.nan))[designs[rows]] = values[rows]
        if not full:
            batch, fitted, length = _fitting(front, designs, effects, rows, room - used)
            batches += [batch] if fitted else []
            kept, used, full = kept + fitted, used + length, fitted < len(rows)
    return Survey(indicators, batches, solved, kept, used)


def indicator_columns(
    overlay: Overlay, model: EffectsModel, surveys: Sequence[Survey]
) -> dict[str, tuple[float, Array]]:
    """For each indicator, today's value and those of every run's designs, end to end."""
    columns = {
        key: (float(today[0]), np.concatenate([each.indicators[key] for each in surveys]))
        for key, today in model.today().indicators.items()
    }
    marks = overlay.benchmarks
    if marks and marks.share(0.0) is not None:
        change = columns["total:travel_time"][1] / marks.reference_time - 1
        if "travel_time" in overlay.objective_names:  # which every design has, solved here or not
            change = overlay.columns()["travel_time"][1]
        columns[POSSIBLE_SAVING] = 0.0, change / marks.best_change + 0.0
    return columns
