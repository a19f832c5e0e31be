"""Lets problems, fronts and designs print themselves without knowing the report layer, which words their output.

The package's `__init__` installs the function that does the wording.
"""

from collections.abc import Callable
from typing import Literal

Form = Literal["summary", "text", "html"]  # one line, several lines for `print`, or a table for a notebook
Renderer = Callable[[object, Form], str]

_renderer: Renderer


def install(renderer: Renderer) -> None:
    global _renderer
    _renderer = renderer


def render(subject: object, form: Form) -> str:
    return _renderer(subject, form)
