"""Generating path sets, and growing them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, count, filterfalse

import numpy as np

from mopricing.equilibrium.incidence import dense
from mopricing.equilibrium.shortest import Graph, Star, Wanted, find_paths
from mopricing.equilibrium.solver import Solver
from mopricing.equilibrium.threads import default_threads
from mopricing.model import Array, Paths, Scenario, Turns
from mopricing.model.off_links import off_links
from mopricing.progress import task

ROUNDS = 6  # of solving the equilibrium and adding each pair's cheapest path at its costs


def _graph(scenario: Scenario, mode: int, cost: Array, usable: Array, hour: float) -> tuple[Graph, Array]:
    """With the node at which routes to each of the network's end. `hour` is the cost of one that is spent on turns."""
    network = scenario.network
    turns = network.turns if scenario.congested[mode] else Turns()
    edges = turns.edges(network.tail, network.head, network.through.astype(bool), usable)
    floor = 1e-9 * (np.abs(cost[usable]).mean() or 1.0) if usable.any() else 1.0  # an incentive must open no free loop
    stars = []
    for near, far in ((edges.tail, edges.head), (edges.head, edges.tail)):
        start, order = (
            np.append(0, np.cumsum(np.bincount(near, minlength=len(edges.through)))),
            np.argsort(near, kind="stable"),
        )
        whole = (each.astype(np.int32) for each in (start, near[order], far[order], edges.link[order]))
        stars.append(Star(*whole, hour * edges.penalty[order], edges.through.astype(np.int32)))  # type: ignore[call-arg]
    return Graph(stars[0], stars[1], np.maximum(cost, floor)), edges.arrival


def _search(scenario: Scenario, graph: Graph, arrival: Array, known: Array, ods: Array, per_od: int) -> Iterator[Paths]:
    """New paths, still without ids or a mode, for pairs that are sorted by origin. `known` marks those at hand."""
    paths, demand = scenario.paths, scenario.demand
    rank = np.full(len(demand.origin), -1)
    rank[ods] = np.arange(len(ods))
    own = np.flatnonzero(known & (rank[paths.od] >= 0))
    own = own[np.argsort(rank[paths.od[own]], kind="stable")]
    od_path, listed = np.searchsorted(rank[paths.od[own]], np.arange(len(ods) + 1)), dense(paths.links, np.int32)
    origin, destination = demand.origin[ods].astype(np.int64), arrival[demand.destination[ods]]
    room = 1_000_000 + 2 * (per_od + 2) * len(graph.forward.through)
    pair, start, links = np.empty(room, np.int64), np.empty(room + 1, np.int64), np.empty(room, np.int32)
    at = 0
    while at < len(ods):
        wanted = Wanted(origin[at:], destination[at:], od_path[at:], own, paths.start, listed)
        done, found = find_paths(graph, wanted, per_od, float(scenario.path_search.detour), (pair, start, links))
        od, modes = ods[at + pair[:found]], np.zeros(found, np.int64)
        yield Paths(("",) * found, od, modes, start[: found + 1].copy(), links[: start[found]].copy(), np.zeros(found))
        at += done


def _trips_open_to(scenario: Scenario, mode: int) -> Array:
    """(Q, W) the trips that a mode could carry."""
    demand = scenario.demand
    trips = demand.hourly[:, :, mode].sum(axis=1) if demand.by_mode else demand.trips
    return trips * scenario.may_use[:, mode, None]


