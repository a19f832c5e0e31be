"""Run folders.

`state.npz` holds the front, each seed's search and the run's description, as arrays and JSON. It is replaced in one
step, so it is always whole. The CSV files, `prices.npy` and `run.json` are written from it for other programs to read.
"""

import hashlib
import json
import platform
import shutil
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from mopricing.errors import InputError
from mopricing.formats.atomic import replacing
from mopricing.formats.problem_file import read_problem, write_problem
from mopricing.formats.tables import write_table
from mopricing.model import Array, Scenario
from mopricing.pricing.classical import Benchmarks
from mopricing.pricing.problem import Designs, PricingProblem
from mopricing.pricing.settings import Pricing
from mopricing.search.evolution import Settings, State
from mopricing.search.front import MOST_COLUMNS, Front
from mopricing.version import __version__

FORMAT_VERSION = 1
STATE, PROBLEM, LOCK = "state.npz", "problem", ".lock"
Digests = dict[str, str | None]  # of the problem's files as the run wrote them, by name
_EXPORTS = ("run.json", "front.csv", "history.csv", "prices.npy", "explorer.html")
_FRONT = ("objectives", "net_revenue", "prices", "trips_lost")
_NEW_PROBLEM = ".partial-problem"


def holds_run(folder: Path) -> bool:
    return (folder / STATE).is_file()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes from writing to the folder. The system frees the lock however this process ends."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. A run needs a folder: choose another name.")
    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another mopricing process. Wait for it, or choose another folder."
        ) from None
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def check_free(folder: Path, overwrite: bool) -> None:
    """Refuse a folder in which a new run would replace something unasked."""
    if holds_run(folder):
        if not overwrite:
            raise InputError(
                f"{folder} holds a run already. Continue it with --resume, replace it with --overwrite, "
                "or choose another folder."
            )
    elif not (folder / _NEW_PROBLEM).exists():  # which marks a run that was stopped before its first save
        for name in (PROBLEM, STATE, *_EXPORTS):
            if (folder / name).exists():
                raise InputError(f"{folder / name} exists and is no part of a run. Move it, or choose another folder.")


def _digest(file: Path) -> str | None:
    """Of a problem's file, whatever a version control system did to its line ends."""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest() if file.is_file() else None


def create(folder: Path, front: Front) -> Digests:
    """Start a run in a folder that `check_free` passed. An earlier run stays whole until the new one is on the disk."""
    marker = folder / _NEW_PROBLEM
    draft, earlier = marker / PROBLEM, marker / "earlier"
    for leftover in (draft, earlier):
        shutil.rmtree(leftover, ignore_errors=True)
    write_problem(front.problem.scenario, front.problem.pricing, draft)
    digests = {file.name: _digest(file) for file in sorted(draft.iterdir())}
    save_state(marker, front, digests)
    for name in _EXPORTS:  # Windows refuses while a spreadsheet has one open
        (folder / name).unlink(missing_ok=True)
    if (folder / PROBLEM).exists():
        (folder / PROBLEM).replace(earlier)
    try:
        draft.replace(folder / PROBLEM)
        (marker / STATE).replace(folder / STATE)
    except OSError:
        shutil.rmtree(folder / PROBLEM, ignore_errors=True)
        if earlier.exists():
            earlier.replace(folder / PROBLEM)
        raise
    shutil.rmtree(marker, ignore_errors=True)
    return digests


def _description(front: Front, digests: Digests) -> dict[str, Any]:
    packages = ("numpy", "scipy", "numba", "pymoo", "moocore", "pandas")
    return {
        "format_version": FORMAT_VERSION,
        "problem": front.problem.name(),
        "problem_files": digests,
        "scheme": front.problem.scheme.name,
        "objectives": list(front.objective_names),
        "settings": asdict(front.settings),
        "generations_done": front.generations,
        "designs": len(front),
        "hypervolume": front.hypervolume,
        "benchmarks": front.benchmarks and front.benchmarks.to_dict(),
        "versions": {
            "mopricing": __version__,
            "python": platform.python_version(),
            **{name: version(name) for name in packages},
        },
    }


