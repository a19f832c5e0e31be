"""A whole region: Austin beside pytraf, and Chicago Sketch beside an earlier commit, as processes that take turns.

Unix only, for the memory. With --networks Austin-planning, the import's own defaults are run too, which is slow.
"""

import os
import shutil
import statistics
from collections.abc import Callable, Mapping
from pathlib import Path

import common
import moocore
import numpy as np
import pandas as pd
import release
from scale import Cost, run

import mopricing

ROUNDS = int(os.environ.get("ROUNDS", "3"))
SCRATCH = Path(common.SCRATCH.name)
CACHE, OUT = SCRATCH / "cache", SCRATCH / "run"
PYTRAF = """
import sys, pytraf
network = pytraf.Network.from_tntp(sys.argv[1] + "_net.tntp")
network.assign(pytraf.Demand.from_tntp(network, sys.argv[1] + "_trips.tntp"), gap=1e-4, max_iter=2000)
"""
REFERENCE = "import sys, mopricing; print(len(mopricing.get_problem(sys.argv[1]).scenario.paths))"


def _ours(*arguments: object, cached: bool = False, tree: Path = release.ROOT) -> Cost:
    for folder in (OUT,) if cached else (OUT, CACHE):
        shutil.rmtree(folder, ignore_errors=True)
    return run(*arguments, cwd=tree, env={**os.environ, "PYTHONPATH": str(tree), "MOPRICING_CACHE": str(CACHE)})


def _front(source: object, scheme: str, *more: object, tree: Path = release.ROOT) -> Cost:
    """With the designs, their exact hypervolume and the folder's size as its output."""
    cost = _ours("-m", "mopricing", "front", source, "--scheme", scheme, "--out", OUT, *more, tree=tree)
    objectives = pd.read_csv(OUT / "front.csv").iloc[:, 1:6].to_numpy()
    size = sum(file.stat().st_size for file in OUT.rglob("*")) / 1e6
    volume = moocore.hypervolume(objectives, ref=np.ones(5))
    return cost._replace(output=f"{len(objectives)} designs, hypervolume {volume:.3f}, {size:.0f} MB saved")


def _compare(title: str, jobs: Mapping[str, Callable[[], Cost]], rounds: int = ROUNDS) -> None:
    """The first job is the baseline."""
    found = [[job() for job in jobs.values()] for _ in range(rounds)]
    rows = [["", "Seconds", "Over the first", "Peak MB", ""]]
    for name, costs in zip(jobs, zip(*found, strict=True), strict=True):
        seconds = [each.seconds for each in costs]
        ratio, peak = common.ratio(seconds, [each[0].seconds for each in found]), max(c.megabytes for c in costs)
        rows.append(
            [name, f"{statistics.median(seconds):.1f}", f"{ratio:.2f}", f"{peak:,.0f}", costs[0].output.strip()]
        )
    common.show(f"{title}, medians of {rounds}", rows)


def _austin(source: str, title: str, **more: Callable[[], Cost]) -> None:
    jobs = {
        "pytraf": lambda: run("-c", PYTRAF, common.public_networks.FOLDER / "Austin" / "Austin"),
        "reference": lambda: _ours("-c", REFERENCE, source),
        "again": lambda: _ours("-c", REFERENCE, source, cached=True),
        "front, one price": lambda: _front(source, "distance"),
    }
    _compare(title, jobs | more)


def _tenth(folder: Path) -> Path:
    """The same network with every tenth OD pair, each with ten times its trips."""
    small = folder.with_name(f"{folder.name}-tenth")
    small.mkdir()
    for file in folder.iterdir():
        (small / file.name).write_bytes(file.read_bytes())
    demand = pd.read_csv(folder / "demand.csv").iloc[::10]
    demand.assign(trips=10 * demand["trips"]).to_csv(small / "demand.csv", index=False)
    return small


def _lone_solve(source: str) -> None:
    problem = mopricing.get_problem(source, scheme="distance")

    def solve(threads: int) -> None:
        problem.model.solver.threads = threads
        problem.model.equilibria(np.array([[0.1]]))

    times = common.paired({"one": lambda: solve(1), "two": lambda: solve(2)})
    print(f"\nA lone solve on two cores is {common.ratio(times['one'], times['two']):.2f} times as fast as on one.")


def main(names: list[str] | None = None) -> None:
    names, earlier = names or ["Chicago-Sketch", "Austin"], release.checkout(release.COMMIT)
    warm_up = "import sys, mopricing; p = mopricing.get_problem(sys.argv[1]); p.gradients(); p.gradients([p.xl] * 8)"
    if "Chicago-Sketch" in names and common.at_hand(["Chicago-Sketch"]):
        source = release.imported("Chicago-Sketch", earlier)
        for tree in (earlier, release.ROOT):  # so that nothing below compiles
            _ours("-c", warm_up, source, tree=tree)
            _front("nguyen-dupuis", "road", "--generations", 1, tree=tree)
        jobs = {
            f"road, commit {release.COMMIT}": lambda: _front(source, "road", tree=earlier),
            "road": lambda: _front(source, "road"),
        }
        _compare("Fronts of Chicago Sketch", jobs)
        _compare("Its trip prices", {"trip": lambda: _front(source, "trip")}, rounds=1)
    if "Austin" in names and common.at_hand(["Austin"]):
        source = common.source("Austin")
        tenth = _tenth(Path(source))
        _ours("-c", warm_up, tenth)
        _austin(source, "Austin", **{"reference, a tenth of the pairs": lambda: _ours("-c", REFERENCE, tenth)})
        _lone_solve(source)
    if "Austin-planning" in names and common.at_hand(["Austin"]):
        folder = common.public_networks.import_network("Austin", SCRATCH / "planning")
        _austin(str(folder), "Austin with the import's defaults")
