"""A table that has been read."""

import csv
import hashlib
import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analyses.tables.options import ReadOptions, TableError


@dataclass
class Skipped:
    row: int
    reason: str
    text: str


@dataclass
class Column:
    index: int
    name: str
    unit: str | None
    kind: str
    _cells: list[str]

    def texts(self, start: int = 0, stop: int | None = None) -> list[str]:
        return self._cells[start:stop]

    def readings(self, keep: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        cells = np.array(self._cells)[slice(None) if keep is None else keep]
        try:
            values = np.array([np.nan if cell in ("", "NA") else float(cell) for cell in cells])
        except ValueError as error:
            raise TableError(f'Column "{self.name}": {error}', option="missing", column=self.name) from None
        return values, values.copy()


@dataclass
class Table:
    name: str
    checksum: str
    read: ReadOptions
    sheets: list[str]
    columns: list[Column]
    rows: np.ndarray
    unit_row: int | None
    skipped: list[Skipped]
    notes: list[str]

    def column(self, key: str | int) -> Column:
        for column in self.columns:
            if key in (column.name, column.index):
                return column
        raise TableError(f'{self.name} has no column "{key}". It has: {", ".join(c.name for c in self.columns)}.')


def read_table(
    content: bytes, name: str, read: ReadOptions | None = None, *, progress: Callable[[float], None] | None = None
) -> Table:
    records = [row for row in csv.reader(io.StringIO(content.decode("utf-8-sig", "replace"), newline="")) if row]
    if len(records) < 2:
        raise TableError(f"{name} holds no rows of data.")
    columns = []
    for index, title in enumerate(records[0]):
        column = Column(index, title, None, "number", [row[index] if index < len(row) else "" for row in records[1:]])
        try:
            column.readings()
        except TableError:
            column.kind = "text"
        columns.append(column)
    found = ReadOptions(encoding="utf-8", separator=",", decimal=".", header_row=1)
    return Table(
        name, hashlib.sha256(content).hexdigest(), found, [], columns, np.arange(2, len(records) + 1), None, [], []
    )
