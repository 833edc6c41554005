"""A table that has been read, and how its columns are looked up."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from analyses.tables.columns import Column
from analyses.tables.doubts import shown
from analyses.tables.fields import places
from analyses.tables.options import ReadOptions, TableError
from analyses.tables.vocabulary import split_unit

_COLUMNS_LISTED = 40


@dataclass(frozen=True, slots=True)
class Skipped:
    row: int
    reason: str
    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """Rows count from 1, as a spreadsheet shows them."""

    name: str
    checksum: str
    read: ReadOptions
    """The options in force, detected or given. Reading again with them gives the same table."""
    sheets: list[str]
    columns: list[Column]
    rows: np.ndarray
    unit_row: int | None
    skipped: list[Skipped]
    notes: list[str]
    _given: ReadOptions = field(repr=False)

    def column(self, key: str | int) -> Column:
        """A column by its 0-based number or its name. Case, spacing and a unit may differ, if only one column fits."""
        if isinstance(key, int):
            if 0 <= key < len(self.columns):
                return self.columns[key]
            raise self._no_such_column(f"{key} (they count from 0)", str(key))
        for fits in _ways_to_fit(key):
            match [column for column in self.columns if fits(column)]:
                case [column]:
                    return column
                case [_, *_] as several:
                    listing = ", ".join(f'{column.index} ("{column.name}")' for column in several[:_COLUMNS_LISTED])
                    raise TableError(f'{self.name} has several columns like "{key}". Choose one by number: {listing}.')
        raise self._no_such_column(f'"{key}"', key)

    def field(self, name: str, size: int) -> list[Column]:
        """The columns of a field with so many points, in their order; none if the table has none of them."""
        found = [(index, at) for at, (field, index) in places(c.name for c in self.columns).items() if field == name]
        if found and [index for index, _ in sorted(found)] != list(range(size)):
            raise TableError(
                f"{self.name} has {len(found):,} columns of {name}, from {name}[{min(found)[0]}] to "
                f"{name}[{max(found)[0]}]. Its {size:,} points need one each, from {name}[0] to {name}[{size - 1}]."
            )
        return [self.columns[at] for _, at in sorted(found)]

    def _no_such_column(self, what: str, key: str) -> TableError:
        names = ", ".join(f'"{shown(column.name)}"' for column in self.columns[:_COLUMNS_LISTED])
        more = f" and {len(self.columns) - _COLUMNS_LISTED} more" if len(self.columns) > _COLUMNS_LISTED else ""
        message = f"{self.name} has no column {what}. Its columns are {names}{more}."
        for row, cells in self._rows_near_the_top():
            if any(_loose(split_unit(cell)[0]) == _loose(split_unit(key)[0]) for cell in cells):
                return TableError(
                    f"{message} If row {row} names the columns, set read = {{header_row = {row}}}.",
                    option="header_row",
                    choices=[(f"Row {row} names the columns", self._given.replacing(header_row=row))],
                    row=row,
                )
        if others := [sheet for sheet in self.sheets if sheet != self.read.sheet]:
            return TableError(
                f'{message} That is sheet "{self.read.sheet}"; set "sheet" in read for another: {", ".join(others)}.',
                option="sheet",
                choices=[(f'Read sheet "{sheet}"', self._given.replacing(sheet=sheet)) for sheet in others],
            )
        return TableError(message)

    def _rows_near_the_top(self) -> list[tuple[int, list[str]]]:
        data = zip(*(column.texts(stop=50) for column in self.columns), strict=True)
        skipped = [(each.row, each.text.split(" | ")) for each in self.skipped[:200] if each.text]
        return skipped + [(int(row), list(cells)) for row, cells in zip(self.rows, data, strict=False)]


def _ways_to_fit(key: str) -> list[Callable[[Column], bool]]:
    """From the strictest on. A unit may be left out, but never differ: "Load [N]" does not find "Load [kN]"."""
    stem, unit = split_unit(key.strip())

    def fits_without_unit(column: Column) -> bool:
        own_stem, own_unit = split_unit(column.name)
        units = {_plain(each) for each in (unit, own_unit or column.unit) if each}
        return _loose(own_stem) == _loose(stem) and len(units) < 2

    return [
        lambda column: column.name == key,
        lambda column: _plain(column.name) == _plain(key),
        lambda column: _loose(column.name) == _loose(key),
        fits_without_unit,
    ]


def _plain(name: str) -> str:
    return re.sub(r"[\s\u200b]+", "", unicodedata.normalize("NFKC", name))


def _loose(name: str) -> str:
    return _plain(name).replace("_", "").casefold()
