"""The model of docs/model.md in plain NumPy with dense matrices. It shares no code with the package."""

import numpy as np
from scipy.optimize import root


def _logit(utility, groups, scale):
    """Shares and logsums within groups, given as a (groups, members) mask, for each row of `utility`."""
    masked = np.where(groups, utility[:, None, :], -np.inf)
    top = masked.max(axis=2, keepdims=True)
    weights = np.exp((masked - top) / scale)
    total = weights.sum(axis=2, keepdims=True)
    return (weights / total).sum(axis=1), (top + scale * np.log(total))[..., 0]


class PlainModel:
    def __init__(self, scenario):
        s, net, paths = scenario, scenario.network, scenario.paths
        self.s, self.net, self.b = s, net, s.behaviour
        self.uses = np.zeros((len(paths), len(net.link_ids)))
        for k in range(len(paths)):
            self.uses[k, paths.links_of(k)] = 1
        self.length = self.uses @ net.length
        pairs, self.group = np.unique(np.column_stack([paths.od, paths.mode]), axis=0, return_inverse=True)
        self.in_group = self.group == np.arange(len(pairs))[:, None]
        self.in_od = pairs[:, 0] == np.arange(len(s.demand.origin))[:, None]
        self.constant = np.array([s.modes[m].constant for m in pairs[:, 1]])
        self.of_mode = (paths.mode == np.arange(len(s.modes))[:, None])[:, :, None] * self.uses  # (M, K, A)
        self.congested = np.array([m.congested for m in s.modes])[:, None]
        speed = np.where(np.isnan(net.speed), np.array([m.speed or np.nan for m in s.modes])[:, None], net.speed)
        self.own_time = np.where(np.isnan(speed), net.free_flow_time, net.length / speed)

        def layers(value):
            return np.array([[value(u, m, s.vehicle(u, m)) for m in s.modes] for u in s.classes], float)[..., None]

        occupancy = layers(lambda u, m, v: u.occupancy.get(m.name, m.occupancy))
        self.curve = [layers(lambda u, m, v, i=i: v.consumption[i]) for i in range(3)]
        self.top_speed, self.fuel_price = layers(lambda u, m, v: v.top_speed), layers(lambda u, m, v: v.unit_price)
        self.time_value = layers(lambda u, m, v: m.time_coefficient * u.value_of_time)
        self.kwh = layers(lambda u, m, v: v.kwh_per_unit) / occupancy
        self.cars = (layers(lambda u, m, v: v.pce * m.congested) / occupancy)[:, paths.mode, 0]
        self.wait = np.array([s.modes[m].wait_hours for m in paths.mode]) * self.b.wait_share
        once = layers(
            lambda u, m, v: m.time_coefficient * u.value_of_waiting * m.wait_hours * self.b.wait_share + m.fare
        )
        per_km = np.array([s.modes[m].fare_per_km for m in paths.mode])
        self.fixed = once[:, paths.mode, 0] + per_km * self.length + paths.extra_cost
        self.free_overlap = self.overlap(self.costs(np.zeros(len(net.link_ids)))[0])

    def costs(self, flow):
        net = self.net
        bpr = net.free_flow_time * (1 + net.alpha * (np.maximum(flow, 0) / net.capacity) ** net.beta)
        time = np.where(self.congested, bpr, self.own_time)
        speed = np.minimum(net.length / np.maximum(time, 1e-100), self.top_speed)
        fuel = (self.curve[0] + self.curve[1] * speed + self.curve[2] * speed**2) * net.length * net.energy_factor
        return self.time_value * time + self.fuel_price * fuel + self.congested * net.toll, time, self.kwh * fuel

    def along(self, by_link):
        return np.einsum("qma,mka->qk", by_link, self.of_mode)

    def overlap(self, cost):
        shared = np.einsum("qma,mka,ja->qkj", cost, self.of_mode, self.uses) * (self.group[:, None] == self.group)
        own = np.sqrt(np.einsum("qkk->qk", shared))
        terms = (shared / own[:, :, None] / own[:, None, :]) ** self.b.commonality_exponent
        return self.b.overlap_weight * np.log(terms.sum(axis=2))

    def choose(self, flow, price):
        b, cost = self.b, self.costs(flow)[0]
        utility = -(self.along(cost) + self.fixed + price)
        if b.commonality != "none":
            utility = utility - (self.overlap(cost) if b.commonality == "congested" else self.free_overlap)
        share, logsum = _logit(utility, self.in_group, b.path_dispersion)
        if b.inner_scale != b.path_dispersion:
            logsum = _logit(utility, self.in_group, b.inner_scale)[1]
        mode_share, top = _logit(logsum + self.constant, self.in_od, b.outer_scale)
        riders = self.s.demand.trips[:, self.s.paths.od] * mode_share[:, self.group] * share
        return riders, top, (logsum + self.constant) @ self.in_od.T

    def loading(self, flow, price):
        return (self.choose(flow, price)[0] * self.cars).sum(axis=0) @ self.uses

    def gap(self, flow, price):
        return np.abs(flow - self.loading(flow, price)).sum() / flow.sum()

    def equilibrium(self, price):
        flow = np.zeros(self.uses.shape[1])
        for step in range(1, 200):
            flow += (self.loading(flow, price) - flow) / step
        flow = root(lambda f: f - self.loading(f, price), flow, tol=1e-14).x
        assert self.gap(flow, price) < 1e-11
        return flow

    def outcome(self, price):
        flow = self.equilibrium(price)
        (cost, time, energy), (riders, logsum, mode_sum) = self.costs(flow), self.choose(flow, price)
        spent = riders * (self.along(cost) + self.fixed)
        return {
            "flow": flow,
            "riders": riders,
            "logsum": logsum,
            "mode-sum": mode_sum,
            "spent": spent @ (self.in_od @ self.in_group).T,
            "generalised_cost": spent.sum(),
            "travel_time": (riders * (self.along(time[None]) + self.wait)).sum(),
            "energy": (riders * self.along(energy)).sum(),
            "net_revenue": (riders * price).sum(),
        }

    def objectives(self, price):
        """Every objective by name, with the outcome and the mean unit satisfaction over the reference's."""
        b, trips, paths = self.b, self.s.demand.trips, self.s.paths
        today, then = self.outcome(0.0), self.outcome(price)
        counted = self.congested[paths.mode, 0] if b.unit_length == "road-paths" else np.ones(len(paths), bool)
        length = np.array([self.length[counted & (paths.od == w)].mean() for w in range(trips.shape[1])])
        weight = trips / trips.sum() if b.weight_by_demand else np.full(trips.shape, 1 / trips.size)

        def levels(outcome):
            if b.satisfaction == "cost":
                s = -today["spent"] / trips + outcome["logsum"] - today["logsum"]
            else:
                s = outcome[b.satisfaction] / b.outer_scale
            unit = s / length
            mean, u, w = (unit * weight).sum(), unit.ravel(), weight.ravel()
            by_class, by_od = np.average(unit, 1, weight), np.average(unit, 0, weight)
            return unit, {
                **{name: outcome[name] for name in ("travel_time", "energy", "generalised_cost")},
                "perceived_cost": -(s * weight).sum(),
                "social_inequity": weight.sum(1) @ np.abs(by_class / mean - 1),
                "spatial_inequity": weight.sum(0) @ np.abs(by_od / mean - 1),
                "combined_inequity": w @ np.abs(u / mean - 1),
                "gini": w @ np.abs(u[:, None] - u) @ w / 2 / abs(mean),
            }

        (unit0, before), (unit, after) = levels(today), levels(then)
        found = {name: (after[name] - before[name]) / abs(before[name]) for name in before}
        if b.perceived_cost == "exponential":
            found["perceived_cost"] = weight.sum(0) @ np.exp(-(unit - unit0).sum(axis=0)) - 1
        welfare = (trips * (then["logsum"] - today["logsum"])).sum() + then["net_revenue"]
        found["welfare_loss"] = -welfare / today["generalised_cost"]
        return found, then, (unit * weight).sum() / (unit0 * weight).sum()
