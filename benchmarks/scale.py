"""Whole commands, as a user runs them: their time and peak memory. Memory is measured on Unix only."""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import common
import numpy as np
import pandas as pd


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(*arguments: object, **options: Any) -> Cost:
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True, **options
    ) as process:
        assert process.stdout
        output = process.stdout.read()
        peak = np.nan
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    assert process.returncode == 0, arguments
    return Cost(time.perf_counter() - began, peak, output)


def _command(*arguments: object) -> Cost:
    return run("-m", "mopricing", *arguments)


def _row(label: str, cost: Cost, result: str = "") -> list[str]:
    return [label, f"{cost.seconds:.1f}", f"{cost.megabytes:,.0f}", result]


def thinned(folder: Path) -> Path:
    """The same network with every tenth OD pair, each with ten times its trips."""
    small = folder.with_name(f"{folder.name}-tenth")
    small.mkdir()
    for file in folder.iterdir():
        (small / file.name).write_bytes(file.read_bytes())
    demand = pd.read_csv(folder / "demand.csv").iloc[::10]
    demand.assign(trips=10 * demand["trips"]).to_csv(small / "demand.csv", index=False)
    return small


def main(names: list[str] | None = None) -> None:
    rows, scratch = [["Command", "Seconds", "Peak MB", "Travel time"]], Path(common.SCRATCH.name)
    for name in common.at_hand(names or ["nguyen-dupuis", "riverton", "SiouxFalls", "Anaheim", "Chicago-Sketch"]):
        began = time.perf_counter()
        source = common.source(name)
        imported = time.perf_counter() - began
        _command("evaluate", source)  # so that nothing below compiles
        if name != "Chicago-Sketch":
            for scheme in ("road", "trip"):
                out = scratch / f"{name}-{scheme}"
                cost = _command("front", source, "--scheme", scheme, "--out", out)
                best = pd.read_csv(out / "front.csv")["travel_time"].min()
                page = (out / "explorer.html").stat().st_size / 1e6
                rows.append(_row(f"front {name} {scheme} (page {page:.1f} MB)", cost, f"{best:+.2%}"))
            continue
        rows.append([f"import {name}", f"{imported:.1f}", "", ""])
        for size, folder in (("1/10", thinned(Path(source))), ("whole", source)):
            cost = run(
                "-c", "import mopricing, sys; print(len(mopricing.get_problem(sys.argv[1]).scenario.paths))", folder
            )
            rows.append(_row(f"paths and reference {name} {size} ({int(cost.output):,} paths)", cost))
            for scheme in ("road", "trip"):
                cost = _command("design", folder, "--scheme", scheme, "--weights", "1,0,0,0,0", "--json")
                change = json.loads(cost.output)["objectives"]["travel_time"]
                rows.append(_row(f"design {name} {size} {scheme}", cost, f"{change:+.2%}"))
    common.show("Commands", rows)

    times = common.paired({"help": lambda: _command("--help"), "python": lambda: run("-c", "pass")})
    took, slower = statistics.median(times["help"]), common.ratio(times["help"], times["python"])
    print(f"\n`mopricing --help` takes {took:.3f} s, {slower:.1f} times an idle Python's start.")
