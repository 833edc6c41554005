"""Reads the tables that engineers upload: delimited and aligned text, and workbooks."""

from analyses.tables.columns import Column
from analyses.tables.options import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, ReadOptions, TableError
from analyses.tables.reader import read_table
from analyses.tables.table import Skipped, Table

__all__ = [
    "MAX_BYTES",
    "MAX_COLUMNS",
    "MAX_ROWS",
    "Column",
    "ReadOptions",
    "Skipped",
    "Table",
    "TableError",
    "read_table",
]