def save_state(folder: Path, front: Front, digests: Digests) -> None:
    arrays: dict[str, Any] = {name: getattr(front, name) for name in _FRONT}
    arrays["description"] = np.frombuffer(json.dumps(_description(front, digests)).encode(), np.uint8)
    for i, state in enumerate(front.states):
        arrays |= {f"{i}.{name}": getattr(state, name) for name in ("memory", "reach", "history")}
        for part in ("population", "archive"):
            arrays |= {f"{i}.{part}.{name}": array for name, array in getattr(state, part)._asdict().items()}
    with replacing(folder / STATE) as draft:
        np.savez(draft, **arrays)


def export(folder: Path, front: Front, digests: Digests) -> None:
    """The files that people and other programs read."""
    if front.problem.n_var > MOST_COLUMNS:
        with replacing(folder / "prices.npy") as draft:
            np.save(draft, front.prices)
    for name, table in (("front.csv", front.table), ("history.csv", front.history)):
        with replacing(folder / name) as draft:
            write_table(table, draft)
    description = _description(front, digests)
    if front.problem.n_var > MOST_COLUMNS:
        description["elements"] = list(front.problem.elements)  # the columns of prices.npy
    with replacing(folder / "run.json") as draft:
        draft.write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")


@dataclass(frozen=True, eq=False)
class SavedRun:
    scenario: Scenario
    pricing: Pricing
    objective_names: tuple[str, ...]
    arrays: Mapping[str, Array]  # by _FRONT
    settings: Settings
    states: tuple[State, ...]
    benchmarks: Benchmarks | None
    digests: Digests

    def front(self, problem: PricingProblem) -> Front:
        search = {"settings": self.settings, "states": self.states, "benchmarks": self.benchmarks}
        return Front(problem, self.objective_names, **self.arrays, **search)  # type: ignore[arg-type]


def _columns(arrays: Any, prefix: str, names: Sequence[str]) -> dict[str, Array]:
    """A run that was saved without `trips_lost` has fixed demand."""
    found = {name: arrays[prefix + name] for name in names if name != "trips_lost" or prefix + name in arrays}
    return {"trips_lost": np.zeros(len(found["prices"]))} | found


def _state(arrays: Any, i: int) -> State:
    def designs(part: str) -> Designs:
        return Designs(**_columns(arrays, f"{i}.{part}.", Designs._fields))

    return State(
        designs("population"), designs("archive"), *(arrays[f"{i}.{n}"] for n in ("memory", "reach", "history"))
    )


def read_run(folder: Path) -> SavedRun:
    if not holds_run(folder):
        lack = f"it has no {STATE}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a run: {lack}. Give a folder that `mopricing front` wrote.")
    try:
        with (folder / STATE).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            about = json.loads(arrays["description"].tobytes())
            if about["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{folder} has run format {about['format_version']}, and this mopricing reads up to "
                    f"{FORMAT_VERSION}. Upgrade mopricing."
                )
            settings = Settings(**{**about["settings"], "seeds": tuple(about["settings"]["seeds"])})
            states = tuple(_state(arrays, i) for i in range(len(settings.seeds)))
            front = _columns(arrays, "", _FRONT)
            benchmarks = about["benchmarks"] and Benchmarks(**about["benchmarks"])
            names, digests = tuple(about["objectives"]), dict(about["problem_files"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{folder / STATE} is damaged, or was not written by mopricing. Restore it from a copy."
        ) from None
    if any(_digest(folder / PROBLEM / name) != digest for name, digest in digests.items()):
        raise InputError(
            f"The files in {folder / PROBLEM} have changed since the run was saved, so its front no longer belongs to "
            "them. Undo the change; or start a new run on the changed problem."
        )
    return SavedRun(*read_problem(folder / PROBLEM), names, front, settings, states, benchmarks, digests)
