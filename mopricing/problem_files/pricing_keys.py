"""`[pricing]`, `[[schemes.NAME]]` and `[appraisal]`: types and ranges. Names are resolved when a problem is built."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, get_args, get_type_hints

import pandas as pd

from mopricing.appraisal.figures import placeholder_figures
from mopricing.errors import InputError, warn
from mopricing.files.faults import Faults
from mopricing.files.toml_text import read_toml
from mopricing.problem_files import keys
from mopricing.schemes.settings import Charge, Discount, Figure, Pricing, Rebate
from mopricing.tables import read_table

MATRIX_COLUMNS = ("element", "path", "amount")
KINDS = get_args(get_type_hints(Charge)["kind"])


def _words(value: Any) -> tuple[str, ...]:
    return keys.names(value.split(",") if isinstance(value, str) else value)


def _discounts(value: Any) -> tuple[Discount, ...]:
    remedy = 'Give a list such as [{ classes = ["low"], share = 0.5 }, { zones = ["Centre"], share = 0.9 }].'
    found = []
    for given in [value] if isinstance(value, Mapping) else keys.items(value, remedy):
        given = asdict(given) if isinstance(given, Discount) else given
        if not isinstance(given, Mapping) or given.keys() - DISCOUNT.keys():
            raise keys.Unfit(remedy)
        found.append(Discount(**{key: DISCOUNT[key](each) for key, each in given.items()}))
        if not found[-1].classes and not found[-1].zones:
            raise keys.Unfit(f"Say whom each is for. {remedy}")
    return tuple(found)


def _rebate(value: Any) -> Rebate:
    given = {"to": value} if isinstance(value, str) else asdict(value) if isinstance(value, Rebate) else value
    if not isinstance(given, Mapping) or given.keys() - REBATE.keys():
        raise keys.Unfit('Give "travellers", "fares", or a table such as { classes = ["low"], share = 0.5 }.')
    rebate = Rebate(**{key: REBATE[key](each) for key, each in given.items()})
    if rebate.to == "fares" and (rebate.classes or rebate.zones):
        raise keys.Unfit("A fare cut is for everyone. Remove `classes` and `zones`.")
    return rebate


def _figure(rule: keys.Rule) -> keys.Rule:
    def figure(value: Any) -> Figure:
        given = (
            asdict(value) if isinstance(value, Figure) else value if isinstance(value, Mapping) else {"value": value}
        )
        if "value" not in given or given.keys() - {"value", "source"}:
            raise keys.Unfit('Give a number, or a table such as { value = 120, source = "National guidance, 2025" }.')
        return Figure(rule(given["value"]), keys.text(given.get("source", "")))

    return figure


DISCOUNT: Mapping[str, keys.Rule] = {"share": keys.fraction, "classes": keys.names, "zones": keys.names}
REBATE: Mapping[str, keys.Rule] = {"to": keys.one_of(("travellers", "fares")), **DISCOUNT}
_RANGES = {"collection_share": keys.fraction, "days": keys.positive, "income_hours": keys.positive}
PRICING: Mapping[str, keys.Rule] = {
    "scheme": keys.name,
    "priced_modes": _words,
    "by_period": keys.flag,
    "discounts": _discounts,
    "price_connectors": keys.flag,
    "bounds": keys.bounds,
    "flat_bounds": keys.bounds,
    "price_bounds": keys.by_name(keys.bounds),
    "price_step": keys.optional(keys.positive),
    "revenue_neutral": keys.flag,
    "neutral_revenue": keys.not_negative,
    "min_revenue": keys.optional(keys.number),
    "max_revenue": keys.optional(keys.number),
    "max_tolled": keys.optional(keys.whole(0)),
    "pareto_improving": keys.flag,
    "rebate": keys.optional(_rebate),
    "flow_limits": keys.by_name(keys.positive),
    "objectives": _words,
    "price_penalty": keys.fraction,
    "robust": keys.optional(keys.one_of(("mean", "worst"))),
    "limits": keys.by_name(keys.number),
    "region": keys.by_name(keys.number),
    "appraise": keys.flag,
}
CHARGE: Mapping[str, keys.Rule] = {
    "kind": keys.one_of(KINDS),
    "name": keys.optional(keys.name),
    "links": keys.names,
    "nodes": keys.names,
    "core": keys.names,
    "candidates": keys.names,
    "districts": keys.flag,
    "rings": keys.whole(1, 2),
    "modes": keys.names,
    "classes": keys.names,
    "periods": keys.names,
    "discounts": _discounts,
    "per": keys.optional(keys.one_of(("km", "passage", "trip"))),
    "by_class": keys.flag,
    "by_period": keys.flag,
    "by_pce": keys.flag,
    "paid_by": keys.optional(keys.one_of(("passenger", "vehicle"))),
    "bounds": keys.optional(keys.bounds),
    "keep_bounds": keys.flag,
    "matrix": keys.anything,
    "polygon": keys.anything,
}
_NEEDS = {"group": "links", "cordon": "nodes", "area": "nodes", "matrix": "matrix"}


def pricing_from_settings(base: Pricing, overrides: Mapping[str, Any], where: str) -> Pricing:
    """`base` with overrides, checked as a problem file's are. `schemes` and `appraisal` add to the base's."""
    faults = Faults(where)
    pricing = read_pricing(base, overrides, where, faults, schemes=keys.anything, appraisal=keys.anything)
    if (schemes := overrides.get("schemes")) is not None:
        pricing = replace(pricing, schemes={**base.schemes, **read_schemes(schemes, Path(), where, faults)})
    if (figures := overrides.get("appraisal")) is not None:
        pricing = replace(pricing, appraisal={**base.appraisal, **read_appraisal(figures, Path(), where, faults)})
    faults.check()
    return pricing


def read_pricing(base: Pricing, given: Any, where: str, faults: Faults, **further: keys.Rule) -> Pricing:
    pricing = replace(base, **keys.read_keys(given, {**PRICING, **further}, where, faults))
    low, high = pricing.min_revenue, pricing.max_revenue
    if low is not None and high is not None and low > high:
        faults.add(where, f"min_revenue ({low:g}) is above max_revenue ({high:g}). Swap them, or leave one out.")
    return replace(pricing, schemes=base.schemes, appraisal=base.appraisal)


def read_appraisal(given: Any, folder: Path, source: str, faults: Faults) -> dict[str, Figure]:
    """The figures that are given, over those of `file` that differ from the placeholders."""
    where, found = f"{source}, [appraisal]", {}
    rules = {
        name: _figure(_RANGES.get(name, keys.not_negative)) for name in (given if isinstance(given, Mapping) else ())
    }
    read = keys.read_keys(given, rules | {"file": keys.file_in(folder, "figures.toml")}, where, faults)
    if file := read.pop("file", None):
        with faults.collecting():
            listed = read_toml(file)
            listed = listed.get("appraisal", listed)
            if isinstance(listed, Mapping) and "file" in listed:
                raise InputError(f"{file.name} names another file. Put all the figures in one.")
            usual = placeholder_figures()
            found = {
                n: each for n, each in read_appraisal(listed, folder, file.name, faults).items() if each != usual.get(n)
            }
            found = {
                n: replace(each, source=file.name) if n in usual and each.source == usual[n].source else each
                for n, each in found.items()
            }
    return found | read


def read_schemes(
    given: Any, folder: Path, source: str, faults: Faults, encoding: str | None = None
) -> dict[str, tuple[Charge, ...]]:
    named = keys.read_keys({"schemes": given}, {"schemes": keys.by_name(keys.anything)}, source, faults)
    schemes = {}
    for name, charges in named.get("schemes", {}).items():
        where = f"{source}, [[schemes.{name}]]"
        if isinstance(charges, Mapping | Charge):
            charges = [charges]
        if not isinstance(charges, list | tuple) or not charges:
            faults.add(where, "a scheme is a list of one or more charges, each a table with a `kind`.")
            continue
        places = [where] if len(charges) == 1 else [f"{where} number {n + 1}" for n in range(len(charges))]
        read = [_charge(charge, folder, place, faults, encoding) for charge, place in zip(charges, places, strict=True)]
        schemes[name] = tuple(charge for charge in read if charge is not None)
    return schemes


def _charge(given: Any, folder: Path, where: str, faults: Faults, encoding: str | None) -> Charge | None:
    before = faults.count
    rules = {**CHARGE, "polygon": keys.optional(keys.file_in(folder, "centre.geojson"))}
    values = keys.read_keys(asdict(given) if isinstance(given, Charge) else given, rules, where, faults)
    if isinstance(given, Mapping) and "kind" not in given:
        faults.add(where, f"kind is missing. Choose from: {', '.join(KINDS)}.")
    if "matrix" in values:
        with faults.collecting():
            values["matrix"] = _matrix(values["matrix"], folder, where, faults, encoding)
    if faults.count > before:
        return None
    if values.get("core"):
        if _NEEDS.get(values["kind"]) != "nodes" or values.get("nodes") or values.get("polygon"):
            faults.add(
                where, "`core` stands in place of the `nodes` or `polygon` of a cordon or area. Give one of them."
            )
    elif values.get("candidates") or values.get("districts") or values.get("rings", 1) > 1:
        faults.add(where, "`candidates`, `districts` and `rings` are for a searched boundary. Give its `core` too.")
    elif values.get("polygon"):
        if _NEEDS.get(values["kind"]) != "nodes" or values.get("nodes"):
            faults.add(where, "`polygon` stands in place of the `nodes` of a cordon or area. Remove it, or `nodes`.")
    elif (need := _NEEDS.get(values["kind"])) and not values.get(need):
        faults.add(where, f"a charge of kind '{values['kind']}' needs `{need}`, which is missing or empty.")
    return Charge(**values)


def _matrix(
    given: Any, folder: Path, where: str, faults: Faults, encoding: str | None
) -> tuple[tuple[str, str, float], ...]:
    remedy = "Give a table with the columns element, path and amount, or a list of such triples."
    try:
        if isinstance(given, str | Path | pd.DataFrame):
            source = keys.table_in(folder)(given)
        else:
            triples = [keys.items(triple, remedy) for triple in keys.items(given, remedy)]
            if any(len(triple) != 3 for triple in triples):
                raise keys.Unfit(remedy)
            source = pd.DataFrame(triples, columns=list(MATRIX_COLUMNS), dtype=object)
    except keys.Unfit:
        faults.add(where, f"matrix has the wrong form. {remedy}")
        return ()
    table = read_table(source, MATRIX_COLUMNS, faults, name=f"{where} matrix", encoding=encoding)
    table.require(*MATRIX_COLUMNS)
    elements, paths = table.text("element", required=True), table.text("path", required=True)
    if elements and elements[-1].casefold() in ("total", "sum"):
        warn(
            f"{table.where(len(table) - 1)}: '{elements[-1]}' is read as an element. Remove the row if it holds totals."
        )
    pairs = list(zip(elements, paths, strict=True))
    table.check_unique(pairs, lambda row: f"element '{elements[row]}' on path '{paths[row]}'", "Give it one amount.")
    return tuple(zip(elements, paths, table.numbers("amount").tolist(), strict=True))
