"""Runs the examples of the manual's pages. As a script, it also writes their output into the pages.

A block marked `sh` holds mopricing commands, and one marked `python` holds code. A block that follows one of the
sentences in `SAVING` goes into the file that it names. One that follows `<!-- output: N -->` is filled with the first N
lines that the last block printed. The notebook is made from the researcher's tutorial.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat

from mopricing.cli import main

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))
from served import serving

DOCS = Path(__file__).resolve().parents[1]
TUTORIAL, NOTEBOOK = DOCS / "tutorial-researcher.md", DOCS / "tutorial-researcher.ipynb"
SAVING = ("Save this as", "Add this to", "Replace the whole section of this name in")
LEAD = rf"(?:({'|'.join(SAVING)}|<!-- output:) `?([^`\s]+)(?:`:\n| -->)\n)?"
BLOCK = re.compile(rf"^{LEAD}```(\w+)\n(.*?)^```\n", re.M | re.S)


def written_pages() -> list[Path]:
    return [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md")), *sorted(DOCS.glob("guides/*.md"))]


def run_command(line: str) -> None:
    program, *arguments = shlex.split(line, comments=True)
    assert program == "mopricing", line
    if arguments[0] == "serve":  # which runs until it is stopped
        with serving(Path.cwd(), *arguments[1:]) as server:
            assert server.interrupt() == 0, line
    else:
        assert main(arguments) == 0, line


def save(job: str, file: Path, text: str) -> None:
    kept = "" if job == SAVING[0] else file.read_text("utf-8") + "\n"
    if job == SAVING[2]:
        kept = re.sub(rf"^{re.escape(text.splitlines()[0])}.*?(?=^\[|\Z)", "", kept, flags=re.M | re.S)
    file.write_text(kept + text, "utf-8")


def run_page(page: Path, folder: Path) -> str:
    """Run a page's blocks in order, in a folder that stands for the checkout. Returns the page with their output."""
    shutil.copytree(DOCS / "tutorial", folder / "docs" / "tutorial")
    names, printed = {}, io.StringIO()

    def run_block(block: re.Match[str]) -> str:
        nonlocal printed
        job, argument, language, text = block.groups()
        if job == "<!-- output:":
            lines = [line.rstrip() for line in printed.getvalue().splitlines()[: int(argument)]]
            return f"<!-- output: {argument} -->\n```text\n" + "\n".join(lines).strip("\n") + "\n```\n"
        if job:
            save(job, Path(argument), text)
        elif language in ("sh", "python"):
            with contextlib.redirect_stdout(printed := io.StringIO()):
                if language == "python":
                    exec(text, names)
                else:
                    for line in text.splitlines():
                        run_command(line)
        return block[0]

    with contextlib.chdir(folder):
        return BLOCK.sub(run_block, page.read_text("utf-8"))


def notebook() -> nbformat.NotebookNode:
    """The researcher's tutorial, with a cell for each block.

    A command becomes a line that the notebook's shell runs.
    """
    text, cells, start = TUTORIAL.read_text("utf-8"), [], 0
    for block in BLOCK.finditer(text):
        cells.append(nbformat.v4.new_markdown_cell(text[start : block.start()].strip()))
        if block[3] in ("sh", "python"):
            cells.append(nbformat.v4.new_code_cell(re.sub("^mopricing ", "!mopricing ", block[4].strip(), flags=re.M)))
        start = block.end()
    cells = [cell for cell in (*cells, nbformat.v4.new_markdown_cell(text[start:].strip())) if cell.source]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or written_pages():
        with tempfile.TemporaryDirectory() as scratch:
            page.write_text(run_page(page, Path(scratch)), "utf-8", newline="\n")
    nbformat.write(notebook(), NOTEBOOK)
