"""Whole commands, as a user runs them: their time and peak memory. Memory is measured on Unix only."""

import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import common
import pandas as pd


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


# A child's peak memory starts at its parent's size, so a small process stands between.
LAUNCHER = """
import os, subprocess, sys
child = subprocess.Popen([sys.executable, *sys.argv[1:]])
if not hasattr(os, "wait4"):
    status, peak = child.wait(), "nan"
else:
    _, status, usage = os.wait4(child.pid, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print("\\n", peak, end="")
sys.exit(status != 0)
"""


def run(*arguments: object, **options: Any) -> Cost:
    began, command = time.perf_counter(), [sys.executable, "-c", LAUNCHER, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **options)
    output, _, peak = done.stdout.rpartition("\n")
    return Cost(time.perf_counter() - began, float(peak), output)


def _command(*arguments: object) -> Cost:
    return run("-m", "mopricing", *arguments)


def main(names: list[str] | None = None) -> None:
    rows, scratch = [["Command", "Seconds", "Peak MB", "Travel time"]], Path(common.SCRATCH.name)
    for name in common.at_hand(names or ["nguyen-dupuis", "Anaheim"]):
        source = common.source(name)
        _command("design", source, "--time-limit", 1)  # so that nothing below compiles
        for scheme in ("road", "trip"):
            out = scratch / f"{name}-{scheme}"
            cost = _command("front", source, "--scheme", scheme, "--out", out)
            best = pd.read_csv(out / "front.csv")["travel_time"].min()
            page = (out / "explorer.html").stat().st_size / 1e6
            label = f"front {name} {scheme} (page {page:.1f} MB)"
            rows.append([label, f"{cost.seconds:.1f}", f"{cost.megabytes:,.0f}", f"{best:+.2%}"])
    common.show("Commands", rows)

    times = common.paired({"help": lambda: _command("--help"), "python": lambda: run("-c", "pass")})
    took, slower = statistics.median(times["help"]), common.ratio(times["help"], times["python"])
    print(f"\n`mopricing --help` takes {took:.3f} s, {slower:.1f} times an idle Python's start.")
