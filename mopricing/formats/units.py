"""The units that files may be in. Inside, everything is in kilometres and hours."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from mopricing.errors import InputError

KM_PER = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
PER_HOUR = {"h": 1.0, "min": 60.0, "s": 3600.0}
KMH_PER = {"km/h": 1.0, "mph": 1.609344, "m/s": 3.6}
MONEY_PER = {"money": 1.0, "cent": 0.01}

_SPELLINGS = {
    "km": "kilometre kilometres kilometer kilometers",
    "m": "metre metres meter meters",
    "mi": "mile miles",
    "ft": "foot feet",
    "h": "hr hrs hour hours",
    "min": "mins minute minutes",
    "s": "sec secs second seconds",
    "km/h": "kph kmh kmph",
    "mph": "mi/h",
    "m/s": "mps",
    "cent": "cents",
}
_SHORT = {word: short for short, words in _SPELLINGS.items() for word in words.split()}


class Unit(NamedTuple):
    """A multiple of a named unit, such as 0.01 h."""

    name: str
    factor: float = 1.0

    def __str__(self) -> str:
        return self.name if self.factor == 1 else f"{self.factor:g}{self.name}"


def short_name(unit: str) -> str:
    """`Miles` is `mi`, and `miles per hour` is `mph`. Unknown units come back trimmed and in lower case."""
    words = re.split(r"\s*/\s*|[\s_]+per[\s_]+", unit.strip().lower())
    joined = "/".join(_SHORT.get(word, word) for word in words)
    return _SHORT.get(joined, joined)


def parse_unit(given: str, choices: Mapping[str, float], option: str) -> Unit:
    match = re.fullmatch(r"\s*(\d*\.?\d+(?:e-?\d{1,2})?)?\s*(.*)", given, re.DOTALL)
    assert match is not None
    unit = Unit(short_name(match[2]), float(match[1] or 1))
    if unit.name not in choices or not 1e-9 <= unit.factor <= 1e9:
        raise InputError(
            f"{option} is '{given}'. Choose from: {', '.join(choices)}; "
            f"or a multiple, such as 0.01{next(iter(choices))}."
        )
    return unit
