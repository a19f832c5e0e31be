"""Which files in a run folder are the run's own, and replacing them without touching a user's."""

import json
import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mopricing.errors import InputError
from mopricing.files import ownership

STATE, PROBLEM = "state.npz", "problem"
Digests = dict[str, str | None]  # of the problem's files as the run wrote them, by name
DAMAGE = (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)
_EXPORTS = ("run.json", "front.csv", "history.csv", "prices.npy", "explorer.html")
_NEW_PROBLEM = ".partial-problem"  # also marks a folder whose run was stopped before its first save, or withdrawn


def holds_run(folder: Path) -> bool:
    return (folder / STATE).is_file()


def check_free(folder: Path, overwrite: bool) -> None:
    """Refuse a folder in which a new run would replace something unasked."""
    if holds_run(folder):
        if not overwrite:
            raise InputError(
                f"{folder} holds a run already. Continue it with --resume, replace it with --overwrite, "
                "or choose another folder."
            )
        _own_problem_files(folder)
    elif not (folder / _NEW_PROBLEM).exists():
        for name in (PROBLEM, STATE, *_EXPORTS):
            if (folder / name).exists():
                raise InputError(f"{folder / name} exists and is no part of a run. Move it, or choose another folder.")


def _recorded(file: Path) -> Digests | None:
    """From a `state.npz` or a `run.json`."""
    try:
        with file.open("rb") as opened:
            if file.name == STATE:
                text = np.load(opened, allow_pickle=False)["description"].tobytes()
            else:
                text = opened.read()
        return dict(json.loads(text)["problem_files"])
    except (OSError, IndexError, *DAMAGE):
        return None


def _own_problem_files(folder: Path) -> set[str]:
    """The names under `problem/` that a run wrote. Refuses one that was edited since."""
    files = (folder / STATE, folder / "run.json", folder / _NEW_PROBLEM / STATE)
    records = [record for record in map(_recorded, files) if record is not None]
    if holds_run(folder) and not records:
        raise InputError(
            f"{folder / STATE} is damaged, or was not written by mopricing. Move it, or choose another folder."
        )
    names = {file.name for file in (folder / PROBLEM).glob("*") if any(file.name in record for record in records)}
    for name in sorted(names):
        if ownership.digest(folder / PROBLEM / name) not in [record.get(name, "") for record in records]:
            raise InputError(
                f"{folder / PROBLEM / name} was edited since the run was saved, and a new run here would rewrite it. "
                f"Choose another folder, or move {folder / PROBLEM} out of the run."
            )
    return names


def install(folder: Path, write: Callable[[Path], Digests]) -> Digests:
    """Put the `problem/` and state that `write` makes in place of any earlier run's, which stays whole until then.

    Files that a user added to `problem/` are carried over.
    """
    marker, problem = folder / _NEW_PROBLEM, folder / PROBLEM
    draft, earlier = marker / PROBLEM, marker / "earlier"
    if earlier.exists() and not problem.exists():  # a process was killed between the two renames below
        earlier.replace(problem)
    for leftover in (draft, earlier):
        shutil.rmtree(leftover, ignore_errors=True)
    own = _own_problem_files(folder)
    digests = write(marker)
    if problem.is_dir():
        if taken := [problem / name for name in digests if name not in own and (problem / name).exists()]:
            raise InputError(f"{taken[0]} exists and is no part of a run. Move it, or choose another folder.")

        def written_by_run(directory: str, _: list[str]) -> set[str]:
            return own if Path(directory) == problem else set()

        shutil.copytree(problem, draft, symlinks=True, ignore=written_by_run, dirs_exist_ok=True)
    if not holds_run(folder):
        ownership.start_ledger(folder)
    for name in _EXPORTS:  # Windows refuses while a spreadsheet has one open
        ownership.withdraw(folder / name)
    ownership.start_ledger(folder)
    if problem.exists():
        problem.replace(earlier)
    try:
        draft.replace(problem)
        (marker / STATE).replace(folder / STATE)
    except OSError:
        shutil.rmtree(problem, ignore_errors=True)
        if earlier.exists():
            earlier.replace(problem)
        raise
    shutil.rmtree(marker, ignore_errors=True)
    return digests


def withdraw(folder: Path, *further: Path) -> None:
    """End a run that `check_free` passed, so that a new one takes its place. A user's files stay."""
    (folder / _NEW_PROBLEM).mkdir(exist_ok=True)
    for file in (*further, *(folder / name for name in _EXPORTS)):
        ownership.withdraw(file)
    (folder / STATE).replace(folder / _NEW_PROBLEM / STATE)  # which still tells whose the problem's files are
