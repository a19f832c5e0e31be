"""A problem file's keys, checked and with their defaults filled in. No table is read here but a scheme's matrix."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, get_args, get_type_hints

from mopricing.errors import InputError, suggest
from mopricing.files import units
from mopricing.files.faults import Faults
from mopricing.model import CONVENTIONS, PETROL_CAR, Array, Behaviour, Mode, PathSearch, Period, UserClass, Vehicle
from mopricing.model.behaviour import CO2_PER_LITRE, DEFAULT_CLASSES
from mopricing.model.delay import DELAY_CURVES
from mopricing.problem_files import keys
from mopricing.problem_files.pricing_keys import read_appraisal, read_pricing, read_schemes
from mopricing.schemes.settings import PRESETS, Pricing
from mopricing.tables import Source

FORMAT_VERSION = 1
DEFAULT_MODES = {"car": {"vehicle": "petrol"}}
MODE_SEPARATORS = re.compile(r"[\s,;|]+")


def _scale(value: Any, rule: keys.Rule = keys.positive) -> float | None:
    """TOML has no None, and a file may need to undo its convention's value."""
    return None if value is None or (isinstance(value, str) and value == "auto") else rule(value)


def _share(value: Any) -> float:
    return keys.fraction(keys.positive(value))


def _choice(field: str) -> keys.Rule:
    return keys.one_of(get_args(get_type_hints(Behaviour)[field]))


def _unit(choices: Mapping[str, float]) -> keys.Rule:
    return lambda value: keys.one_of(choices)(units.short_name(keys.text(value)))


TOP: Mapping[str, keys.Rule] = {
    "format_version": keys.anything,
    "name": keys.name,
    "description": keys.text,
    "caveat": keys.text,
    "encoding": keys.encoding,
    "convention": keys.one_of(CONVENTIONS),
    **dict.fromkeys(("units", "network", "demand", "paths", "behaviour", "pricing", "schemes"), keys.anything),
    "appraisal": keys.anything,
    **dict.fromkeys(("classes", "modes", "vehicles", "periods"), keys.by_name(keys.anything)),
}
UNITS: Mapping[str, keys.Rule] = {"length": _unit(units.KM_PER), "time": _unit(units.PER_HOUR), "currency": keys.text}
PATH_SEARCH: Mapping[str, keys.Rule] = {
    "per_od": keys.whole(1, 1000),
    "detour": keys.not_negative,
    "missed": keys.optional(_share),
}
BEHAVIOUR: Mapping[str, keys.Rule] = {
    "path_dispersion": keys.positive,
    "relative_dispersion": keys.optional(_share),
    "mode_dispersion": _scale,
    "period_dispersion": keys.optional(keys.positive),
    "logsum_scale": _scale,
    "commonality": _choice("commonality"),
    "commonality_weight": lambda value: _scale(value, keys.not_negative),
    "commonality_exponent": keys.positive,
    "wait_share": keys.not_negative,
    "satisfaction": _choice("satisfaction"),
    "unit_length": _choice("unit_length"),
    "perceived_cost": _choice("perceived_cost"),
    "weight_by_demand": keys.flag,
    "paid_by": _choice("paid_by"),
    "social_inequity": _choice("social_inequity"),
    "public_revenue": _choice("public_revenue"),
    "tolerance": keys.positive,
}
CLASS: Mapping[str, keys.Rule] = {
    "value_of_time": keys.positive,
    "value_of_waiting": keys.not_negative,
    "vehicles": keys.by_name(keys.name),
    "occupancy": keys.by_name(keys.positive),
    "modes": keys.names,
    "income": keys.optional(keys.positive),
    "freight": keys.flag,
}
MODE: Mapping[str, keys.Rule] = {
    "congested": keys.flag,
    "speed": keys.optional(keys.positive),
    "vehicle": keys.optional(keys.name),
    "occupancy": keys.positive,
    "time_coefficient": keys.positive,
    "wait_hours": keys.not_negative,
    "fare": keys.not_negative,
    "fare_per_km": keys.not_negative,
    "constant": keys.number,
}
VEHICLE: Mapping[str, keys.Rule] = {
    "consumption": keys.numbers(3, "[0.136, -1.42e-3, 7.04e-6]"),
    "consumption_per_trip": keys.not_negative,
    "kwh_per_unit": keys.not_negative,
    "unit_price": keys.not_negative,
    "pce": keys.positive,
    "top_speed": keys.positive,
    "co2_per_unit": keys.not_negative,
    "emissions": keys.by_name(keys.curve),
}
DEMAND: Mapping[str, keys.Rule] = {
    "elasticity": keys.not_positive,
    "curve": keys.one_of(("exponential", "linear")),
    "by_mode": keys.flag,
    "calibrate_to": keys.optional(keys.name),
}
PERIOD: Mapping[str, keys.Rule] = {"hours": keys.positive, "factor": keys.not_negative}
# A pollutant's name becomes a key among these, so it must be like no other: one word, and none of these.
POLLUTANT = re.compile(r"(?!(co2|design|energy|gini|passengers|traffic|welfare)$)[^\W_][^\W_]*(\.\d+)?$")


