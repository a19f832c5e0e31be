"""The parts of our search as operators that any pymoo algorithm can take."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.mutation.pm import PM

from mopricing.model import Array
from mopricing.search import boundary_moves
from mopricing.search.choosing import check_problem
from mopricing.search.descent import Budget, descend
from mopricing.search.landscape import Landscape
from mopricing.search.tuning import NUDGE


class _Operator:
    _landscape: Landscape | None = None

    def landscape(self, problem: Any) -> Landscape:
        problem = getattr(problem, "inner", problem)  # `find_front` wraps it, to keep what is evaluated
        check_problem(problem)
        if self._landscape is None or self._landscape.problem is not problem:
            self._landscape = Landscape(problem)
        return self._landscape


class PriceSampling(_Operator, Sampling):
    """A first population of no prices, and of random ones at scales down to 3% of their bounds.

    Args:
        None.

    Returns:
        A pymoo Sampling, for an algorithm's `sampling=`.

    Example:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> algorithm = NSGA2(pop_size=20, sampling=mopricing.PriceSampling())
        >>> len(mopricing.find_front(mopricing.get_problem(), algorithm=algorithm, generations=2)) > 1
        True
    """

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        landscape = self.landscape(problem)
        drawn = landscape.thin(landscape.scatter(n_samples - 1, np.random.default_rng(random_state)))
        return np.vstack([landscape.problem.no_prices, drawn])


class RevenueRepair(_Operator, Repair):
    """Brings each design within `max_tolled` and the limits on revenue, by nearly the same amount on every trip.

    It solves equilibria of its own, which pymoo does not count.

    Args:
        None.

    Returns:
        A pymoo Repair, for an algorithm's `repair=`.

    Example:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> neutral = mopricing.get_problem(revenue_neutral=True)
        >>> result = minimize(neutral, NSGA2(pop_size=20, repair=mopricing.RevenueRepair()), ("n_gen", 2), seed=1)
        >>> result.X is not None
        True
    """

    def _do(self, problem: Any, X: Array, **kwargs: Any) -> Array:
        landscape = self.landscape(problem)
        prices = landscape.thin(np.clip(X.astype(float), landscape.lower, landscape.upper))
        if np.isfinite(landscape.problem.revenue_band).any():
            return landscape.repair(landscape.problem.assess(prices))[0].prices
        return prices


class DescentMutation(_Operator, Mutation):
    """Polynomial mutation, after which some children descend on exact gradients, each under weights of its own.

    A searched boundary moves by patches. A descent solves up to 25 equilibria, which pymoo does not count.

    Args:
        share: Of the children that descend.

    Returns:
        A pymoo Mutation, for an algorithm's `mutation=`.

    Example:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> algorithm = NSGA2(pop_size=40, mutation=mopricing.DescentMutation(share=0.5))
        >>> front = mopricing.find_front(mopricing.get_problem(), algorithm=algorithm, generations=3)
        >>> bool(front.objectives[:, 0].min() < -0.6)
        True
    """

    def __init__(self, share: float = 0.1) -> None:
        super().__init__()
        self.share = share

    def _do(self, problem: Any, X: Array, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        landscape, rng = self.landscape(problem), np.random.default_rng(random_state)
        inner, count = landscape.problem, len(landscape.problem.measured)
        children, charges = landscape.thin(PM(eta=20)._do(problem, X, random_state=rng)), len(inner.elements)
        if inner.boundaries:
            levels = np.rint(X[:, charges:])
            children[:, charges:] = boundary_moves.children(inner.boundaries, levels, rng.permutation(levels), rng)
        if count and len(rows := np.flatnonzero(rng.random(len(X)) < self.share)):
            weights = np.pad(rng.dirichlet(np.full(count, 0.5), len(rows)), ((0, 0), (0, inner.n_obj + 1 - count)))
            support = children[rows] != 0 if landscape.sparse else None
            children[rows] = descend(landscape, children[rows], weights, NUDGE, Budget(), support).prices
        return children
