"""Where the problems and studies that ship with mopricing are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def data_folder(name: str) -> Path:
    """`problems` or `pareto_studies`: beside the package in a checkout, inside it in a wheel."""
    return (_PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent) / name


def bundled_problems() -> dict[str, Path]:
    """The `problem.toml` of each bundled problem, by name."""
    return dict(sorted((file.parent.name, file) for file in data_folder("problems").glob("*/problem.toml")))
