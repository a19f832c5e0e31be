"""The small inputs in samples/cases, each of which shows a kind of fault. Most are `small-town`, saved another way."""

import shutil
from pathlib import Path

CASES = Path(__file__).parents[1] / "samples" / "cases"


def copy_case(name: str, folder: Path, *edits: tuple[str, str]) -> Path:
    """A copy in `folder`, with each (old, new) replaced in its problem.toml."""
    shutil.copytree(CASES / name, folder, dirs_exist_ok=True)
    text = (folder / "problem.toml").read_text("utf-8")
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (folder / "problem.toml").write_text(text, "utf-8")
    return folder
