"""Composes the `problem.toml` of an import, with the settings that no network file gives.

This module chooses the values. The keys' defaults and the comments beside them come from `problem_files/schema.py`.
"""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import tomli_w

from mopricing.importers.draft import Draft
from mopricing.importers.options import Options
from mopricing.model import PETROL_CAR, Vehicle
from mopricing.model.behaviour import DEFAULT_CLASSES
from mopricing.problem_files import schema
from mopricing.problem_files.key_table import KeyTable

MEAN_VALUE_OF_TIME = sum(user["share"] * user["value_of_time"] for user in DEFAULT_CLASSES.values())
ELASTICITY = -0.3  # a placeholder
DISPERSION_MINUTES = 2.0
# These three are written under the planning convention. With them, designs keep their gains in another solver: see
# docs/validation.md.
RELATIVE_DISPERSION = 0.02
MISSED = 0.01
PRICE_PENALTY = 0.005
QUICK_PAIRS = 20_000  # from so many OD pairs upwards, the search for the first paths is a quick one
TOWN_KMH = 50.0  # the speed at which consumption is read, where a km has one cost at any speed


def _travellers(draft: Draft) -> tuple[dict[str, Any], float, Vehicle]:
    """Returns the classes, their mean value of time and the car, and records the assumptions in the account."""
    assumed, money = draft.account.assumed, "euros" if draft.currency == "€" else draft.currency
    car = PETROL_CAR
    assumed.append("trips are cars in one hour, each with one traveller and the paper's petrol consumption")
    if draft.value_of_time is None and draft.minutes_per_km is None:
        shares = " and ".join(f"{c['share']:.0%} at {c['value_of_time']:g}" for c in DEFAULT_CLASSES.values())
        unchanged = "" if money == "euros" else ": these, and the fuel price, are its figures in euros, not converted"
        assumed.append(f"the paper's two classes, with values of time of {shares} {money} an hour{unchanged}")
        return DEFAULT_CLASSES, MEAN_VALUE_OF_TIME, car
    value = float(f"{draft.value_of_time or MEAN_VALUE_OF_TIME:.12g}")
    assumed.append(f"one class, with a value of time of {value:.4g} an hour, so that links cost what the file says")
    if draft.minutes_per_km is not None:
        litres = round(sum(factor * TOWN_KMH**power for power, factor in enumerate(car.consumption)), 4)
        price = float(f"{draft.minutes_per_km / 60 * value / litres:.12g}")
        car = replace(car, consumption=(litres, 0.0, 0.0), unit_price=price)
        assumed.append(
            f"the cost of distance is that of fuel: {litres:g} litres a km at any speed, at {price:.3g} each"
        )
    return {"all": {"share": 1.0, "value_of_time": value}}, value, car


def _elasticity(draft: Draft, options: Options) -> float | None:
    """Returns the elasticity to write, if any, and records the assumption in the account."""
    value = options.elasticity
    if value is not None:
        draft.account.assumed.append(f"an elasticity of trips to their cost of {value:g}, as --elasticity says")
    elif options.convention == "planning":
        value = ELASTICITY
        draft.account.assumed.append(
            f"an elasticity of {value:g}, so that trips fall by about {-10 * value:g}% when their cost in time and "
            "money rises by 10%. It is a placeholder: give your own with --elasticity"
        )
    return value


def _behaviour(draft: Draft, options: Options, value_of_time: float) -> str:
    """Returns the `[behaviour]` table, and records its assumptions in the account."""
    minutes = options.dispersion or DISPERSION_MINUTES
    dispersion = float(f"{minutes / 60 * value_of_time:.6g}")
    described = f"{minutes:g} min, or {dispersion:.3g} in money"
    relative = None
    if options.convention == "planning" and not options.dispersion:
        relative = RELATIVE_DISPERSION
        described = f"{relative:.0%} of each trip's cost, up to {described}"
    draft.account.assumed.append(f"the {options.convention} convention, with a path dispersion of {described}")
    return (
        "[behaviour]\n"
        f"# In money: {minutes:g} min at the mean value of time, {value_of_time:g} an hour. "
        "Less means sharper choices.\n"
    ) + _lines(schema.BEHAVIOUR, path_dispersion=dispersion, relative_dispersion=relative)


def _top(draft: Draft, options: Options) -> str:
    return _lines(
        schema.TOP,
        format_version=schema.FORMAT_VERSION,
        name=draft.name.strip() or "imported",
        caveat=draft.caveat or None,
        convention=options.convention,
    )


