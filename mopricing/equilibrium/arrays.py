"""The flat arrays that the kernels read and write.

An *arc* is a link as one mode uses it, a *layer* is a class on a mode, and a *group* is the paths of one OD pair and
mode. Sizes: A links, R arcs, Q classes, M modes, K paths, G groups, W OD pairs, O origins. Paths are sorted by origin,
pair and mode. Arrays over two things are flat, class first.
"""

from typing import Any, NamedTuple

import numpy as np

from mopricing.equilibrium.lanes import allocate

Buffer = Any  # an array in Python, a bare pointer in a kernel

TOTALS = ("travel_time", "energy", "generalised_cost", "net_revenue")
TIME, ENERGY, COST, REVENUE = range(4)


class Net(NamedTuple):
    """A scenario."""

    links: int
    arcs: int
    classes: int
    modes: int
    paths: int
    groups: int
    ods: int
    origins: int
    path_scale: float
    inner_scale: float
    outer_scale: float
    overlap_weight: float
    overlap_exponent: float
    live_overlap: bool  # whether the commonality factor follows congested costs
    ceiling: float  # no link can carry more
    free_time: Buffer  # (A,)
    per_capacity: Buffer
    alpha: Buffer
    beta: Buffer
    arc_link: Buffer  # (R,)
    arc_mode: Buffer
    arc_time: Buffer  # negative where the link's congested time holds
    arc_length: Buffer
    arc_powered: Buffer  # km that use energy
    arc_toll: Buffer
    layer: Buffer  # (Q, M, 8), by the indices below
    origin_node: Buffer  # (O + 1,) into the prefix trees: paths from one origin share a node for each common start
    origin_od: Buffer  # (O + 1,)
    node_parent: Buffer  # within its origin's tree, where 0 is the root
    node_arc: Buffer
    od_group: Buffer  # (W + 1,)
    group_path: Buffer  # (G + 1,)
    group_constant: Buffer  # (G,)
    group_wait: Buffer
    path_node: Buffer  # (K,) where in the tree it ends
    path_start: Buffer  # (K + 1,)
    path_arcs: Buffer
    path_cost: Buffer  # (Q, K) the part that is no sum over arcs
    path_bias: Buffer  # (Q, K) the commonality term, where it is fixed
    demand: Buffer  # (Q, W)


LAYER_FIELDS = 8
TIME_VALUE, ROAD_SPACE, UNIT_PRICE, KWH, TOP_SPEED, CURVE = range(6)  # the curve takes three places


class PriceMap(NamedTuple):
    """A scheme: two sparse matrices, by rows, from its prices to what is paid on (Q, R) arcs and on (Q, K) paths."""

    size: int
    arc_start: Buffer
    arc_index: Buffer
    arc_amount: Buffer
    path_start: Buffer
    path_index: Buffer
    path_amount: Buffer


class Work(NamedTuple):
    """One thread's memory for one block of designs."""

    krylov: int  # the most vectors in the basis
    design: Buffer  # the scheme's prices, and later their gradient
    price: Buffer  # (Q, K)
    flow: Buffer  # (A,) the iterate
    base: Buffer  # where the line search began
    step: Buffer
    residual: Buffer  # loading − flow
    time: Buffer
    slope: Buffer  # d time / d flow
    weight: Buffer  # of each link in the linear solver's norm
    scaled: Buffer
    cost: Buffer  # (Q, R)
    cost_slope: Buffer
    energy: Buffer  # kWh a passenger
    energy_slope: Buffer
    passengers: Buffer
    arc_in: Buffer  # (R,)
    arc_out: Buffer
    node: Buffer  # one origin's tree
    value: Buffer  # one origin's paths
    by_mode: Buffer  # (2, M)
    share: Buffer  # (Q, K) of a path within its group
    inner_share: Buffer  # the same at the logsum's scale; the same memory when the scales are equal
    mode_share: Buffer  # (Q, G)
    satisfaction: Buffer  # (2, Q, W): the logsum over modes, and the sum of the modes' utilities
    totals: Buffer  # by TOTALS
    report: Buffer  # gap, Newton steps, sweeps
    seed_totals: Buffer
    seed_satisfaction: Buffer
    by_path: Buffer  # (Q, K) results on their way out
    shared: Buffer  # one group's lower triangle of shared costs
    shared_change: Buffer
    likeness: Buffer
    overlap: Buffer  # one group's commonality factors
    mark: Buffer  # (R,) integers
    basis: Buffer  # (krylov + 1, A)
    triangle: Buffer
    rotations: Buffer  # (3, krylov + 1): cosines, sines, right-hand side


def workspace(net: Net, prices: int, width: int) -> Work:
    krylov = max(1, min(net.links + 1, 300))
    group = int(np.diff(net.group_path).max(initial=0))
    origin_paths = net.group_path[net.od_group[net.origin_od]]
    pairs = group * (group + 1) // 2 if net.overlap_weight else 0
    sizes = {
        "design": prices,
        **dict.fromkeys(("flow", "base", "step", "residual", "time", "slope", "weight", "scaled"), net.links),
        **dict.fromkeys(("cost", "cost_slope", "energy", "energy_slope", "passengers"), net.classes * net.arcs),
        **dict.fromkeys(("arc_in", "arc_out"), net.arcs),
        **dict.fromkeys(("price", "share", "by_path"), net.classes * net.paths),
        **dict.fromkeys(("satisfaction", "seed_satisfaction"), 2 * net.classes * net.ods),
        **dict.fromkeys(("totals", "seed_totals"), len(TOTALS)),
        **dict.fromkeys(("shared", "shared_change", "likeness"), pairs),
        "node": int(np.diff(net.origin_node).max(initial=0)) + 1,
        "value": int(np.diff(origin_paths).max(initial=0)),
        "by_mode": 2 * net.modes,
        "mode_share": net.classes * net.groups,
        "report": 3,
        "overlap": group,
        "basis": (krylov + 1) * net.links,
        "triangle": (krylov + 1) * (krylov + 2) // 2,
        "rotations": 3 * (krylov + 1),
    }
    lanes = {name: allocate(size, width) for name, size in sizes.items()}
    same = net.inner_scale == net.path_scale
    inner_share = lanes["share"] if same else allocate(net.classes * net.paths, width)
    return Work(krylov=krylov, inner_share=inner_share, mark=np.zeros(net.arcs, np.int64), **lanes)
