"""Trip pricing: its net benefit beside road pricing's, and the cost of billing recorded trips."""

import contextlib
import io
import time
import warnings
from pathlib import Path

import common  # isort: split

import numpy as np
import pandas as pd
import public_networks
from scale import run

import mopricing

SCRATCH = Path(common.SCRATCH.name)
NETWORKS = ("SiouxFalls", "Anaheim", "Berlin-Tiergarten", "Winnipeg")
PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], dtype=str).to_csv(sys.argv[2], index=False)"


def _imported(name: str) -> Path:
    with contextlib.redirect_stdout(io.StringIO()):
        return public_networks.import_network(name, SCRATCH / name, "--force")


def against_road_pricing(names: list[str]) -> None:
    rows = [["Network", "Road pricing", "Seconds", "Trip pricing", "Seconds"]]
    for name in names:
        folder, cells = _imported(name), []
        for scheme in ("road", "trip"):
            start = time.perf_counter()
            design = mopricing.find_design(mopricing.get_problem(folder, scheme=scheme))
            cells += [f"{design.totals['net_benefit']:,.0f}", f"{time.perf_counter() - start:.0f}"]
        rows.append([name, *cells])
    common.show("The greatest net benefit, with the import's defaults", rows)


def billing() -> None:
    """Whole processes, on trips that are drawn from Anaheim's paths. Each traveller makes ten."""
    problem, rng = mopricing.get_problem(_imported("Anaheim"), scheme="trip"), np.random.default_rng(0)
    mopricing.save_problem(problem, SCRATCH / "billed")
    pd.DataFrame({"element": problem.elements, "price": rng.uniform(0, 0.1, problem.n_var)}).to_csv(
        SCRATCH / "prices.csv", index=False
    )
    paths, ids = problem.scenario.paths, np.array(problem.scenario.network.link_ids)
    routes = np.array([" ".join(ids[paths.links_of(k)]) for k in range(len(paths))], object)
    rows = [["Trips", "Seconds", "Over pandas'", "Peak MB"]]
    for count in (250_000, 1_000_000):
        trips, out = SCRATCH / "trips.csv", SCRATCH / "wallets.csv"
        pd.DataFrame({"traveller": rng.integers(count // 10, size=count), "links": rng.choice(routes, count)}).to_csv(
            trips, index=False
        )
        baseline = run("-c", PANDAS, trips, SCRATCH / "copy.csv")
        given = SCRATCH / "billed", "--prices", SCRATCH / "prices.csv"
        cost = run("-m", "mopricing", "bill", *given, "--trips", trips, "--out", out)
        rows.append(
            [f"{count:,}", f"{cost.seconds:.1f}", f"{cost.seconds / baseline.seconds:.2f}", f"{cost.megabytes:,.0f}"]
        )
    common.show("`bill`, beside pandas reading and writing the same trips", rows)


def main(names: list[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mopricing.ModelWarning)
        if common.at_hand(["Anaheim"]):
            billing()
        against_road_pricing(common.at_hand(names or list(NETWORKS)))
