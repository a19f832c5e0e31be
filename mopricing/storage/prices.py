"""Reads and writes prices files, which have the columns `element` and `price`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mopricing.model import Array
from mopricing.tables import Source, read_table, write_table


def read_prices(path: Source, elements: Sequence[str]) -> Array:
    """Returns the price of each of `elements`, in their order. An element that the file leaves out costs 0."""
    index = {element: i for i, element in enumerate(elements)}
    table = read_table(path, ("element", "price"), name="prices", ids=index)
    table.require("element", "price")
    at = table.lookup("element", index, "priced by this scheme")
    names = table.text("element")
    table.check_unique(names, lambda row: f"element '{names[row]}'", "Give each element one price.")
    values = table.numbers("price")
    table.faults.check()
    prices = np.zeros(len(elements))
    prices[at] = values
    return prices


def prices_by_element(path: Source, elements: Sequence[str]) -> dict[str, float]:
    return dict(zip(elements, read_prices(path, elements).tolist(), strict=True))


def write_prices(path: str | Path, elements: Sequence[str], prices: Array | Sequence[float]) -> None:
    write_table(pd.DataFrame({"element": list(elements), "price": np.asarray(prices, float)}), path)
