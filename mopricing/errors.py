"""What mopricing raises and warns about."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, name or argument is wrong. The message says where, and what is accepted."""


class SolveError(RuntimeError):
    """The input was read, but no equilibrium or no feasible design was found."""


class ModelWarning(UserWarning):
    """The problem runs, but not quite as its author may expect."""


def warn(message: str) -> None:
    """A `ModelWarning`, laid at the line of the user's program that led to it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("mopricing", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def suggest(word: str, known: Iterable[str], most: int = 12) -> str:
    """The end of a message about an unknown `word`: the nearest known one, and the choices if they are few."""
    choices = list(known)
    near = get_close_matches(str(word), choices[:5000], n=1)
    hint = f"Did you mean '{near[0]}'? " if near else ""
    if not choices:
        return "None is defined."
    if len(choices) <= most:
        return f"{hint}Choose from: {', '.join(choices)}."
    return f"{hint}There are {len(choices):,}, such as {', '.join(choices[:4])}."
