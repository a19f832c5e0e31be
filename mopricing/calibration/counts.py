"""Fitting today's trips, and the path dispersion, to counts; and the elasticity to the response to fuel cost.

Each pair's trips are multiplied by z + √(1 + z²), which is near exp(z) but overshoots less. z adds an effect of the
period, the origin, the destination and the pair. The effects have normal priors about 0, and the counts have errors
with heavy tails. The standard deviations of both are those that best predict each count from the others. L-BFGS finds
the most probable effects, with gradients from the equilibrium's adjoint. It is preconditioned by the curvature that the
problem would have if routes stayed as they are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq, minimize

from mopricing.equilibrium.growth import grow
from mopricing.equilibrium.incidence import incidence
from mopricing.equilibrium.solver import Detail, Solver
from mopricing.errors import InputError, SolveError
from mopricing.model import Array, Scenario
from mopricing.model.parameters import Parameters
from mopricing.model.quantities import travellers
from mopricing.model.scenario import Counts
from mopricing.pricing.problem import PricingProblem
from mopricing.progress import counting
from mopricing.uncertainty.checks import fuel_elasticity


class Deviations(NamedTuple):
    """The standard deviations of the four effects, and the two terms of the variance of a count's error."""

    period: float
    origin: float
    destination: float
    pair: float
    variance_per_vehicle: float  # of a count's error, for each vehicle counted
    least_error: float  # the standard deviation of the error of a count of nothing


EFFECTS = 4  # the first so many fields of `Deviations`
USUAL = Deviations(period=0.3, origin=0.2, destination=0.2, pair=0.2, variance_per_vehicle=3.0, least_error=30.0)
MOST = Deviations(period=1.5, origin=0.7, destination=0.7, pair=0.7, variance_per_vehicle=1e3, least_error=1e4)
LEAST = Deviations(period=0.05, origin=0.01, destination=0.01, pair=0.01, variance_per_vehicle=0.2, least_error=1.0)
# Unless fitted deviations predict clearly better, they only fit noise. Then only pairs move, as in maximum entropy.
BY_PAIR = LEAST._replace(pair=0.5)
CLEARLY_BETTER = np.log(1.5)
STIFFNESS = 150.0  # then the flow, in vehicles an hour, at which a link's gap is closed by half. Set on Fresno's counts
LOOSEST = 30.0  # a small pair's standard deviation, over that of the mean trip's pair
OUTLIER = 5.0  # a count that is missed by this many standard deviations counts half
TIME_ERROR = 0.15  # of an observed time
DISPERSION_DEVIATION, DISPERSION_RANGE = 0.7, np.log(4)  # of its logarithm
TOLD = 0.2  # the data tell the dispersion if they fix its logarithm to this, and move it by twice that error
PASSES, STEPS = 3, 25
MOST_FOR_DEVIATIONS, MOST_FOR_PRECONDITIONER = 300, 2500  # observations


class _Solved(NamedTuple):
    solver: Solver
    flow: Array
    detail: Detail
    values: Array  # of the observations
    slopes: Array  # of each by its link's flow


