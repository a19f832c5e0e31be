"""Rules for the values of a problem file's keys. A rule returns the clean value, or raises `Unfit`."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mopricing.errors import suggest
from mopricing.files.faults import Faults
from mopricing.files.text import ENCODINGS, is_encoding, normalise
from mopricing.tables import Encoded
from mopricing.tables.omx import is_omx

Rule = Callable[[Any], Any]


class Unfit(Exception):
    """Its message is the remedy."""


def read_keys(given: Any, rules: Mapping[str, Rule], where: str, faults: Faults) -> dict[str, Any]:
    """The keys that are known and fit. The others become faults."""
    if not isinstance(given, Mapping):
        faults.add(where, f"this is {_shown(given)}. It must be a table of keys.")
        return {}
    clean = {}
    for key, value in given.items():
        if key not in rules:
            faults.add(where, f"unknown key '{key}'. {suggest(str(key).lower(), rules, most=20)}")
            continue
        try:
            clean[key] = rules[key](value)
        except Unfit as remedy:
            faults.add(where, f"{key} is {_shown(value)}. {remedy}")
    return clean


def _shown(value: Any) -> str:
    written = str(value).lower() if isinstance(value, bool) else " ".join(repr(value).split())
    return written if len(written) <= 60 else written[:57] + "..."


def anything(value: Any) -> Any:
    return value


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise Unfit("Give text, in quotes.")
    return normalise(value)


def name(value: Any) -> str:
    """An id or a name, which may be typed as a whole number."""
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise Unfit("Give a name, in quotes.")
    return normalise(str(value).strip())


def encoding(value: Any) -> str:
    if not is_encoding(text(value)):
        raise Unfit(ENCODINGS)
    return str(value)


def encoded(file: Rule, stated: str | None) -> Rule:
    """The tables that the rule `file` names, in the encoding that a problem file states."""

    def rule(value: Any) -> Any:
        found = file(value)
        return Encoded(found, stated) if stated and isinstance(found, Path) and not is_omx(found) else found

    return rule


def flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise Unfit("Write true or false, without quotes.")
    return bool(value)


def number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise Unfit("Give a number, such as 1.5, without quotes.")
    if not abs(value) <= 1.7976931348623157e308 or not math.isfinite(value):  # type: ignore[operator]
        raise Unfit("Give a finite number.")
    return float(value)


def positive(value: Any) -> float:
    if number(value) <= 0:
        raise Unfit("It must be above 0.")
    return float(value)


def not_negative(value: Any) -> float:
    if number(value) < 0:
        raise Unfit("It must be 0 or more.")
    return float(value)


def not_positive(value: Any) -> float:
    if number(value) > 0:
        raise Unfit("It must be 0 or less, such as -0.3.")
    return float(value)


def fraction(value: Any) -> float:
    if not 0 <= number(value) <= 1:
        raise Unfit("It must be between 0 and 1.")
    return float(value)


def whole(least: int, most: int = 10**9) -> Rule:
    def rule(value: Any) -> int:
        if not number(value).is_integer() or not least <= value <= most:
            raise Unfit(f"Give a whole number from {least} to {most:,}.")
        return int(value)

    return rule


def one_of(choices: Iterable[str]) -> Rule:
    known = list(choices)

    def rule(value: Any) -> str:
        if not isinstance(value, str) or value.strip().lower() not in known:
            raise Unfit(suggest(str(value), known))
        return value.strip().lower()

    return rule


def optional(rule: Rule) -> Rule:
    return lambda value: None if value is None else rule(value)


def items(value: Any, remedy: str) -> list[Any]:
    if isinstance(value, str | bytes | Mapping | pd.DataFrame) or not isinstance(value, Iterable):
        raise Unfit(remedy)
    return sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)


def names(value: Any) -> tuple[str, ...]:
    """A list of distinct names. One name alone is a list of one."""
    remedy = 'Give a list of names, such as ["a", "b"].'
    listed = [value] if isinstance(value, str | Integral) else items(value, remedy)
    try:
        clean = tuple(map(name, listed))
    except Unfit:
        raise Unfit(remedy) from None
    if len(set(clean)) < len(clean):
        raise Unfit(f"'{pd.Index(clean)[pd.Index(clean).duplicated()][0]}' is listed twice. List it once.")
    return clean


def numbers(count: int, example: str) -> Rule:
    remedy = f"Give {count} numbers, such as {example}."

    def rule(value: Any) -> tuple[float, ...]:
        if len(listed := items(value, remedy)) != count:
            raise Unfit(remedy)
        return tuple(map(number, listed))

    return rule


def bounds(value: Any) -> tuple[float, float]:
    low, high = numbers(2, "[0, 5]")(value)
    if low > high:
        raise Unfit("Put the lower bound first.")
    return low, high


def curve(value: Any) -> tuple[tuple[float, float], ...]:
    remedy = "Give pairs of km/h and grams a km, by rising speed, such as [[10, 0.055], [50, 0.028]]."
    try:
        points = [numbers(2, "")(point) for point in items(value, remedy)]
    except Unfit:
        raise Unfit(remedy) from None
    if not points or np.min(points) < 0 or (np.diff(points, axis=0)[:, 0] <= 0).any():
        raise Unfit(remedy)
    return tuple((speed, grams) for speed, grams in points)


def by_name(rule: Rule) -> Rule:
    """A table whose keys the user chooses."""

    def table(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise Unfit("Give a table by name, such as { name = ... }.")
        clean, remedies = {}, []
        for key, item in value.items():
            try:
                clean[name(key)] = rule(item)
            except Unfit as remedy:
                remedies.append(f"For '{key}': {remedy}")
        if remedies:
            raise Unfit(" ".join(remedies[:5]))
        return clean

    return table


def file_in(folder: Path, example: str) -> Rule:
    """A file named from `folder`."""

    def rule(value: Any) -> Path:
        if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
            raise Unfit(f'Give the name of a file, such as "{example}".')
        return folder / str(value).strip().replace("\\", "/")

    return rule


def table_in(folder: Path) -> Rule:
    """A file named from `folder`, or a DataFrame."""
    return lambda value: value if isinstance(value, pd.DataFrame) else file_in(folder, "table.csv")(value)