def _network_and_periods(draft: Draft) -> str:
    network = _lines(
        schema.NETWORK,
        links="links.csv",
        nodes="nodes.csv",
        crs=draft.crs or None,
        turns=None if draft.turns is None else "turns.csv",
        credit=draft.credit or None,
    )
    if not draft.periods:
        return f"[network]\n{network}"
    factor = {} if "period" in draft.demand else {"factor": 1.0}
    periods = {name: {"hours": hours, **factor} for name, hours in draft.periods.items()}
    return f"[network]\n{network}\n" + tomli_w.dumps({schema.PERIOD.title: periods})


def _paths(draft: Draft, options: Options) -> str:
    table = schema.PATHS
    text = '[paths]  # generated, unless you add file = "paths.csv"\n'
    if options.convention != "planning":
        return text + _lines(table, per_od=table.default("per_od"), detour=table.default("detour"))
    text += _line(table, "per_od", table.default("per_od"), "to begin with, this many for each OD pair and mode")
    text += _lines(table, detour=table.default("detour"), missed=MISSED)
    if len(draft.demand.drop_duplicates(["origin", "destination"])) >= QUICK_PAIRS:
        text += _lines(table, quick=True)
    return text


def _classes(classes: dict[str, Any]) -> str:
    if classes is DEFAULT_CLASSES:
        advice = "Placeholders from the paper: put in your own shares, and values of time in money an hour."
    else:
        advice = "Add classes with their shares, and values of time in money an hour."
    return f"# {advice}\n" + tomli_w.dumps({schema.CLASS.title: classes})


def _pricing(draft: Draft, options: Options) -> str:
    table = schema.PRICING
    text = "[pricing]\n"
    if options.convention == "planning":
        text += _lines(table, price_penalty=PRICE_PENALTY)
    if not draft.cordon:
        return text + _lines(table, scheme="road", bounds=table.default("bounds"))
    text += _line(table, "scheme", "cordon", 'the one below; "road" has a price for each link')
    text += _lines(table, bounds=table.default("bounds"), flat_bounds=table.default("flat_bounds"))
    text += "\n[[schemes.cordon]]\n" + _lines(schema.CHARGE, kind="cordon")
    return text + f"nodes = [  # {schema.CHARGE['nodes'].comment}\n{_wrapped(draft.cordon)}\n]\n"


def _wrapped(names: Sequence[str]) -> str:
    """Returns the items of a long TOML list on indented lines."""
    # A space within a name is hidden from `textwrap`, so that no line breaks there.
    words = " ".join(_literal(name).replace(" ", "\0") + "," for name in names)
    filled = textwrap.fill(words, 116, break_long_words=False, break_on_hyphens=False)
    return textwrap.indent(filled.replace("\0", " "), "    ")


def _lines(table: KeyTable, **values: Any) -> str:
    """Returns a line for each of the values that is not None."""
    return "".join(_line(table, name, value) for name, value in values.items() if value is not None)


def _line(table: KeyTable, name: str, value: Any, comment: str = "") -> str:
    """Returns the line that sets a key, with `comment` or else the key's own comment beside it."""
    key = table[name]
    line = f"{key.name} = {_literal(value)}"
    if comment or key.comment:
        line += f"  # {comment or key.comment}"
    return line + "\n"


def _literal(value: str | float | tuple[float, ...]) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, tuple):
        return str(list(value))
    return str(value)


def problem_text(draft: Draft, options: Options) -> str:
    """Returns the text of the problem file. It adds its assumptions to the draft's account, which heads the text."""
    classes, value_of_time, car = _travellers(draft)
    behaviour = _behaviour(draft, options, value_of_time)
    elasticity = _elasticity(draft, options)
    account = "".join(f"# {line}\n" for line in draft.account.lines())
    sections = [
        f"# Written by `mopricing import`, and yours to edit. docs/problem-file.md explains every key.\n#\n{account}",
        _top(draft, options),
        "[units]\n" + _lines(schema.UNITS, length=draft.length_unit, time=draft.time_unit, currency=draft.currency),
        _network_and_periods(draft),
        "[demand]\n" + _lines(schema.DEMAND, file="demand.csv", elasticity=elasticity),
        _paths(draft, options),
        behaviour,
        _classes(classes),
        "[modes.car]\n" + _lines(schema.MODE, vehicle="petrol", occupancy=schema.MODE.default("occupancy")),
        "[vehicles.petrol]\n"
        + _lines(schema.VEHICLE, consumption=car.consumption, kwh_per_unit=car.kwh_per_unit, unit_price=car.unit_price),
        _pricing(draft, options),
    ]
    return "\n".join(sections)
