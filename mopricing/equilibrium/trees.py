"""Prefix trees of the paths from each origin, and sums along them.

Each period has a tree of its own, so that one tree stays in the processor's cache however many periods there are.
"""

import numpy as np

from mopricing.equilibrium.arrays import Buffer, Net, Work
from mopricing.equilibrium.compiling import entry, inlined
from mopricing.equilibrium.lanes import full, offset
from mopricing.model import Array


@entry
def list_arcs(first: Array, links: Array, layer: Array, arc_of: Array, path_start: Array, path_arcs: Array) -> None:
    """Fill `path_arcs` with the arcs of paths whose `links` begin at `first`."""
    for k in range(len(first)):
        own, source = arc_of[layer[k]], links[first[k] :]
        target = path_arcs[path_start[k] : path_start[k + 1]]
        for i in range(len(target)):
            target[i] = own[np.uint32(source[i])]


@entry
def build_prefix_trees(paths: tuple[Array, ...], trees: tuple[Array, ...], links: Array) -> int:
    """From `paths` = (tree_end, end_path, path_start, path_arcs), fill `trees` = (tree_node, node_parent, node_arc,
    end_node), and return the number of nodes.

    Nodes are numbered depth by depth, so that a sweep seldom waits for the node just before. `links` is two rows
    of scratch for each node's first child and next sibling.
    """
    (tree_end, end_path, path_start, path_arcs), (tree_node, node_parent, node_arc, end_node) = paths, trees
    count = 0
    for tree in range(len(tree_end) - 1):
        first = count
        links[0, 0] = 0
        depth = 0
        deeper = True
        while deeper:
            deeper = False
            for end in range(tree_end[tree], tree_end[tree + 1]):
                k = np.int64(end_path[end])
                if path_start[k] + depth >= path_start[k + 1]:
                    continue
                deeper = True
                arc, parent = path_arcs[path_start[k] + depth], np.int64(end_node[end])
                child = links[0, parent]
                while child and node_arc[first + child - 1] != arc:
                    child = links[1, child]
                if not child:
                    node_parent[count], node_arc[count] = parent, arc
                    count += 1
                    child = count - first
                    links[0, child], links[1, child] = 0, links[0, parent]
                    links[0, parent] = child
                end_node[end] = child
            depth += 1
        tree_node[tree + 1] = count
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
    value = offset(w.value, -nodes_of(net, 0, origin)[0])
    w.node[0] = 0.0
    for tree in range(origin * net.periods, (origin + 1) * net.periods):
        base = net.tree_node[tree]
        for n in range(base, net.tree_node[tree + 1]):
            w.node[n - base + 1] = w.node[net.node_parent[n]] + by_arc[net.node_arc[n]]
        for end in range(net.tree_end[tree], net.tree_end[tree + 1]):
            value[net.end_path[end]] = w.node[net.end_node[end]]
    return value


@inlined
def collect(net: Net, w: Work, origin: int, by_path: Buffer, by_arc: Buffer) -> None:
    """The transpose of `spread`: add the value of each path of one origin to its arcs."""
    for tree in range(origin * net.periods, (origin + 1) * net.periods):
        base, last = net.tree_node[tree], net.tree_node[tree + 1]
        clear(w.node, last - base + 1)
        for end in range(net.tree_end[tree], net.tree_end[tree + 1]):
            w.node[net.end_node[end]] += by_path[net.end_path[end]]
        for n in range(last - 1, base - 1, -1):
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
