"""Reads the tables that engineers upload: delimited and aligned text, and workbooks."""

from analyses.tables.options import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, ReadOptions, TableError
from analyses.tables.table import Column, Skipped, Table, read_table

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
