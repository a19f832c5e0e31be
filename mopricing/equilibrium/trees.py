"""Prefix trees of the paths from each origin, and sums along them."""

import numpy as np

from mopricing.equilibrium.arrays import Buffer, Net, Work
from mopricing.equilibrium.compiling import entry, inlined
from mopricing.equilibrium.lanes import full, offset
from mopricing.model import Array


@entry
def build_prefix_trees(
    origin_path: Array, path_start: Array, path_arcs: Array, trees: tuple[Array, ...], links: Array
) -> int:
    """Fill `trees` = (origin_node, node_parent, node_arc, path_node), and return the number of nodes.

    Nodes are numbered depth by depth, so that a sweep seldom waits for the node just before. `links` is two rows
    of scratch for each node's first child and next sibling.
    """
    origin_node, node_parent, node_arc, path_node = trees
    count = 0
    for origin in range(len(origin_path) - 1):
        first = count
        links[0, 0] = 0
        depth = 0
        deeper = True
        while deeper:
            deeper = False
            for k in range(origin_path[origin], origin_path[origin + 1]):
                if path_start[k] + depth >= path_start[k + 1]:
                    continue
                deeper = True
                arc, parent = path_arcs[path_start[k] + depth], np.int64(path_node[k])
                child = links[0, parent]
                while child and node_arc[first + child - 1] != arc:
                    child = links[1, child]
                if not child:
                    node_parent[count], node_arc[count] = parent, arc
                    count += 1
                    child = count - first
                    links[0, child], links[1, child] = 0, links[0, parent]
                    links[0, parent] = child
                path_node[k] = child
            depth += 1
        origin_node[origin + 1] = count
    return count


@inlined
def nodes_of(net: Net, level: int, origin: int) -> tuple[int, int]:
    """The range of one origin's nodes on a level of the choice tree. Level 0 holds the paths."""
    at = level * (net.origins + 1) + origin
    return net.level_start[at], net.level_start[at + 1]


@inlined
def children_of(net: Net, nest: int) -> tuple[int, int]:
    return net.first_child[nest - net.paths], net.first_child[nest - net.paths + 1]


@inlined
def spread(net: Net, w: Work, origin: int, by_arc: Buffer) -> Buffer:
    """Sum `by_arc` along each path of one origin. The result is indexed by path, and lasts until the next call."""
    base = net.origin_node[origin]
    w.node[0] = 0.0
    for n in range(base, net.origin_node[origin + 1]):
        w.node[n - base + 1] = w.node[net.node_parent[n]] + by_arc[net.node_arc[n]]
    first, last = nodes_of(net, 0, origin)
    value = offset(w.value, -first)
    for k in range(first, last):
        value[k] = w.node[net.path_node[k]]
    return value


@inlined
def collect(net: Net, w: Work, origin: int, by_path: Buffer, by_arc: Buffer) -> None:
    """The transpose of `spread`: add the value of each path of one origin to its arcs."""
    base, end = net.origin_node[origin], net.origin_node[origin + 1]
    clear(w.node, end - base + 1)
    first, last = nodes_of(net, 0, origin)
    for k in range(first, last):
        w.node[net.path_node[k]] += by_path[k]
    for n in range(end - 1, base - 1, -1):
        through = w.node[n - base + 1]
        w.node[net.node_parent[n]] += through
        by_arc[net.node_arc[n]] += through


@inlined
def dot(a: Buffer, b: Buffer, size: int) -> Buffer:
    even, odd = full(a, 0.0), full(a, 0.0)
    for i in range(0, size - 1, 2):
        even += a[i] * b[i]
        odd += a[i + 1] * b[i + 1]
    if size % 2:
        even += a[size - 1] * b[size - 1]
    return even + odd


@inlined
def clear(values: Buffer, size: int) -> None:
    for i in range(size):
        values[i] = 0.0