@dataclass(frozen=True)
class Settings:
    """What the keys say. Where one was at fault, a stand-in lets the tables be checked all the same."""

    source: str
    name: str | None
    description: str
    caveat: str
    convention: str
    units: Mapping[str, str]
    tables: Mapping[str, Source]  # links, nodes, turns, counts, demand and paths, where given
    delay_curve: str
    demand: Mapping[str, Any]  # the keys of `Demand` that are given
    elasticity: Mapping[str, float]  # by class
    periods: tuple[Period, ...]
    factors: Mapping[str, float]  # by period
    path_search: PathSearch
    behaviour: Behaviour
    classes: tuple[UserClass, ...]
    shares: Mapping[str, float]  # by class
    class_demand: Mapping[str, Source]
    modes: tuple[Mode, ...]
    skims: Mapping[str, Mapping[str, Any]]  # by mode: its `file`, and the names in it
    vehicles: Mapping[str, Vehicle]
    pricing: Pricing
    geography: Mapping[str, Any]  # crs, credit, zones and zone_column, where given

    def per_hour(self, times: Array, table: str, faults: Faults) -> float:
        """The time unit's count in an hour. It must be stated if any of these times is above 0."""
        if (times > 0).any() and "time" not in self.units:
            faults.add(
                f"{self.source}, [units]", f"time is missing. Say what the times in {table} are in: h, min or s."
            )
        return units.PER_HOUR[self.units.get("time", "h")]


def check_version(given: Mapping[str, Any], source: str, faults: Faults) -> None:
    version = given.get("format_version")
    if version is None:
        faults.add(source, f"format_version is missing. Put `format_version = {FORMAT_VERSION}` on the first line.")
    elif isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        faults.add(source, f"format_version is {version!r}. Write `format_version = {FORMAT_VERSION}`.")
    elif version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format_version {version}, and this mopricing reads up to {FORMAT_VERSION}. "
            "It was written for a newer release: upgrade mopricing."
        )


