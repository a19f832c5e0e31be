"""Which links and turns are open to cars."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from mopricing.errors import InputError
from mopricing.importers.account import Account, Input
from mopricing.importers.cells import items
from mopricing.importers.road_classes import RoadClasses
from mopricing.model import Array

CAR_USES = ("all", "auto", "car", "sov", "drive")

_OTHER_USES = frozenset({"walk", "bike", "bus", "truck", "trucks", "coach", "rail", "hov", "taxi", "none"})
_ACCESS_TAGS = ("access", "vehicle", "motor_vehicle", "motorcar")  # OpenStreetMap's, each over those before it
_NO_ACCESS = frozenset({"no", "private", "agricultural", "forestry", "emergency", "military", "bus", "psv", "delivery"})


def _uses(cell: str) -> set[str]:
    return set(re.findall(r"[^\s,;|'\"\[\]]+", unicodedata.normalize("NFKC", cell).casefold()))


class CarUses:
    """The words for a car in `allowed_uses`. AequilibraE gives each mode a letter, and writes `ct` for two of them."""

    def __init__(self, further: Sequence[str], groups: Input | None = None, definitions: Input | None = None) -> None:
        self.words = {*CAR_USES, *map(str.casefold, further)}
        if groups is not None:
            members = dict(zip(groups.text("use_group"), map(_uses, groups.text("uses")), strict=True))
            while more := {group.casefold() for group, uses in members.items() if uses & self.words} - self.words:
                self.words |= more  # groups may hold groups
        self.letters = {use for use in further if len(use) == 1}
        if definitions is not None and "mode_id" in definitions:
            modes = zip(definitions.text("use"), definitions.text("mode_id"), strict=True)
            self.letters |= {letter for use, letter in modes if use.casefold() in self.words}
        self.letters = self.letters or {"c"}

    def allow(self, table: Input, column: str, account: Account) -> Array:
        """Where the column is blank or names a car."""
        cells = table.text(column)
        kinds = set(cells) - {""}
        joined = all(cell.isalpha() and len(set(cell)) == len(cell) for cell in kinds)
        joined &= not any(len(cell) > 1 and cell.casefold() in self.words | _OTHER_USES for cell in kinds)
        if joined and (found := {cell for cell in kinds if self.letters & set(cell)}):
            letters = " or ".join(sorted(self.letters))
            account.assumed.append(f"{table.header(column)} holds one letter for each mode, and {letters} is the car")
        else:
            found = {cell for cell in kinds if _uses(cell) & self.words}
        return np.array([not cell or cell in found for cell in cells], bool)


def open_to_cars(table: Input, uses: CarUses, classes: RoadClasses, account: Account) -> Input:
    """The links that cars may use. Stated uses hold over a link's class."""
    columns = ("allowed_uses", "VDF_allowed_uses")
    allowed = uses.allow(table, columns[0], account) & uses.allow(table, columns[1], account)
    cells = [" ".join(both).strip() for both in zip(*map(table.text, columns), strict=True)]
    others = _listed([use for cell in np.array(cells, object)[~allowed] for use in _uses(cell)])
    account.leave_out(table, ~allowed, f"open only to {others}; --car-uses names further uses that mean car")

    kinds = classes.of(table)
    no_road = ~kinds["cars"].to_numpy() & np.array([not cell for cell in cells], bool)
    account.leave_out(table, no_road, f"of a class that is not for cars: {_listed(kinds['name'][no_road].tolist())}")

    tags = [next(filter(None, reversed(row)), "") for row in zip(*map(table.text, _ACCESS_TAGS), strict=True)]
    private = np.array([bool(_NO_ACCESS.intersection(items(tag))) for tag in tags], bool) & allowed & ~no_road
    account.leave_out(table, private, f"whose access is {_listed(np.array(tags, object)[private].tolist())}")

    if not (keep := allowed & ~no_road & ~private).any():
        remedy = f" Name the uses that mean car with --car-uses; it has: {others}." if others else ""
        if no_road.any():
            remedy += " Say which classes are for cars with --road-classes."
        raise InputError(f"{table.name} has no link that is open to cars.{remedy}")
    return table.select(keep)


def _listed(cells: list[str]) -> str:
    return ", ".join(sorted({item for cell in set(cells) for item in items(cell)})[:10])
