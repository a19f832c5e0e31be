"""The `problem.toml` of an import, with the settings that no network file gives, and comments for whoever edits it."""

import json
import textwrap
from dataclasses import replace
from typing import Any

import tomli_w

from mopricing.importers.draft import Draft
from mopricing.importers.options import Options
from mopricing.model import PETROL_CAR, PathSearch, Vehicle
from mopricing.model.behaviour import DEFAULT_CLASSES
from mopricing.problem_files.problem_keys import FORMAT_VERSION

MEAN_VALUE_OF_TIME = sum(user["share"] * user["value_of_time"] for user in DEFAULT_CLASSES.values())
ELASTICITY = -0.3  # a placeholder
DISPERSION_MINUTES = 2.0
# Under planning. With these, designs keep their gains in another solver: see docs/validation.md.
RELATIVE_DISPERSION, MISSED, PRICE_PENALTY = 0.02, 0.01, 0.005
TOWN_KMH = 50.0  # the speed at which consumption is read, where a km has one cost at any speed


def _travellers(draft: Draft) -> tuple[dict[str, Any], float, Vehicle]:
    """The classes, their mean value of time, and the car."""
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


def _elasticity(draft: Draft, options: Options) -> str:
    """The key's line, if there is to be one."""
    value = options.elasticity
    if value is not None:
        draft.account.assumed.append(f"an elasticity of trips to their cost of {value:g}, as --elasticity says")
    elif options.convention == "planning":
        value = ELASTICITY
        draft.account.assumed.append(
            f"an elasticity of {value:g}, so that trips fall by about {-10 * value:g}% when their cost in time and "
            "money rises by 10%. It is a placeholder: give your own with --elasticity"
        )
    return "" if value is None else f"elasticity = {value!r}  # of trips to their generalised cost; 0 fixes them\n"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _pricing(draft: Draft) -> str:
    if not draft.cordon:
        return """\
scheme = "road"  # a price for each link; "trip" has one for each path
bounds = [0.0, 1.0]  # money a km
"""
    words = " ".join(_quoted(node).replace(" ", "\0") + "," for node in draft.cordon)
    nodes = textwrap.fill(words, 116, break_long_words=False, break_on_hyphens=False).replace("\0", " ")
    return f"""\
scheme = "cordon"  # the one below; "road" has a price for each link
bounds = [0.0, 1.0]  # money a km
flat_bounds = [0.0, 10.0]  # money a passage

[[schemes.cordon]]
kind = "cordon"  # paid on the way in; an "area" is paid once by each trip that touches it
nodes = [  # those inside; or give polygon = "FILE"
{textwrap.indent(nodes, "    ")}
]
"""


def problem_text(draft: Draft, options: Options) -> str:
    """Completes the account, which heads the text."""
    classes, value_of_time, car = _travellers(draft)
    minutes, planning = options.dispersion or DISPERSION_MINUTES, options.convention == "planning"
    dispersion, relative = float(f"{minutes / 60 * value_of_time:.6g}"), planning and not options.dispersion
    draft.account.assumed.append(
        f"the {options.convention} convention, with a path dispersion of "
        + f"{RELATIVE_DISPERSION:.0%} of each trip's cost, up to " * relative
        + f"{minutes:g} min, or {dispersion:.3g} in money"
    )
    share = (
        f"relative_dispersion = {RELATIVE_DISPERSION}  # of a trip's free-flow cost, where that is less\n" * relative
    )
    missed = f"missed = {MISSED}  # more are added until the set misses at most this share of any class\n" * planning
    penalty = (
        f"price_penalty = {PRICE_PENALTY}  # of two designs that do nearly the same, prefer the lower prices\n"
        * planning
    )
    elasticity = _elasticity(draft, options)
    account = "\n".join(f"# {line}" for line in draft.account.lines())
    network = {"links": "links.csv", "nodes": "nodes.csv"} | ({"crs": draft.crs} if draft.crs else {})
    network |= {} if draft.turns is None else {"turns": "turns.csv"}
    network |= {"credit": draft.credit} if draft.credit else {}
    caveat = f"caveat = {_quoted(draft.caveat)}\n" if draft.caveat else ""
    factor = {} if "period" in draft.demand else {"factor": 1.0}
    periods = {name: {"hours": hours, **factor} for name, hours in draft.periods.items()}
    about = "Placeholders from the paper: put in your own" if classes is DEFAULT_CLASSES else "Add classes with their"
    return f"""\
# Written by `mopricing import`, and yours to edit. docs/problem-file.md explains every key.
#
{account}

format_version = {FORMAT_VERSION}
name = {_quoted(draft.name.strip() or "imported")}
{caveat}convention = "{options.convention}"

[units]
length = "{draft.length_unit}"  # of `length` in links.csv: km, m, mi or ft. Speeds are always in km/h
time = "{draft.time_unit}"  # of `free_flow_time`: h, min or s
currency = {_quoted(draft.currency)}  # a label: tolls, values of time and the fuel price must all be in it

{tomli_w.dumps({"network": network} | ({"periods": periods} if periods else {}))}
[demand]
file = "demand.csv"  # travellers an hour
{elasticity}
[paths]  # generated, unless you add file = "paths.csv"
per_od = {PathSearch.per_od}  # {"to begin with," if planning else "at most"} this many for each OD pair and mode
detour = {PathSearch.detour}  # a path may cost this share more than the cheapest
{missed}
[behaviour]
# In money: {minutes:g} min at the mean value of time, {value_of_time:g} an hour. Less means sharper choices.
path_dispersion = {dispersion!r}
{share}
# {about} shares, and values of time in money an hour.
{tomli_w.dumps({"classes": classes})}
[modes.car]
vehicle = "petrol"
occupancy = 1.0  # travellers in a car

[vehicles.petrol]
consumption = {list(car.consumption)}  # litres a km: a + b v + c v^2, at v km/h
kwh_per_unit = {car.kwh_per_unit}
unit_price = {car.unit_price}  # money a litre

[pricing]
{penalty}{_pricing(draft)}"""
