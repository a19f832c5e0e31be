"""One design in full, with its indicators and flows; and rows of designs as the searches keep them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mopricing.display import render
from mopricing.model import Array

NOISE = 1e-7  # a design that sits on a limit may land this far past it when it is solved again


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """One value for each price, and what comes of it. Times in its tables are in minutes.

    Get one from `find_design`, `Front.pick` or `PricingProblem.describe`. Its attributes include `objectives`, `totals`
    and `prices`, and docs/python.md lists them all.

    Example:
        >>> roads = mopricing.get_problem("nguyen-dupuis", scheme="road")
        >>> design = roads.describe({"A-2": 1.0})
        >>> design.feasible, design.net_revenue > 0
        (True, True)
    """

    objectives: dict[str, float]
    net_revenue: float
    converged: bool
    gap: float
    violations: dict[str, str]  # in words, by constraint
    totals: dict[str, float]
    prices: pd.Series
    paths: pd.DataFrame
    links: pd.DataFrame
    modes: pd.DataFrame
    periods: pd.DataFrame
    gains: pd.DataFrame
    id: int | None = None  # its number in a run
    appraisal: pd.DataFrame = field(default_factory=pd.DataFrame)
    classes: pd.DataFrame = field(default_factory=pd.DataFrame)
    zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    boundary: list[str] | None = None  # the nodes inside its cordon or area
    inner_boundary: list[str] | None = None
    surplus_is_exact: bool = True  # or else consumer surplus, welfare and net benefit rest on the rule of a half
    problem: Any = None  # the PricingProblem; a pickled design leaves it behind

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "problem": None}

    def __repr__(self) -> str:
        return render(self, "summary")

    def __str__(self) -> str:
        return render(self, "text") if self.problem else repr(self)

    def _repr_html_(self) -> str | None:
        return render(self, "html") if self.problem else None

    @property
    def feasible(self) -> bool:
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it.

        Returns:
            A dict, in which a number that is not finite is None.

        Example:
            >>> problem = mopricing.get_problem("two-link")
            >>> problem.describe().to_dict()["converged"]
            True
        """

        def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
            return table.astype(object).where(table.replace([np.inf, -np.inf], np.nan).notna(), None).to_dict("records")

        def finite(values: dict[str, float]) -> dict[str, float | None]:
            return {name: value if np.isfinite(value) else None for name, value in values.items()}

        return {
            "design": self.id,
            "objectives": finite(self.objectives),
            **finite({"net_revenue": self.net_revenue, "gap": self.gap}),
            "converged": self.converged,
            "feasible": self.feasible,
            "violations": self.violations,
            "totals": finite(self.totals),
            "surplus_is_exact": self.surplus_is_exact,
            "prices": self.prices.to_dict(),
            **{key: nodes for key in ("boundary", "inner_boundary") if (nodes := getattr(self, key))},
            "modes": records(self.modes),
            "periods": records(self.periods),
            "appraisal": records(self.appraisal),
            "classes": records(self.classes),
            "zones": records(self.zones),
            "paths": records(self.paths),
            "links": records(self.links),
        }


class Designs(NamedTuple):
    """Evaluated designs, a row for each."""

    prices: Array
    objectives: Array
    violations: Array  # by `constraint_names`; met at or below zero
    revenue: Array
    flow: Array
    trips_lost: Array

    @property
    def size(self) -> int:
        return len(self.prices)

    @property
    def violation(self) -> Array:
        return np.maximum(self.violations, 0.0).sum(axis=1)

    @property
    def solved(self) -> Array:
        """Whether each design's equilibrium was found."""
        return self.violations[:, 0] <= 0

    def take(self, rows: Array | slice | list[int]) -> "Designs":
        return Designs(*(field[rows] for field in self))

    @staticmethod
    def join(parts: Iterable["Designs"]) -> "Designs":
        return Designs(*map(np.concatenate, zip(*parts, strict=True)))
