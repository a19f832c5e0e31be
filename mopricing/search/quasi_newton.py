"""Projected L-BFGS steps for many independent descents that are evaluated together.

SciPy's L-BFGS-B asks for one point at a time, which would leave seven of the kernel's eight lanes idle.
"""

from typing import NamedTuple

import numpy as np

from mopricing.equilibrium.compiling import entry
from mopricing.equilibrium.threads import share_rows
from mopricing.model import Array

STEP, SCALE, PAIRS, IDLE = range(4)


class Descents(NamedTuple):
    """A row for each descent, with n variables and m remembered steps."""

    point: Array  # (B, n) the best so far
    value: Array  # (B,) inf before the first evaluation
    gradient: Array
    trial: Array  # (B, n) the point to evaluate next
    direction: Array
    lower: Array  # (B, n)
    upper: Array
    moves: Array  # (B, m, n)
    changes: Array  # (B, m, n) of the gradient
    status: Array  # (B, 4): step length, scale of the first guess, pairs seen, evaluations without progress
    metric: Array  # (n,) a guess at the diagonal of the inverse Hessian, up to scale


def begin(point: Array, lower: Array, upper: Array, metric: Array) -> Descents:
    count, size = point.shape
    moves, changes = np.zeros((2, count, 24 if size <= 2000 else 8 if size <= 100_000 else 3, size))
    gradient, direction = np.zeros((2, count, size))
    value, status = np.full(count, np.inf), np.zeros((count, 4))
    return Descents(
        point.copy(), value, gradient, point.copy(), direction, lower, upper, moves, changes, status, metric
    )


def advance(descents: Descents, rows: Array, values: Array, gradients: Array, progress: float) -> Array:
    """Take the values and gradients at the trial points of `rows`, and set their next trial points.

    Returns whether each trial point was accepted. A descent is idle while its value falls by less than `progress`.
    """
    accepted = np.empty(len(rows), bool)

    def run(part: slice) -> None:
        _advance(descents, rows[part], values[part], gradients[part], progress, accepted[part])

    share_rows(len(rows), descents.moves[0].size // 2, run)
    return accepted


@entry
def _advance(d: Descents, rows: Array, values: Array, gradients: Array, progress: float, accepted: Array) -> None:
    memory, size = d.moves.shape[1], d.moves.shape[2]
    free, amounts, curvatures = np.empty(size), np.empty(memory), np.empty(memory)
    for i in range(len(rows)):
        b = rows[i]
        x, g, trial, way, status = d.point[b], d.gradient[b], d.trial[b], d.direction[b], d.status[b]
        slope = 0.0
        for j in range(size):
            slope += g[j] * (trial[j] - x[j])
        accepted[i] = values[i] < d.value[b] + 1e-4 * min(slope, 0.0)
        status[IDLE] = 0.0 if d.value[b] - values[i] > progress else status[IDLE] + 1
        if not accepted[i]:
            lowest = -0.5 * slope / (values[i] - d.value[b] - slope)
            status[STEP] *= min(lowest, 0.5) if lowest > 0.1 else 0.1
        else:
            if d.value[b] < np.inf:
                slot, along, squared = int(status[PAIRS]) % memory, 0.0, 0.0
                for j in range(size):
                    move, change = trial[j] - x[j], gradients[i, j] - g[j]
                    along += move * change
                    squared += change * change * d.metric[j] if move else 0.0
                if along > 1e-10 * -slope and squared > 0:
                    for j in range(size):
                        d.moves[b, slot, j], d.changes[b, slot, j] = trial[j] - x[j], gradients[i, j] - g[j]
                    status[SCALE], status[PAIRS] = along / squared, status[PAIRS] + 1
                    status[STEP] = 1.0
                else:  # the function bends downwards, so go further
                    status[STEP] = min(3 * status[STEP], 1e6)
            else:
                status[STEP] = 1.0
            d.value[b] = values[i]
            for j in range(size):
                x[j], g[j] = trial[j], gradients[i, j]
                held = (x[j] <= d.lower[b, j] and g[j] >= 0) or (x[j] >= d.upper[b, j] and g[j] <= 0)
                free[j] = 0.0 if held else 1.0
                way[j] = -g[j] * free[j]

            # The two-loop recursion, over the variables that no bound holds.
            pairs = int(status[PAIRS])
            for age in range(min(pairs, memory)):
                move_by, change_by = d.moves[b, (pairs - 1 - age) % memory], d.changes[b, (pairs - 1 - age) % memory]
                curvature, whole, along = 0.0, 0.0, 0.0
                for j in range(size):
                    curvature += free[j] * move_by[j] * change_by[j]
                    whole += move_by[j] * change_by[j]
                    along += move_by[j] * way[j]
                curvatures[age] = 1 / curvature if curvature > 0.01 * whole else 0.0
                amounts[age] = along * curvatures[age]
                for j in range(size):
                    way[j] -= amounts[age] * change_by[j] * free[j]
            for j in range(size):
                way[j] *= d.metric[j] * (status[SCALE] if pairs else 1.0)
            for age in range(min(pairs, memory) - 1, -1, -1):
                move_by, change_by = d.moves[b, (pairs - 1 - age) % memory], d.changes[b, (pairs - 1 - age) % memory]
                along = 0.0
                for j in range(size):
                    along += change_by[j] * way[j]
                for j in range(size):
                    way[j] += (amounts[age] - along * curvatures[age]) * move_by[j] * free[j]

            reach = 1e-300
            for j in range(size):
                if free[j]:
                    reach = max(reach, abs(way[j]) / (d.upper[b, j] - d.lower[b, j]))
            if not pairs:  # nothing is known of the curvature yet: move a small part of the range
                for j in range(size):
                    way[j] *= 0.03 / reach
                reach = 0.03
            status[STEP] = min(status[STEP], 2 / reach)
        for j in range(size):
            trial[j] = min(max(x[j] + status[STEP] * way[j], d.lower[b, j]), d.upper[b, j])
