"""Tells the files that mopricing wrote from a user's files, which it never replaces or deletes unasked.

A prices file or a page is recognised by its content. The folder of a run or study keeps a ledger with the digest of
each file that was written.
"""

import csv
import hashlib
import json
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mopricing.errors import InputError
from mopricing.files.atomic import DRAFT, replacing

LEDGER = ".written.json"


def check_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(not file.name.startswith(DRAFT) for file in folder.iterdir())):
        raise InputError(f"{folder} exists already. Name a new or empty folder.")


def check_replaceable(path: Path, is_ours: Callable[[Path], bool], what: str) -> None:
    if path.is_file() and path.stat().st_size and not is_ours(path):
        raise InputError(
            f"{path} exists, and is not {what} as mopricing writes it. Choose another name, or replace it with "
            "--overwrite."
        )


def is_prices(path: Path, exact: bool = True, elements: Sequence[str] = ()) -> bool:
    """Whether the file holds prices and nothing else.

    If `exact`, they must be as `write_prices` spells them, and not a mere selection of these `elements`.
    """
    try:
        with path.open(encoding="utf-8" if exact else "utf-8-sig", newline="") as file:
            rows = csv.reader(file)
            if next(rows, None) != ["element", "price"]:
                return False
            spelt = {name: repr(float(price)).removesuffix(".0") == price for name, price in rows}
    except (ValueError, csv.Error):
        return False
    return not exact or (all(spelt.values()) and not spelt.keys() < set(elements))


def is_explorer(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(10_000)
    return b"default-src 'none'" in head and b": congestion prices</title>" in head


def digest(file: Path) -> str | None:
    """Returns a file's SHA-256, or None if it is missing. Line ends are ignored, since version control changes them."""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest() if file.is_file() else None


def start_ledger(folder: Path) -> None:
    if not (folder / LEDGER).exists():
        _save_ledger(folder, {})


def _ledger(folder: Path) -> dict[str, str | None] | None:
    """Returns the digests in a folder's ledger, or None for a folder from before there were ledgers."""
    try:
        return dict(json.loads((folder / LEDGER).read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError):
        return {}


def _save_ledger(folder: Path, digests: dict[str, str | None]) -> None:
    with replacing(folder / LEDGER) as draft:
        draft.write_text(json.dumps(digests, indent=2, sort_keys=True) + "\n", encoding="utf-8")


def _set_aside(path: Path) -> None:
    """Rename a file that is not as mopricing left it."""
    written = _ledger(path.parent)
    if written is not None and path.exists() and written.get(path.name, "") != digest(path):
        kept = path.rename(_unused_name(path))
        logging.getLogger("mopricing").warning("%s is not as mopricing wrote it, and is kept as %s.", path, kept.name)


def _unused_name(path: Path) -> Path:
    """Returns the first of NAME-yours, NAME-yours-2, NAME-yours-3 and so on that does not exist."""
    name, number = path.with_stem(f"{path.stem}-yours"), 1
    while name.exists():
        number += 1
        name = path.with_stem(f"{path.stem}-yours-{number}")
    return name


def withdraw(path: Path) -> None:
    """Delete a file of a run or study, or keep it under another name if a user wrote or edited it."""
    _set_aside(path)
    path.unlink(missing_ok=True)


@contextmanager
def exporting(path: Path) -> Iterator[Path]:
    """Works as `replacing`, for a file of a run or study. A file that a user edited is kept under another name."""
    with replacing(path) as draft:
        yield draft
        _set_aside(path)
    note_written(path)


def note_written(path: Path) -> None:
    if (written := _ledger(path.parent)) is not None:
        _save_ledger(path.parent, {**written, path.name: digest(path)})
