"""Which OD pairs a set of links connects, and how far apart they are."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from mopricing.model import Array, Network, Turns


def reachable(
    tail: Array,
    head: Array,
    through: Array,
    origin: Array,
    destination: Array,
    turns: Turns | None = None,
    usable: Array | None = None,
) -> Array:
    """For each pair, whether the `usable` links join it without a banned turn, and through no centroid."""
    edges = (turns or Turns()).edges(tail, head, through, np.ones(len(tail), bool) if usable is None else usable)
    tail, head, through, destination = edges.tail, edges.head, edges.through, edges.arrival[destination]
    size = len(through)
    leave_from = np.arange(size) + size * ~through  # a centroid is left from a copy, at which no link arrives
    graph = csr_array((np.ones(len(tail)), (leave_from[tail], head)), shape=(2 * size, 2 * size))

    def reached(links: csr_array, start: int) -> Array:
        seen = np.zeros(2 * size, bool)
        seen[breadth_first_order(links, start, return_predecessors=False)] = True
        return seen

    # Nearly every pair connects by way of the largest strong component, which takes two searches to show.
    labels = connected_components(graph, connection="strong")[1]
    hub = int(np.argmax(labels == np.bincount(labels).argmax()))
    starts = leave_from[origin]
    joined = reached(graph.T.tocsr(), hub)[starts] & reached(graph, hub)[destination]
    rest = np.flatnonzero(~joined)
    rest = rest[np.argsort(starts[rest], kind="stable")]
    for pairs in np.split(rest, np.flatnonzero(np.diff(starts[rest])) + 1) if len(rest) else ():
        joined[pairs] = reached(graph, starts[pairs[0]])[destination[pairs]]
    return joined


def shortest_lengths(network: Network, origin: Array, destination: Array) -> Array:
    """For each pair, the km of its shortest route over links that some mode may use; NaN where there is none."""
    size, links = len(network.through), np.flatnonzero(network.allowed.any(axis=0))
    leave_from = np.arange(size) + size * ~network.through
    links = links[np.argsort(network.length[links], kind="stable")]
    tail, head = leave_from[network.tail[links]], network.head[links]
    first = np.unique(tail * size + head, return_index=True)[1]  # the shortest of parallel links
    graph = csr_array((network.length[links[first]], (tail[first], head[first])), shape=(2 * size, 2 * size))
    lengths = np.full(len(origin), np.inf)
    for start in np.unique(origin):
        lengths[origin == start] = dijkstra(graph, indices=leave_from[start])[destination[origin == start]]
    return np.where(np.isinf(lengths), np.nan, lengths)
