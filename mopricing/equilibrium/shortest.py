"""Compiled searches for cheap and varied paths."""

from typing import NamedTuple

import numpy as np

from mopricing.equilibrium.compiling import entry, inlined, inner, runtime
from mopricing.model import Array

PENALTY = 1.3  # each search makes the links of the path just found this much dearer
MOST_SHARED = 0.9  # a path that has more of its cost in common with a listed one adds no variety


class Graph(NamedTuple):
    """The edges that one mode may use, by tail and by head. Each stands for a link and the turn into it."""

    tail: Array
    head: Array
    through: Array
    link: Array
    turn_cost: Array
    cost: Array  # by link; positive
    out_start: Array
    out_edges: Array
    in_start: Array
    in_edges: Array


class Wanted(NamedTuple):
    """OD pairs, sorted by origin, and the paths that each has already."""

    origin: Array
    destination: Array
    od_path: Array  # (pairs + 1,)
    path_start: Array
    path_links: Array


@inlined
def _push(keys: Array, nodes: Array, size: int, key: float, node: int) -> int:
    """Add to a binary heap, and return its new size."""
    at = size
    while at and keys[(at - 1) >> 1] > key:
        keys[at], nodes[at] = keys[(at - 1) >> 1], nodes[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], nodes[at] = key, node
    return size + 1


@inlined
def _pop(keys: Array, nodes: Array, size: int) -> int:
    """Drop the top of a binary heap, and return its new size."""
    size -= 1
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[size]:
            break
        keys[at], nodes[at] = keys[child], nodes[child]
        at = child
    keys[at], nodes[at] = keys[size], nodes[size]
    return size


@inner
def _search(
    star: tuple[Array, ...], cost: Array, ahead: Array, source: int, goal: int, state: tuple[Array, ...]
) -> None:
    """A* from `source` with the lower bounds `ahead`; with a goal of −1, the whole tree. Centroids end a path."""
    start, edges, far_end, through, link, turn_cost = star
    distance, via, seen, keys, nodes = state
    seen[-1] += 2  # nodes reached in this search carry this stamp, and settled ones the next
    stamp = seen[-1]
    distance[source], seen[source] = 0.0, stamp
    size = _push(keys, nodes, runtime(0), 0.0, source)
    while size:
        node = nodes[0]
        size = _pop(keys, nodes, size)
        if seen[node] > stamp:
            continue
        seen[node] = stamp + 1
        if node == goal:
            return
        if node != source and not through[node]:
            continue
        for i in range(start[node], start[node + 1]):
            edge = edges[i]
            other, total = far_end[edge], distance[node] + cost[link[edge]] + turn_cost[edge]
            if ahead[other] < np.inf and (seen[other] < stamp or (seen[other] == stamp and total < distance[other])):
                distance[other], via[other], seen[other] = total, edge, stamp
                size = _push(keys, nodes, size, total + ahead[other], other)


@inner
def _most_shared(start: Array, links: Array, first: int, last: int, cost: Array, on_path: Array, size: int) -> float:
    """The most cost that the marked path shares with any of first..last; inf if it is one of them."""
    most = 0.0
    for k in range(first, last):
        shared, common = 0.0, 0
        for i in range(start[k], start[k + 1]):
            if on_path[links[i]]:
                shared += cost[links[i]]
                common += 1
        most = max(most, np.inf if common == size else shared)
    return most


@entry
def find_paths(graph: Graph, wanted: Wanted, per_od: int, detour: float, out: tuple[Array, ...]) -> tuple[int, int]:
    """New paths for each pair: its cheapest if that is not listed, then others until it has `per_od`.

    The others come from searching again with the links of each path found made dearer. They must cost at most
    1 + `detour` times the cheapest. `out` = (pair, start, links) takes them until it is full. Returns the pairs done
    and the paths found.
    """
    pair_of, start, links = out
    count, arcs = len(graph.through), len(graph.cost)
    keys, nodes = np.empty(len(graph.link) + 1), np.empty(len(graph.link) + 1, np.int64)
    tree = (np.empty(count), np.empty(count, np.int64), np.zeros(count + 1, np.int64), keys, nodes)
    back = (np.empty(count), np.empty(count, np.int64), np.zeros(count + 1, np.int64), keys, nodes)
    forward = (graph.out_start, graph.out_edges, graph.head, graph.through, graph.link, graph.turn_cost)
    backward = (graph.in_start, graph.in_edges, graph.tail, graph.through, graph.link, graph.turn_cost)
    level, dearer, on_path = np.zeros(count), graph.cost.copy(), np.zeros(arcs, np.bool_)
    touched, found = np.empty(arcs, np.int64), 0
    start[0] = 0
    for pair in range(len(wanted.origin)):
        if found + per_od + 2 > len(pair_of) or start[found] + (per_od + 2) * count > len(links):
            return pair, found
        origin, destination = wanted.origin[pair], wanted.destination[pair]
        if pair == 0 or origin != wanted.origin[pair - 1]:
            for node in range(count):
                tree[0][node] = np.inf
            _search(forward, graph.cost, level, origin, runtime(-1), tree)
        cheapest = tree[0][destination]
        if cheapest == np.inf:
            continue
        first, raised, listed = found, 0, wanted.od_path[pair + 1] - wanted.od_path[pair]
        for attempt in range(3 * per_od + 1):
            begin = end = start[found]
            if attempt == 0:
                node = destination
                while node != origin:
                    links[end] = tree[1][node]
                    node, end = graph.tail[links[end]], end + 1
                for i in range((end - begin) // 2):
                    links[begin + i], links[end - 1 - i] = links[end - 1 - i], links[begin + i]
            else:  # backwards, so that the tree's distances bound what is left
                _search(backward, dearer, tree[0], destination, origin, back)
                node = origin
                while node != destination:
                    links[end] = back[1][node]
                    node, end = graph.head[links[end]], end + 1
            total = 0.0  # and from edges to their links
            for i in range(begin, end):
                total += graph.cost[graph.link[links[i]]] + graph.turn_cost[links[i]]
                links[i] = graph.link[links[i]]
                on_path[links[i]] = True
            lowest, highest, size = wanted.od_path[pair], wanted.od_path[pair + 1], end - begin
            shared = max(
                _most_shared(wanted.path_start, wanted.path_links, lowest, highest, graph.cost, on_path, size),
                _most_shared(start, links, first, found, graph.cost, on_path, size),
            )
            for i in range(begin, end):
                link = links[i]
                on_path[link] = False
                if dearer[link] == graph.cost[link]:
                    touched[raised] = link
                    raised += 1
                dearer[link] *= PENALTY
            if shared < np.inf and (
                attempt == 0 or (shared <= MOST_SHARED * total and total <= (1 + detour) * cheapest)
            ):
                pair_of[found] = pair
                found += 1
                start[found] = end
            if listed + found - first >= per_od:
                break
        for i in range(raised):
            dearer[touched[i]] = graph.cost[touched[i]]
    return len(wanted.origin), found