class _Model:
    """What would be observed, given the effects. The last of them is the logarithm of a factor on the dispersion."""

    def __init__(self, scenario: Scenario, counts: Counts) -> None:
        self.scenario, self.solver, demand = scenario, Solver(scenario), scenario.demand
        flows, times = (np.flatnonzero(~np.isnan(each) & ~counts.held_out) for each in (counts.count, counts.time))
        self.at, self.observed = counts.at[np.append(flows, times)], np.append(counts.count[flows], counts.time[times])
        self.timed = np.arange(len(self.at)) >= len(flows)
        period, pair = np.divmod(np.arange(len(demand.periods) * len(demand.origin)), len(demand.origin))
        groups = [
            np.unique(each, return_inverse=True)[1]
            for each in (period, demand.origin[pair], demand.destination[pair], pair)
        ]
        blocks = [sparse.csr_array((np.ones(len(each)), (np.arange(len(each)), each))) for each in groups]
        sizes = demand.trips.sum(axis=0)  # a survey knows a large pair better, as it has more of its trips
        self.pair_size = np.average(sizes, weights=sizes)
        blocks[-1] = blocks[-1] @ sparse.diags_array(np.minimum(np.sqrt(self.pair_size / sizes), LOOSEST))
        self.effects = sparse.hstack(blocks, format="csr")  # (P W, effects)
        self.kind = np.repeat(np.arange(len(blocks)), [each.shape[1] for each in blocks])
        space = np.array([[who.road_space for who in row] for row in travellers(scenario)])
        self._cars = space[:, None, scenario.paths.mode] / demand.hours[:, None]
        self._links = sparse.csr_array(
            sparse.hstack([sparse.eye_array(len(scenario.network.link_ids))] * len(scenario.modes))
            @ incidence(scenario).T
        )
        self._flow: Array | None = None
        self._sizes = (self.observed + self.solve(np.zeros(len(self.kind) + 1)).values) / 2  # as in the GEH

    def parameters(self, effects: Array) -> Parameters:
        """The factors on the trips and on the path dispersion that the effects stand for."""
        trips = np.exp(np.arcsinh(self.effects @ effects[:-1])).reshape(len(self.scenario.demand.periods), 1, -1)
        dispersion = np.exp(np.clip(effects[-1], -DISPERSION_RANGE, DISPERSION_RANGE))
        return Parameters(trips=trips, path_dispersion=float(dispersion))

    def solve(self, effects: Array) -> _Solved:
        solver = self.solver.under(self.parameters(effects))
        found = solver.solve(np.zeros((1, 0)), self._flow, 1e-6)
        if not found.converged[0]:
            raise SolveError(
                f"{self.scenario.name}: the trips that the counts call for have no equilibrium. Check their units."
            )
        flow = self._flow = found.flow[0]
        detail = solver.detail(np.zeros(0), flow)
        time, slope = detail.link_time.ravel()[self.at], detail.link_slope.ravel()[self.at]
        return _Solved(
            solver, flow, detail, np.where(self.timed, time, flow[self.at]), np.where(self.timed, slope, 1.0)
        )

    def by_pair(self, detail: Detail) -> sparse.csr_array:
        """(P A, P W) the cars that each pair puts on each link."""
        od, pairs = self.scenario.paths.od, len(self.scenario.demand.origin)
        rows = (detail.path_flow * self._cars).sum(axis=0)
        blocks = [self._links @ sparse.csr_array((cars, (np.arange(len(od)), od)), (len(od), pairs)) for cars in rows]
        return sparse.block_diag(blocks, format="csr")

    def _by_effect(self, effects: Array) -> sparse.csr_array:
        """The derivative of the factors' logarithms."""
        return sparse.diags_array(1 / np.hypot(1, self.effects @ effects[:-1])) @ self.effects

    def gradient(self, effects: Array, solved: _Solved, by_value: Array, with_dispersion: bool) -> Array:
        """The derivative by the effects of a function of the observations, whose own derivative is `by_value`."""
        seeds = solved.solver.no_seeds(1)
        seeds.flow[0] = np.bincount(self.at, by_value * solved.slopes, len(solved.flow))
        parameters = ["path_dispersion"] if with_dispersion else []
        adjoint = solved.solver.adjoint(np.zeros((1, 0)), solved.flow[None], seeds, 1e-6, parameters)
        by_trips = adjoint.by_link[0] @ self.by_pair(solved.detail) @ self._by_effect(effects)
        return np.append(by_trips, adjoint.by_parameter.get("path_dispersion", 0.0))

    def jacobian(self, effects: Array, solved: _Solved) -> sparse.csr_array:
        """Of the observations: by the trips' effects with the routes held, and by the dispersion in full."""
        by_trips = sparse.diags_array(solved.slopes) @ self.by_pair(solved.detail)[self.at] @ self._by_effect(effects)
        step = -0.1 if effects[-1] > 0 else 0.1
        nudged = self.solve(np.append(effects[:-1], effects[-1] + step))
        return sparse.hstack(
            [by_trips, sparse.csr_array((nudged.values - solved.values)[:, None] / step)], format="csr"
        )

    def errors(self, deviations: Deviations) -> Array:
        """The standard deviation of each observation."""
        variance = deviations.variance_per_vehicle * self._sizes + deviations.least_error**2
        return np.where(self.timed, TIME_ERROR * self.observed, np.sqrt(variance))


