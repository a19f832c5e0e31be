"""The one reader and the one writer of tables."""

from mopricing.tables.cells import cell_text, join_ids, safe_text, split_ids
from mopricing.tables.reading import Encoded, Source, read_table, without_colons
from mopricing.tables.table import MAX_ROWS, Table
from mopricing.tables.writing import write_table

__all__ = [
    "MAX_ROWS",
    "Encoded",
    "Source",
    "Table",
    "cell_text",
    "join_ids",
    "read_table",
    "safe_text",
    "split_ids",
    "without_colons",
    "write_table",
]
