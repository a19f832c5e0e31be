"""Generating path sets, and growing them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import reduce
from itertools import chain, count, islice

import numpy as np

from mopricing.equilibrium.shortest import Graph, Wanted, find_paths
from mopricing.equilibrium.solver import Solver, default_threads
from mopricing.model import Array, Paths, Scenario
from mopricing.progress import task

ROUNDS = 6  # of solving the equilibrium and adding each pair's cheapest path at its costs


def _graph(scenario: Scenario, mode: int, cost: Array) -> Graph:
    network = scenario.network
    links = np.flatnonzero(network.allowed[mode])
    floor = 1e-9 * (np.abs(cost[links]).mean() or 1.0) if len(links) else 1.0  # an incentive must not open a free loop
    stars = []
    for end in (network.tail, network.head):
        start = np.concatenate([[0], np.cumsum(np.bincount(end[links], minlength=len(network.node_ids)))])
        stars += [start, links[np.argsort(end[links], kind="stable")]]
    ends = (network.tail.astype(np.int64), network.head.astype(np.int64))
    return Graph(*ends, network.through.astype(bool), np.maximum(cost, floor), *stars)


def _search(scenario: Scenario, graph: Graph, mode: int, ods: Array, per_od: int) -> Iterator[Paths]:
    """New paths, still without ids, for pairs that are sorted by origin."""
    paths, demand = scenario.paths, scenario.demand
    rank = np.full(len(demand.origin), -1)
    rank[ods] = np.arange(len(ods))
    own = np.flatnonzero((paths.mode == mode) & (rank[paths.od] >= 0))
    listed = paths.select(own[np.argsort(rank[paths.od[own]], kind="stable")])
    od_path = np.searchsorted(rank[listed.od], np.arange(len(ods) + 1))
    origin, destination = demand.origin[ods].astype(np.int64), demand.destination[ods].astype(np.int64)
    room = 1_000_000 + 2 * (per_od + 2) * len(graph.through)
    pair, start, links = np.empty(room, np.int64), np.empty(room + 1, np.int64), np.empty(room, np.int32)
    at = 0
    while at < len(ods):
        wanted = Wanted(origin[at:], destination[at:], od_path[at:], listed.start, listed.links.astype(np.int32))
        done, found = find_paths(graph, wanted, per_od, float(scenario.path_search.detour), (pair, start, links))
        od, modes = ods[at + pair[:found]], np.full(found, mode)
        yield Paths(("",) * found, od, modes, start[: found + 1].copy(), links[: start[found]].copy(), np.zeros(found))
        at += done


def extend(scenario: Scenario, modes: Sequence[int], cost: Array, per_od: int = 0) -> Scenario:
    """Add to each pair its cheapest path by each of these modes at the (M, A) link costs, and others up to `per_od`.

    A mode whose paths a user listed for some pairs only is not offered to the rest. New paths come last, without ids.
    """
    paths, found = scenario.paths, [scenario.paths]
    order = np.argsort(scenario.demand.origin, kind="stable")
    for mode in modes:
        served = np.isin(order, paths.od[paths.mode == mode]) | ~(paths.mode == mode).any()
        graph = _graph(scenario, mode, cost[mode])
        shares = np.array_split(order[served], min(default_threads(), 1 + served.sum() // 500))
        with ThreadPoolExecutor(len(shares)) as pool:
            found += chain.from_iterable(pool.map(list, [_search(scenario, graph, mode, w, per_od) for w in shares]))
    return replace(scenario, paths=reduce(Paths.join, found))


def name_new(paths: Paths, avoid: Sequence[str] = ()) -> Paths:
    """Give each path without an id the lowest whole number that is free."""
    taken = {*paths.ids, *avoid}
    free = islice((name for name in map(str, count(1)) if name not in taken), len(paths))
    return replace(paths, ids=tuple(name or next(free) for name in paths.ids))


def _mean_cost(scenario: Scenario, solver: Solver, flow: Array) -> Array:
    """(M, A) the link costs of an average traveller."""
    trips = scenario.demand.trips.sum(axis=1)
    cost = solver.detail(np.zeros(0), flow).link_cost
    return np.average(np.where(scenario.network.allowed, cost, 0.0), axis=0, weights=trips)


def _cheapest(scenario: Scenario, cost: Array, protected: int) -> Array:
    """The rows of the first `protected` paths, and of the cheapest others up to `per_od` for a pair and mode."""
    paths, search = scenario.paths, scenario.path_search
    total = np.zeros(len(paths))
    for mode in range(len(cost)):
        total += np.where(paths.mode == mode, paths.total(cost[mode]), 0.0)
    group = paths.od * len(cost) + paths.mode
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, total)
    free = np.arange(len(paths)) >= protected
    order = np.lexsort((total, free, group))
    rank = np.arange(len(paths)) - np.searchsorted(group[order], group[order])
    keep = ~free[order] | ((rank < search.per_od) & (total <= (1 + search.detour) * least[group])[order])
    return np.sort(order[keep])


@task("Generating paths")
def generate(scenario: Scenario) -> Scenario:
    """Give paths to every mode that has none.

    Each pair starts with its cheapest path in an empty network. Each round then solves the equilibrium on the paths so
    far and adds the cheapest at its costs. The best of these are kept, and link penalties fill up the set.
    """
    given, search = len(scenario.paths), scenario.path_search
    modes = [m for m in range(len(scenario.modes)) if not (scenario.paths.mode == m).any()]
    if not modes:
        return scenario
    draft = replace(scenario, behaviour=replace(scenario.behaviour, commonality="none"))
    flow = np.zeros(len(scenario.network.link_ids))
    draft = extend(draft, modes, _mean_cost(draft, Solver(draft), flow))
    first = len(draft.paths)
    congested = [m for m in modes if scenario.modes[m].congested]
    for _ in range(ROUNDS):
        solver, before = Solver(draft), len(draft.paths)
        flow = solver.solve(np.zeros((1, 0)), flow, 1e-3).flow[0]
        cost = _mean_cost(draft, solver, flow)
        draft = extend(draft, congested, cost)
        if len(draft.paths) == before:
            break
    # The empty network's path is the one that matters once prices have cleared the queues.
    draft = replace(draft, paths=draft.paths.select(_cheapest(draft, cost, first if search.per_od > 1 else given)))
    paths = extend(draft, modes, cost, search.per_od).paths if search.per_od > 1 else draft.paths
    order = given + np.lexsort((paths.mode[given:], paths.od[given:]))
    paths = paths.select(np.concatenate([np.arange(given), order]))
    return replace(scenario, paths=name_new(paths))