def _some(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))


def _best_deviations(model: _Model, jacobian: sparse.csr_array, gaps: Array) -> tuple[Deviations, float]:
    """The deviations that best predict each observation when it is left out, and the misfit that remains.

    `gaps` are what the effects and the errors must explain. With few counts, the usual deviations prevail. The misfit
    says how many times wider the misses are than the errors allow.
    """
    rows = _some(len(gaps), MOST_FOR_DEVIATIONS)
    parts = (jacobian[rows][:, np.flatnonzero(model.kind == kind)] for kind in range(EFFECTS))
    shapes, gaps = np.array([(part @ part.T).toarray() for part in parts]), gaps[rows]
    units = np.where(
        model.timed, model.observed, model.observed[~model.timed].sum() / max((~model.timed).sum(), 1) + 1
    )[rows]

    def misses(logs: Array) -> tuple[Array, Array]:
        errors = model.errors(Deviations(*np.exp(logs)))[rows]
        precision = np.linalg.inv(np.tensordot(np.exp(2 * logs[:EFFECTS]), shapes, 1) + np.diag(errors**2))
        return precision @ gaps / np.diag(precision), np.diag(precision)

    def error(logs: Array) -> float:
        return float(np.log(np.mean((misses(logs)[0] / units) ** 2) + 1e-4))

    def negative_log_posterior(logs: Array) -> float:
        return len(rows) * error(logs) + ((logs - np.log(USUAL)) ** 2).sum() / 2

    logs = minimize(
        negative_log_posterior, np.log(USUAL), bounds=np.log([LEAST, MOST]).T, method="L-BFGS-B", tol=1e-4
    ).x
    by_pair = np.log(BY_PAIR._replace(least_error=BY_PAIR.pair * np.sqrt(STIFFNESS * model.pair_size)))
    logs = logs if error(logs) + CLEARLY_BETTER < error(by_pair) else by_pair
    missed, precision = misses(logs)
    return Deviations(*np.exp(logs)), max(1.0, float(np.sqrt(np.mean(missed**2 * precision))))


def _improve(model: _Model, effects: Array, free: bool) -> tuple[Array, float]:
    """One pass. Also returns the standard error of the dispersion's logarithm, which moves only if it is `free`."""
    solved = model.solve(effects)
    jacobian = model.jacobian(effects, solved)
    unexplained = model.observed - solved.values + jacobian[:, :-1] @ effects[:-1]
    deviations, misfit = _best_deviations(model, jacobian, unexplained)
    prior = np.append(np.take(deviations, model.kind), DISPERSION_DEVIATION if free else 0.0)
    errors = model.errors(deviations)
    rows = _some(len(errors), MOST_FOR_PRECONDITIONER)
    scaled = (sparse.diags_array(1 / errors) @ jacobian @ sparse.diags_array(prior))[rows]
    strength, basis = np.linalg.eigh((scaled @ scaled.T).toarray())
    root = np.sqrt(1 + np.maximum(strength, 0.0))

    def preconditioned(step: Array) -> Array:
        """(I + SᵀS)^−½ times it, where S is `scaled`."""
        return step - (basis @ (basis.T @ (scaled @ step) / (root * (1 + root)))) @ scaled

    tails = (OUTLIER * misfit) ** 2
    start = np.divide(effects, prior, out=np.zeros_like(prior), where=prior > 0)

    def loss(step: Array) -> tuple[float, Array]:
        standard = start + preconditioned(step)
        try:
            now = model.solve(prior * standard)
        except SolveError:
            return 1e12, np.zeros_like(step)
        gaps, inside = (now.values - model.observed) / errors, free and abs(prior[-1] * standard[-1]) < DISPERSION_RANGE
        slope = model.gradient(prior * standard, now, gaps / (1 + gaps**2 / tails) / errors, inside)
        value = (standard @ standard + tails * np.log1p(gaps**2 / tails).sum()) / 2
        return value, preconditioned(standard + prior * slope)

    found = minimize(loss, np.zeros_like(start), jac=True, method="L-BFGS-B", options={"maxfun": STEPS, "ftol": 1e-4})
    last = np.arange(len(start)) == len(start) - 1
    standard_error = misfit * prior[-1] * np.linalg.norm(preconditioned(last.astype(float)))
    return prior * (start + preconditioned(found.x)), float(standard_error)