def read_settings(
    given: Mapping[str, Any], folder: Path, source: str, faults: Faults, convention: str | None = None
) -> Settings:
    top = keys.read_keys(given, TOP, source, faults)
    file = keys.encoded(keys.table_in(folder), encoding := top.get("encoding"))

    def section(title: str, rules: Mapping[str, keys.Rule]) -> dict[str, Any]:
        return keys.read_keys(top.get(title, {}), rules, f"{source}, [{title}]", faults)

    def named(title: str, entries: Mapping[str, Any], rules: Mapping[str, keys.Rule]) -> dict[str, dict[str, Any]]:
        return {n: keys.read_keys(entry, rules, f"{source}, [{title}.{n}]", faults) for n, entry in entries.items()}

    if convention is not None and convention not in CONVENTIONS:
        raise InputError(f"Unknown convention '{convention}'. {suggest(convention, CONVENTIONS)}")
    convention = convention or top.get("convention", "standard")
    stated_units = section("units", UNITS)
    if isinstance(top.get("units"), Mapping):  # a unit that is wrong need not be reported as missing too
        stated_units = {
            key: unit for key, unit in (("length", "km"), ("time", "h")) if key in top["units"]
        } | stated_units
    on_map = {"crs": keys.name, "zones": keys.file_in(folder, "districts.geojson"), "zone_column": keys.name}
    on_map["credit"] = keys.text
    files = dict.fromkeys(("links", "nodes", "turns", "counts"), file)
    tables = section("network", {**files, "delay_curve": keys.one_of(DELAY_CURVES), **on_map})
    geography = {key: tables.pop(key) for key in on_map if key in tables}
    delay_curve = tables.pop("delay_curve", "bpr")
    demand = section("demand", {"file": file, **DEMAND})
    paths = section("paths", {"file": file, **PATH_SEARCH})
    tables |= {
        title: values.pop("file") for title, values in (("demand", demand), ("paths", paths)) if "file" in values
    }
    behaviour = Behaviour(**{**CONVENTIONS[convention], **section("behaviour", BEHAVIOUR)})

    given_classes = top.get("classes") or DEFAULT_CLASSES
    classes = named(
        "classes", given_classes, {"share": _share, "demand": file, "elasticity": keys.not_positive, **CLASS}
    )
    usual = demand.pop("elasticity", 0.0)
    elasticity = {name: values.pop("elasticity", usual) for name, values in classes.items()}
    shares = {name: values.pop("share") for name, values in classes.items() if "share" in values}
    class_demand = {name: values.pop("demand") for name, values in classes.items() if "demand" in values}
    for name, entry in given_classes.items():
        if isinstance(entry, Mapping) and "value_of_time" not in entry:
            faults.add(f"{source}, [classes.{name}]", "value_of_time is missing. Give it in money an hour.")
        if isinstance(entry, Mapping) and "share" in entry:
            shares.setdefault(name, float("nan"))
        classes[name].setdefault("value_of_waiting", 2 * classes[name].setdefault("value_of_time", 1.0))
    modes = named("modes", top.get("modes") or DEFAULT_MODES, {**MODE, "skims": _skims(file)})
    skims = {name: values.pop("skims") for name, values in modes.items() if "skims" in values}
    for values in classes.values():
        if values.get("freight"):
            on_roads = [name for name, mode in modes.items() if mode.get("congested", name not in skims)]
            values.setdefault("modes", tuple(values.get("vehicles") or on_roads))
    vehicles = named("vehicles", top.get("vehicles", {}), VEHICLE)
    if vehicles.get("petrol") and vehicles["petrol"].keys() <= {"emissions", "co2_per_unit"}:
        vehicles["petrol"] = asdict(PETROL_CAR) | vehicles["petrol"]
    periods = named("periods", top.get("periods", {}), PERIOD)
    for name, entry in top.get("periods", {}).items():
        if isinstance(entry, Mapping) and "hours" not in entry:
            faults.add(f"{source}, [periods.{name}]", "hours is missing. Say how long it lasts, such as hours = 2.")
    pricing = read_pricing(
        Pricing(**PRESETS.get(convention, {})), top.get("pricing", {}), f"{source}, [pricing]", faults
    )

    settings = Settings(
        source=source,
        name=top.get("name"),
        description=top.get("description", ""),
        caveat=top.get("caveat", ""),
        convention=convention,
        units=stated_units,
        tables=tables,
        geography=geography,
        delay_curve=delay_curve,
        demand=demand,
        elasticity=elasticity,
        periods=tuple(Period(name, values.get("hours", 1.0)) for name, values in periods.items()) or (Period(""),),
        factors={name: values["factor"] for name, values in periods.items() if "factor" in values},
        path_search=PathSearch(**paths),
        behaviour=behaviour,
        classes=tuple(UserClass(name, **values) for name, values in classes.items()),
        shares=shares,
        class_demand=class_demand,
        modes=tuple(Mode(name, **{"congested": name not in skims, **values}) for name, values in modes.items()),
        skims=skims,
        vehicles={
            name: Vehicle(**{"co2_per_unit": CO2_PER_LITRE.get(name, 0.0), **values})
            for name, values in vehicles.items()
        },
        pricing=replace(
            pricing,
            schemes=read_schemes(top.get("schemes", {}), folder, source, faults, encoding),
            appraisal=read_appraisal(top.get("appraisal", {}), folder, source, faults),
        ),
    )
    used = [mode.vehicle for mode in settings.modes] + [v for user in settings.classes for v in user.vehicles.values()]
    if "petrol" in used and "petrol" not in vehicles:
        settings = replace(settings, vehicles={"petrol": PETROL_CAR, **settings.vehicles})
    _check_together(settings, faults)
    return settings


