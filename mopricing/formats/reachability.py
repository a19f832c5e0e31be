"""Which OD pairs a set of links connects."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mopricing.model import Array, Turns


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
