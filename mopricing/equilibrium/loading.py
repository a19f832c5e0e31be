"""One loading of the network (Eq. 9), and its Jacobian's product with a vector, from the right and from the left."""

from mopricing.equilibrium.arrays import ROAD_SPACE, Buffer, Net, Work
from mopricing.equilibrium.choice import choose, differentiate_choice
from mopricing.equilibrium.commonality import add_commonality, differentiate_commonality
from mopricing.equilibrium.compiling import inner, runtime
from mopricing.equilibrium.costs import layer_of, update_costs
from mopricing.equilibrium.lanes import offset
from mopricing.equilibrium.totals import add_path_seeds
from mopricing.equilibrium.trees import clear, collect, nodes_of, spread


@inner
def load(net: Net, w: Work) -> None:
    """Choices at `w.flow`: the choice tree, `w.passengers` and `w.residual`."""
    update_costs(net, w)
    clear(w.passengers, net.classes * net.arcs)
    for a in range(net.links):
        w.residual[a] = net.background[a] - w.flow[a]
    for q in range(net.classes):
        passengers = offset(w.passengers, q * net.arcs)
        for origin in range(net.origins):
            value = spread(net, w, origin, offset(w.cost, q * net.arcs))
            for k in range(*nodes_of(net, 0, origin)):
                value[k] += w.price[q * net.paths + k] + net.path_cost[q * net.paths + k]
            if net.live_overlap:
                add_commonality(net, w, q, origin, value)
            choose(net, w, q, origin)
            collect(net, w, origin, value, passengers)
        for arc in range(net.arcs):
            w.residual[net.arc_link[arc]] += layer_of(net, q, arc)[ROAD_SPACE] * passengers[arc]


@inner
def loading_jvp(net: Net, w: Work, change: Buffer, out: Buffer) -> None:
    """`out` = the change of the loading for a `change` of the link flows."""
    clear(out, net.links)
    for q in range(net.classes):
        for arc in range(net.arcs):
            w.arc_in[arc] = w.cost_slope[q * net.arcs + arc] * change[net.arc_link[arc]]
        clear(w.arc_out, net.arcs)
        for origin in range(net.origins):
            value = spread(net, w, origin, w.arc_in)
            if net.live_overlap:
                differentiate_commonality(net, w, q, origin, w.arc_in, value, runtime(False))
            differentiate_choice(net, w, q, origin, runtime(False), runtime(False))
            collect(net, w, origin, value, w.arc_out)
        for arc in range(net.arcs):
            out[net.arc_link[arc]] += layer_of(net, q, arc)[ROAD_SPACE] * w.arc_out[arc]


@inner
def loading_vjp(net: Net, w: Work, cotangent: Buffer, out: Buffer, seeded: bool) -> None:
    """The transpose of `loading_jvp`: `out` = the gradient by the link flows of `cotangent` · loading.

    When `seeded`, the function also holds what the seeds make of the travellers' choices, and its gradient by the
    path prices goes to `w.by_path`.
    """
    clear(out, net.links)
    for q in range(net.classes):
        for arc in range(net.arcs):
            w.arc_in[arc] = layer_of(net, q, arc)[ROAD_SPACE] * cotangent[net.arc_link[arc]]
            if seeded:
                w.arc_in[arc] += w.seed_passengers[q * net.arcs + arc]
        clear(w.arc_out, net.arcs)
        for origin in range(net.origins):
            value = spread(net, w, origin, w.arc_in)
            if seeded:
                add_path_seeds(net, w, q, origin, value)
            differentiate_choice(net, w, q, origin, runtime(True), seeded)
            if seeded:
                for k in range(*nodes_of(net, 0, origin)):
                    w.by_path[q * net.paths + k] = value[k]
            if net.live_overlap:
                differentiate_commonality(net, w, q, origin, w.arc_out, value, runtime(True))
            collect(net, w, origin, value, w.arc_out)
        for arc in range(net.arcs):
            out[net.arc_link[arc]] += w.cost_slope[q * net.arcs + arc] * w.arc_out[arc]
