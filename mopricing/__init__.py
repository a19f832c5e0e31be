"""Multi-objective design of congestion prices. The names in `__all__` are public; the modules are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mopricing import display
from mopricing.version import __version__ as __version__

if TYPE_CHECKING:
    from mopricing.api import (
        build_problem,
        calibrate,
        check_design,
        export_tolls,
        get_problem,
        grow_paths,
        save_problem,
        stress_test,
        unlisted_share,
    )
    from mopricing.app.observed import with_observed_routes
    from mopricing.app.quotes import quote
    from mopricing.app.wallets import bill
    from mopricing.errors import InputError, ModelWarning, SolveError
    from mopricing.pricing.classical import benchmarks
    from mopricing.pricing.custom import CustomObjective
    from mopricing.pricing.design import Design
    from mopricing.pricing.problem import PricingProblem
    from mopricing.report.brief import write_report
    from mopricing.report.explorer import write_explorer
    from mopricing.report.figures import plot_design, plot_front, plot_history, plot_map, plot_parallel, save_figure
    from mopricing.runs import find_front, front_from, open_run, save_run
    from mopricing.search.algorithms import GuidedNSGA3
    from mopricing.search.choosing import find_design, least_revenue_design
    from mopricing.search.comparing import indicators
    from mopricing.search.front import Front
    from mopricing.search.operators import DescentMutation, PriceSampling, RevenueRepair

__all__ = [
    "CustomObjective",
    "DescentMutation",
    "Design",
    "Front",
    "GuidedNSGA3",
    "InputError",
    "ModelWarning",
    "PriceSampling",
    "PricingProblem",
    "RevenueRepair",
    "SolveError",
    "benchmarks",
    "bill",
    "build_problem",
    "calibrate",
    "check_design",
    "export_tolls",
    "find_design",
    "find_front",
    "front_from",
    "get_problem",
    "grow_paths",
    "indicators",
    "least_revenue_design",
    "open_run",
    "plot_design",
    "plot_front",
    "plot_history",
    "plot_map",
    "plot_parallel",
    "quote",
    "save_figure",
    "save_problem",
    "save_run",
    "stress_test",
    "unlisted_share",
    "with_observed_routes",
    "write_explorer",
    "write_report",
]

# Searched in order on first use, so that the command line starts without numba, pandas or pymoo.
_HOMES = (
    "errors",
    "pricing.custom",
    "api",
    "search.comparing",
    "search.choosing",
    "runs",
    "app.observed",
    "app.quotes",
    "app.wallets",
    "search.algorithms",
    "search.operators",
    "report.explorer",
    "report.figures",
    "report.brief",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"mopricing.{home}"), name):
                return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module 'mopricing' has no attribute '{name}'")


def _render(subject: object, form: display.Form) -> str:
    from mopricing.report.notebook import render  # slow to import, so it waits until something is shown

    return render(subject, form)


display.install(_render)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