def _skims(file: keys.Rule) -> keys.Rule:
    """A file, or a table with `file` and the file's own names for what it holds."""

    def rule(value: Any) -> dict[str, Any]:
        given = value if isinstance(value, Mapping) else {"file": value}
        if "file" not in given:
            raise keys.Unfit('Give a file, or a table such as { file = "skims.omx", time = "IVT", fare = "FARE" }.')
        return {key: (file if key == "file" else keys.name)(each) for key, each in given.items()}

    return rule


def _check_together(settings: Settings, faults: Faults) -> None:
    """What no key shows by itself: names that refer to one another, and shares."""
    source, modes = settings.source, [mode.name for mode in settings.modes]

    def check_vehicle(name: str | None, where: str) -> None:
        if name is not None and name not in settings.vehicles:
            known = dict.fromkeys([*settings.vehicles, "petrol"])
            faults.add(where, f"there is no [vehicles.{name}]. {suggest(name, known)}")

    for at, mode in enumerate(settings.modes):
        where = f"{source}, [modes.{mode.name}]"
        check_vehicle(mode.vehicle, where)
        if MODE_SEPARATORS.search(mode.name) or mode.name.casefold() in ("all", "none"):
            faults.add(where, "a mode cannot be named 'all' or 'none', or hold a space or any of , ; | Rename it.")
        if mode.name.casefold() in map(str.casefold, modes[:at]):
            faults.add(where, "another mode differs from this one only in case. Rename it.")
        if mode.name in settings.skims and (mode.congested or mode.speed is not None):
            faults.add(where, "a mode with skims takes no links. Remove `congested` and `speed`.")
        if mode.congested and mode.speed is not None:
            faults.add(where, "a congested mode takes the links' times. Remove speed, or add `congested = false`.")
    for user in settings.classes:
        where = f"{source}, [classes.{user.name}]"
        for key, by_mode in (("vehicles", user.vehicles), ("occupancy", user.occupancy), ("modes", user.modes)):
            for name in by_mode:
                if name not in modes:
                    faults.add(where, f"{key} names '{name}', which is not a mode. {suggest(name, modes)}")
        for name in user.vehicles.values():
            check_vehicle(name, where)
        if user.name in settings.shares and user.name in settings.class_demand:
            faults.add(where, "it has both a share and a demand of its own. Remove one.")
    for name, vehicle in settings.vehicles.items():
        for pollutant in vehicle.emissions:
            if not POLLUTANT.match(pollutant):
                remedy = (
                    "CO2 follows from co2_per_unit." if pollutant == "co2" else "Use one word, such as nox or pm10."
                )
                faults.add(f"{source}, [vehicles.{name}]", f"a pollutant cannot be named '{pollutant}'. {remedy}")
        a, b, c = vehicle.consumption
        speeds = [0.0, vehicle.top_speed] + ([min(max(-b / (2 * c), 0), vehicle.top_speed)] if c > 0 else [])
        if negative := [v for v in speeds if a + b * v + c * v * v < 0]:
            faults.add(
                f"{source}, [vehicles.{name}]",
                f"consumption is negative at {negative[-1]:.0f} km/h. Check the coefficients, or lower top_speed.",
            )
    if (target := settings.demand.get("calibrate_to")) is not None:
        if target not in modes:
            faults.add(
                f"{source}, [demand]", f"calibrate_to is '{target}', which is not a mode. {suggest(target, modes)}"
            )
        if settings.demand.get("by_mode"):
            faults.add(f"{source}, [demand]", "with by_mode every mode's trips are given. Remove calibrate_to.")
    if len({period.name.casefold() for period in settings.periods}) < len(settings.periods):
        faults.add(f"{source}, [periods]", "two periods differ only in case. Rename one.")
    if settings.shares and abs((total := sum(settings.shares.values())) - 1) > 1e-6:
        listed = ", ".join(f"{name} {share:g}" for name, share in settings.shares.items())
        faults.add(f"{source}, [classes]", f"the shares sum to {total:.7g} ({listed}). Make them sum to 1.")
