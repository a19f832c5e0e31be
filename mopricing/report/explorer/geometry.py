"""Where to draw a network's nodes, and how to draw its links."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

from mopricing.model import Array, Network, Scenario

PIVOTS = 50
REFINE_UP_TO = 1200  # nodes; each step of refinement takes their square


def has_coordinates(network: Network) -> bool:
    """Whether most nodes have a place, and not all the same one."""
    known = network.coordinates[np.isfinite(network.coordinates).all(axis=1)]
    return 2 * len(known) > len(network.node_ids) and bool(np.ptp(known, axis=0).any())


def positions(network: Network) -> Array:
    """(N, 2) with north up, from 0 to 1 along the longer side."""
    count = len(network.node_ids)
    graph = sparse.csr_array((np.ones(len(network.tail)), (network.tail, network.head)), shape=(count, count))
    graph = ((graph + graph.T) > 0).astype(float)
    points = _surveyed(network, graph) if has_coordinates(network) else _laid_out(graph)
    points = points - points.min(axis=0)
    return points / (points.max() or 1.0)


def roads(scenario: Scenario) -> Array:
    """(A,) whether a congested mode may use the link."""
    return np.asarray(scenario.network.allowed[scenario.congested].any(axis=0))


def _surveyed(network: Network, graph: sparse.csr_array) -> Array:
    """The given coordinates. A node that has none lies amid its neighbours."""
    points = network.coordinates.astype(float)
    known = np.isfinite(points).all(axis=1)
    if _in_degrees(network, points[known]):
        points[:, 0] *= np.cos(np.radians(points[known, 1].mean()))
    points -= points[known].mean(axis=0)
    if not known.all():
        near = graph[~known]
        balance = sparse.diags_array(near.sum(axis=1) + 1e-6) - near[:, ~known]
        points[~known] = spsolve(balance.tocsc(), near[:, known] @ points[known]).reshape(-1, 2)
    return points


def _in_degrees(network: Network, known: Array) -> bool:
    """A degree is about 100 km, and no other unit of coordinates comes near that."""
    spans = np.hypot(*(network.coordinates[network.tail] - network.coordinates[network.head]).T)
    measured = spans > 0
    return bool((np.abs(known) <= (180, 90)).all() and network.length[measured].sum() > 30 * spans[measured].sum())


def _hops(graph: sparse.csr_array, nodes: Array) -> Array:
    """Links on the way from each of `nodes` to every node. Unconnected parts are set just beyond the rest."""
    hops = shortest_path(graph, unweighted=True, indices=nodes)
    return np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1)


def _laid_out(graph: sparse.csr_array) -> Array:
    """Distances on the page follow distances in the graph: pivot scaling, then stress majorisation."""
    count = graph.shape[0]
    squares = _hops(graph, np.unique(np.linspace(0, count - 1, PIVOTS).astype(int))).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    left, strength, _ = np.linalg.svd(centred, full_matrices=False)
    points = left[:, :2] * np.sqrt(strength[:2])
    points *= np.sqrt(squares.max()) / (np.ptp(points, axis=0).max() or 1.0)
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)  # parts nodes that have the same neighbours
    if count <= REFINE_UP_TO:
        wanted = _hops(graph, np.arange(count))
        weights = 1 / np.where(wanted > 0, wanted, np.inf) ** 2
        total, reach = weights.sum(axis=1, keepdims=True), weights * wanted
        for _ in range(int(np.clip(4e7 / count**2, 30, 300))):
            push = reach / (cdist(points, points) + 1e-9)
            goal = ((weights - push) @ points + push.sum(axis=1, keepdims=True) * points) / total
            points = 0.2 * points + 0.8 * goal
    return points