def held_out(counts: Counts, share: float, seed: int) -> Counts:
    """With that share held out, one from each run of counts of like size, unless the table holds some out itself."""
    if counts.held_out.any():
        return counts
    order, rng = np.argsort(counts.count, kind="stable"), np.random.default_rng(seed)
    runs = np.array_split(order, number) if (number := min(int(share * len(order)), len(order) - 1)) else []
    return replace(counts, held_out=np.isin(np.arange(len(order)), [rng.choice(run) for run in runs]))


def fit_to_counts(scenario: Scenario, counts: Counts) -> tuple[Scenario, float | None]:
    """The fitted scenario, and the factor on its path dispersion if the counts could tell one."""
    if counts.held_out.all():
        raise InputError("Every count is held out, so there is none to fit. Set some held_out cells to false.")
    model = _Model(scenario, counts)
    effects, free = np.zeros(len(model.kind) + 1), False
    for number in counting(range(PASSES), "Fitting", "passes"):
        improved, error = _improve(model, effects, free or number == 1)
        free |= number == 1 and error < TOLD and abs(improved[-1]) > 2 * max(error, TOLD / 2)
        effects = improved if free or number != 1 else effects
        if scenario.path_search.missed and number < PASSES - 1:
            with_trips = Parameters(trips=model.parameters(effects).trips).applied_to(scenario)
            scenario = replace(scenario, paths=grow(with_trips).paths)
            model = _Model(scenario, counts)
    parameters = model.parameters(effects)
    return replace(parameters.applied_to(scenario), counts=counts), parameters.path_dispersion if free else None


def fit_elasticity(problem: PricingProblem, wanted: float) -> PricingProblem:
    """With the elasticities of trips scaled so that car-km have the `wanted` one to the cost of fuel."""
    scenario, flow = problem.scenario, problem.model.reference.flow[0]
    given = scenario.demand.elasticity if scenario.demand.elastic else -1.0 * (scenario.demand.by_period > 0)
    unit = replace(
        scenario,
        demand=replace(scenario.demand, elasticity=given / -np.average(given, weights=scenario.demand.by_period)),
    )

    with_unit_elasticity = problem.on_scenario(unit, flow)

    def reached(size: float) -> float:
        return fuel_elasticity(with_unit_elasticity.under(Parameters(elasticity=size)))

    if not (strongest := reached(10.0)) < wanted <= (weakest := reached(0.0)):
        raise InputError(
            f"{scenario.name}: no elasticity of trips gives car-km one of {wanted:g} to the cost of fuel. It is "
            f"{reached(0.0):z.2f} with fixed trips, and {strongest:z.2f} at -10. Check the vehicles' unit_price."
        )
    size = brentq(lambda size: reached(size) - wanted, 0.0, 10.0, xtol=1e-4) if wanted < weakest else 0.0
    return with_unit_elasticity.under(Parameters(elasticity=float(f"{size:.3g}")))
