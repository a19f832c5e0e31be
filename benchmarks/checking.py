"""The time of `check` on riverton-day, beside that of the latest release, which stated no range."""

import os
import statistics
from functools import partial
from pathlib import Path

import common  # isort: split

from release import COMMIT, ROOT, ROUNDS, checkout
from scale import run


def main(_: list[str] | None = None) -> None:
    prices = Path(common.SCRATCH.name) / "checked.csv"
    prices.write_text("element,price\ncordon@peak,1.5\ncordon@shoulder,0.5\n", "utf-8")
    command = "-m", "mopricing", "check", "riverton-day", "--prices", prices
    jobs = {
        name: partial(run, *command, cwd=tree, env={**os.environ, "PYTHONPATH": str(tree)})
        for name, tree in (("release", checkout(COMMIT)), ("now", ROOT))
    }
    times = common.paired(jobs, ROUNDS)
    row = [f"{statistics.median(times[name]):.1f}" for name in ("now", "release")]
    row.append(f"{common.ratio(times['now'], times['release']):.2f}")
    common.show("`check` on riverton-day", [["Seconds", "The release's", "Over the release's"], row], left=0)
