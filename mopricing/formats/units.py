"""The units that files may be in. Inside, everything is in kilometres and hours."""

KM_PER = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
PER_HOUR = {"h": 1.0, "min": 60.0, "s": 3600.0}

_SPELLINGS = {
    "km": "kilometre kilometres kilometer kilometers",
    "m": "metre metres meter meters",
    "mi": "mile miles",
    "ft": "foot feet",
    "h": "hr hrs hour hours",
    "min": "mins minute minutes",
    "s": "sec secs second seconds",
}
_SHORT = {word: short for short, words in _SPELLINGS.items() for word in words.split()}


def short_name(unit: str) -> str:
    """`Miles` is `mi`. Unknown units come back trimmed and in lower case."""
    word = unit.strip().lower()
    return _SHORT.get(word, word)
