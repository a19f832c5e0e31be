"""This checkout against an earlier commit, on the same problem files, in one-thread processes that take turns."""

import io
import os
import subprocess
import sys
import tarfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import common
import tomli_w

import mopricing
from mopricing.bundled import bundled_problems

COMMIT = "99f2161"
ROOT = Path(__file__).resolve().parents[1]
DESIGNS = {
    "nguyen-dupuis": 20_000,
    "nguyen-dupuis-multimodal": 20_000,
    "riverton": 208,
    "SiouxFalls": 208,
    "Anaheim": 208,
    "Chicago-Sketch": 24,
}

# Only public names, so that it runs on any release. It does the job that each line names, and answers with a line.
WORKER = """
import sys, warnings
import numpy as np
import mopricing
warnings.simplefilter("ignore")
problem, count = mopricing.get_problem(sys.argv[1]), int(sys.argv[2])
designs = np.random.default_rng(1).uniform(problem.xl, problem.xu, (count, problem.n_var)) * 0.3
batches = np.array_split(designs, -(-count // 208))
for job in sys.stdin:
    if job.strip() == "evaluate":
        print(sum(problem.evaluate(batch)[0].sum() for batch in batches), flush=True)
    else:
        print(sum(problem.gradients(batch)["travel_time"].sum() for batch in batches[:20]), flush=True)
"""


@cache
def checkout(commit: str) -> Path:
    folder = Path(common.SCRATCH.name) / commit
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def imported(name: str, tree: Path) -> str:
    """As that tree's importer writes it, so that both can read it."""
    if name in bundled_problems():
        return name
    folder, script = tree / name, "import sys, public_networks; public_networks.import_network(*sys.argv[1:])"
    environment = {**os.environ, "PYTHONPATH": str(tree), "MOPRICING_NETWORKS": str(common.public_networks.FOLDER)}
    command = [sys.executable, "-c", script, name, str(folder)]
    subprocess.run(command, cwd=tree / "tests", env=environment, check=True, stdout=subprocess.DEVNULL)
    return str(folder)


@contextmanager
def worker(tree: Path, source: str, count: int) -> Iterator[subprocess.Popen[str]]:
    environment = {**os.environ, "PYTHONPATH": str(tree), "MOPRICING_THREADS": "1"}
    command, pipe = [sys.executable, "-c", WORKER, source, str(count)], subprocess.PIPE
    with subprocess.Popen(command, cwd=tree, env=environment, stdin=pipe, stdout=pipe, text=True) as process:
        yield process


def ask(process: subprocess.Popen[str], job: str) -> float:
    print(job, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def two_periods(name: str) -> str:
    """The same paths with a peak and a shoulder, elastic demand and retiming."""
    folder, problem = Path(common.SCRATCH.name) / f"{name}-day", common.problem(name)
    mopricing.save_problem(problem, folder)
    keys = tomllib.loads((folder / "problem.toml").read_text("utf-8"))
    keys["periods"] = {"peak": {"hours": 2, "factor": 1.0}, "shoulder": {"hours": 3, "factor": 0.6}}
    keys["demand"]["elasticity"] = -0.3
    keys["behaviour"]["period_dispersion"] = 2 * problem.scenario.behaviour.outer_scale
    (folder / "problem.toml").write_text(tomli_w.dumps(keys), "utf-8")
    return str(folder)


def main(names: list[str] | None = None) -> None:
    earlier = checkout(COMMIT)
    rows = [["Network", "Evaluate", "Gradients", "Two elastic periods: evaluate", "Gradients"]]
    for name in common.at_hand(names or list(DESIGNS)):
        count, source, times = DESIGNS[name], imported(name, earlier), {}
        with (
            worker(earlier, source, count) as then,
            worker(ROOT, source, count) as now,
            worker(ROOT, two_periods(name), count) as day,
        ):
            for job in ("evaluate", "gradients"):
                assert abs(ask(now, job) / ask(then, job) - 1) < 1e-6
                jobs = {key: partial(ask, each, job) for key, each in (("then", then), ("now", now), ("day", day))}
                times[job] = common.paired(jobs, 3 if count < 100 else 9 if count < 1000 else 45)
        ratios = (common.ratio(each[key], each["then"]) for key in ("now", "day") for each in times.values())
        rows.append([name, *(f"{value:.2f}" for value in ratios)])
    common.show(f"Time on one core, over that of commit {COMMIT} with one period and fixed demand", rows)
