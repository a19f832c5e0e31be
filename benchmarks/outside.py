"""Checks against things outside the model: another solver (`pip install pytraf`), and traffic counts."""

import contextlib
import io
import re
import statistics
import warnings
from pathlib import Path

import common  # isort: split

import numpy as np
import public_networks
from outside_checks import deterministic_saving, spoilt_by_origin, with_broken_sensors

import mopricing

NETWORKS = ("SiouxFalls", "Anaheim", "Berlin-Tiergarten", "Winnipeg", "Berlin-Mitte")
SPLITS = 8


def _imported(name: str) -> mopricing.PricingProblem:
    """With the import's defaults, but for fixed demand and free fuel."""
    with contextlib.redirect_stdout(io.StringIO()):
        out = Path(common.SCRATCH.name) / f"{name}-with-fixed-demand"
        folder = public_networks.import_network(name, out, "--elasticity", 0, "--force")
    text = re.sub(r"(unit_price|unit_tax) = [\d.]+", r"\1 = 0", (folder / "problem.toml").read_text("utf-8"))
    (folder / "problem.toml").write_text(text, "utf-8")
    return mopricing.get_problem(folder, objectives=["travel_time", "welfare_loss"])


def _solver(names: list[str]) -> None:
    rows = [["Network", "Paths", "Time saved", "in pytraf", "Kept"]]
    for name in names:
        design = mopricing.find_design(_imported(name), {"welfare_loss": 1})
        promised = -design.objectives["travel_time"]
        found = deterministic_saving(design, Path(common.SCRATCH.name) / f"{name}-tolls")
        cells = [f"{promised:.2%}", f"{found:.2%}", f"{found / promised:.0%}"]
        rows.append([name, f"{len(design.problem.scenario.paths):,}", *cells])
    common.show("The design of greatest welfare, with fixed demand and free fuel", rows)


def _row(name: str, fits: list[dict]) -> list[str]:
    before, after = (
        np.array([fit[stage]["held_out"]["relative_rmse"] for fit in fits]) for stage in ("before", "after")
    )
    falls, moved = 1 - after / before, statistics.mean(fit["trips"]["moved"] for fit in fits)
    spread = f" ({falls.min():.0%} to {falls.max():.0%})" * (len(fits) > 1)
    return [name, f"{before.mean():.1%}", f"{after.mean():.1%}", f"{falls.mean():.0%}{spread}", f"{moved:.0%}"]


def _counts(names: list[str]) -> None:
    rows = [["Network", "Before", "After", "Fall", "Trips moved"]]
    for name in names:
        if name == "Fresno":
            problem = mopricing.get_problem(folder := public_networks.FOLDER / name)
            fits = [mopricing.calibrate(problem, folder / "counts.csv", seed=seed) for seed in range(1, SPLITS + 1)]
            rows.append(_row(name, [fit.to_dict() for fit in fits]))
            continue
        spoilt, counts = spoilt_by_origin(_imported(name))
        for label, table in ((name, counts), (f"{name}, a tenth dead or doubled", with_broken_sensors(counts))):
            rows.append(_row(label, [mopricing.calibrate(spoilt, table).to_dict()]))
    common.show("RMSE on held-out counts, over their mean", rows)


def main(names: list[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mopricing.ModelWarning)
        _solver(common.at_hand([name for name in NETWORKS if name in (names or NETWORKS)]))
        _counts(common.at_hand([name for name in ("Fresno", "Anaheim", "Winnipeg") if not names or name in names]))