def extend(scenario: Scenario, modes: Sequence[int], cost: Array, per_od: int = 0) -> Scenario:
    """Add to each pair its cheapest path by each of these modes at the (M, A) link costs, and others up to `per_od`.

    Classes that are barred from some links get a search of their own. A mode whose paths a user listed for some pairs
    only is not offered to the rest. New paths come last, without ids.
    """
    network, order = scenario.network, np.argsort(scenario.demand.origin, kind="stable")
    values_of_time = np.array([user.value_of_time for user in scenario.classes])
    for mode in modes:
        paths, trips = scenario.paths, _trips_open_to(scenario, mode)
        served = np.isin(order, paths.od[paths.mode == mode]) | ~(paths.mode == mode).any()
        for barred in sorted({row.tobytes(): row for row in network.barred}.values(), key=np.sum):
            own = trips * (network.barred == barred).all(axis=1)[:, None]
            ods, usable = order[served & own.any(axis=0)[order]], network.allowed[mode] & ~barred
            if not len(ods) or not usable.any():
                continue
            hour = scenario.modes[mode].time_coefficient * np.average(values_of_time, weights=own.sum(axis=1))
            graph, paths = _graph(scenario, mode, cost[mode], usable, hour), scenario.paths
            known = (paths.mode == mode) & (paths.total(barred.astype(np.int32)) == 0 if barred.any() else True)
            threads = min(default_threads(), 1 + len(ods) // 500)
            shares = np.array_split(ods, threads * (8 if per_od and len(ods) > 20_000 else 1))  # of uneven work
            with ThreadPoolExecutor(threads) as pool:
                searches = [_search(scenario, *graph, known, share, per_od) for share in shares]
                more: list[Paths] = list(chain.from_iterable(pool.map(list, searches)))
            more = [replace(each, mode=each.mode + mode) for each in more]
            scenario = replace(scenario, paths=paths.join(*more))
    return scenario


def name_new(paths: Paths, avoid: Sequence[str] = ()) -> Paths:
    """Give each path without an id the lowest whole number that is free."""
    taken = {*paths.ids, *avoid}
    if taken == {""}:  # as for a region's million
        return replace(paths, ids=tuple([f"{number}" for number in range(1, len(paths) + 1)]))
    free = filterfalse(taken.__contains__, map(str, count(1)))
    return replace(paths, ids=tuple([name or next(free) for name in paths.ids]))


def _mean_cost(scenario: Scenario, solver: Solver, flow: Array) -> Array:
    """(P, M, A) the link costs of each mode's average traveller."""
    cost = np.where(scenario.network.allowed, solver.link_cost(flow), 0.0)
    trips = [_trips_open_to(scenario, mode).sum(axis=1) for mode in range(len(scenario.modes))]
    means = [np.average(cost[:, :, m], axis=0, weights=each if each.any() else None) for m, each in enumerate(trips)]
    return np.stack(means, axis=1)


def _extend_in_periods(scenario: Scenario, modes: Sequence[int], costs: Array, per_od: int = 0) -> Scenario:
    for cost in costs:
        scenario = extend(scenario, modes, cost, per_od)
    return scenario


def _cheapest(scenario: Scenario, cost: Array, protected: int) -> Array:
    """The rows of the first `protected` paths, and of the cheapest others up to `per_od` for a pair and mode."""
    paths, search = scenario.paths, scenario.path_search
    total = np.mean([user.value_of_time for user in scenario.classes]) * off_links(scenario).time[0]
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


def modes_without_paths(scenario: Scenario) -> list[int]:
    return [m for m, on in enumerate(scenario.network.allowed) if on.any() and not (scenario.paths.mode == m).any()]


@task("Generating paths")
def generate(scenario: Scenario) -> Scenario:
    """Give paths to every mode that has none.

    Each pair starts with its cheapest path in an empty network. Each round then solves the equilibrium on the paths so
    far and adds the cheapest at its costs. The best of these are kept, and link penalties fill up the set.
    """
    given, search, modes = len(scenario.paths), scenario.path_search, modes_without_paths(scenario)
    if not modes:
        return scenario
    draft = replace(scenario, behaviour=replace(scenario.behaviour, commonality="none"))
    flow = scenario.in_periods("background_flow").ravel()
    draft = _extend_in_periods(draft, modes, _mean_cost(draft, Solver(draft), flow))
    first = len(draft.paths)
    congested = [m for m in modes if scenario.modes[m].congested]
    for _ in range(ROUNDS):
        solver, before = Solver(draft), len(draft.paths)
        flow = solver.solve(np.zeros((1, 0)), flow, 1e-3).flow[0]
        cost = _mean_cost(draft, solver, flow)
        del solver  # its memory, before the next is made
        draft = _extend_in_periods(draft, congested, cost)
        if len(draft.paths) == before:
            break
    # The empty network's path is the one that matters once prices have cleared the queues.
    cost = cost[np.argsort(-scenario.demand.hourly.sum(axis=(0, 2, 3)), kind="stable")]  # the busiest period first
    fills = search.per_od > 1 or scenario.network.barred.any()
    draft = replace(draft, paths=draft.paths.select(_cheapest(draft, cost[0], first if search.per_od > 1 else given)))
    draft = _extend_in_periods(draft, modes, cost, search.per_od) if fills else draft
    paths = draft.paths
    order = given + np.lexsort((paths.mode[given:], paths.od[given:]))
    paths = paths.select(np.concatenate([np.arange(given), order]))
    return replace(scenario, paths=name_new(paths))
