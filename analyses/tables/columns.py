"""One column of a table: its texts, and its numbers or the reason why it has none."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from analyses.tables.cells import UNDETERMINED, Kind, Reading, is_mistyped_number, kind_of, reading
from analyses.tables.decimals import FLAG_OF
from analyses.tables.doubts import Doubt, leaving_out, shown
from analyses.tables.grid import Grid
from analyses.tables.options import ReadOptions, TableError
from analyses.tables.scanner import EITHER
from analyses.tables.units import quantity

ColumnKind = Literal["number", "text", "date", "empty"]

_SAMPLE = 300
_NINES = [10.0**digits - rest for digits in range(3, 10) for rest in (1, 0.75, 0.1, 0.01)]
_PLACEHOLDERS = np.array([*_NINES, 99.0, 99.9, 99.99, 32767, 32768, 1e20, 1e30, 1e32, 9.9e37, 9.91e37, 1e38, 1e99])
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Source:
    """What the columns of one table share."""

    name: str
    given: ReadOptions
    grid: Grid
    rows: np.ndarray
    doubts: list[Doubt]
    cell_units: dict[int, str]
    """By column, the unit that its cells carry."""

    def without_unit(self, index: int, text: str) -> str:
        """The number in a cell; empty if the cell lacks the unit that the others in its column carry."""
        if index not in self.cell_units:
            return text
        number, unit = quantity(text)
        return number if unit == self.cell_units[index] else ""

    def is_missing(self, text: str) -> bool:
        declared = (entry.strip() for entry in self.given.missing or ())
        return text in declared or kind_of(text) in (Kind.EMPTY, Kind.MISSING)


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    unit: str | None
    kind: ColumnKind
    _decimal: str | None = field(repr=False)
    _source: Source = field(repr=False)

    def texts(self, start: int = 0, stop: int | None = None) -> list[str]:
        """The cells of these data rows, as written but for spaces around them."""
        grid = self._source.grid
        return grid.texts(grid.column(self.index, self._source.rows[start:stop]))

    def readings(self, keep: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper end of each kept row: equal for a number, infinite where open, NaN where missing.

        The arrays are read-only, since a column of plain numbers gives the same one twice.
        """
        source, grid = self._source, self._source.grid
        rows = source.rows if keep is None else source.rows[keep]
        for doubt in source.doubts:
            if len(doubtful := np.intersect1d(rows, doubt.rows)):
                raise doubt.error(int(doubtful[0]))

        lower, marks = grid.numbers(self.index, rows)
        if self._decimal is None:
            lower[marks != 0] = np.nan
        else:
            flag = FLAG_OF[self._decimal]
            foreign = np.flatnonzero((marks != 0) & ((marks | EITHER) != (flag | EITHER)))
            lower[foreign] = np.where(marks[foreign] & EITHER, np.rint(lower[foreign] * 1000), np.nan)

        others = np.flatnonzero(np.isnan(lower))
        others, known = others[grid.filled(grid.column(self.index, rows[others]))], dict[str, Reading]()
        upper = lower.copy() if len(others) else lower
        for part in np.array_split(others, len(others) // 10_000 + 1) if len(others) else ():
            texts = grid.texts(grid.column(self.index, rows[part]))
            for row, text in zip(rows[part].tolist(), texts, strict=True):
                if text not in known:
                    known[text] = self._reading(text, row + 1)
            lower[part], upper[part] = np.array([known[text] for text in texts]).T

        for entry in source.given.missing or ():
            number = source.without_unit(self.index, entry) or entry
            if stated := reading(number, self._decimal or ".") or reading(number, "."):
                absent = (lower == stated[0]) & (upper == stated[1])
                lower[absent] = upper[absent] = np.nan
        if source.given.missing is None and (at := placeholder_among(lower)) is not None and lower[at] <= -999:
            raise self._placeholder_error(grid.row(rows[at])[self.index], int(rows[at]) + 1)
        lower.flags.writeable = upper.flags.writeable = False
        return lower, upper

    def _reading(self, text: str, row: int) -> Reading:
        if self._source.is_missing(text):
            return math.nan, math.nan
        number = self._source.without_unit(self.index, text)
        if self._decimal and (stated := reading(number, self._decimal)):
            return stated
        point, comma = reading(number, "."), reading(number, ",")
        if point and point == comma:
            return point
        if point or comma:
            raise self._decimal_error(text, row, point, comma)
        raise self._text_error(text, row)

    def _error(
        self, text: str, row: int, fault: str, option: str, choices: list[tuple[str, ReadOptions]]
    ) -> TableError:
        message = f'{self._source.name}, row {row}, column "{self.name}": "{shown(text)}" {fault}'
        return TableError(message, option=option, choices=choices, row=row, column=self.name)

    def _decimal_error(self, text: str, row: int, point: Reading | None, comma: Reading | None) -> TableError:
        given = self._source.given
        choices = [
            (f"Decimal {_MARK_NAMES[mark]}: {text} is {_written(stated)}", given.replacing(decimal=mark))
            for mark, stated in ((".", point), (",", comma))
            if stated
        ]
        if point and comma:
            fault = (
                f"may be {_written(point)} or {_written(comma)}, and nothing in the file says which. "
                'Set read = {decimal = "."} for the first, or read = {decimal = ","} for the second.'
            )
            return self._error(text, row, fault, "decimal", choices)
        own, other = (".", ",") if point else (",", ".")
        fault = (
            f"needs a decimal {_MARK_NAMES[own]}, but the column is read with a decimal {_MARK_NAMES[other]}. "
            f'Correct the cell, or set read = {{decimal = "{own}"}}.'
        )
        return self._error(text, row, fault, "decimal", [*choices, leaving_out(given, row)])

    def _text_error(self, text: str, row: int) -> TableError:
        given = self._source.given
        fault = "is a date or a time, not a number." if kind_of(text) is Kind.DATE else "is not a number."
        if unit := self._source.cell_units.get(self.index):
            fault = f"is not a number in {unit}, as the other cells are."
        if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
            fault += " A negative number takes a minus sign in front."
        fault += (
            f' Correct the cell, count it as missing with read = {{missing = ["{shown(text)}"]}}, '
            f"or leave out the row with read = {{skip_rows = [{row}]}}."
        )
        choices = [self._as_missing(text), leaving_out(given, row)]
        if not is_mistyped_number(text) or row == self._source.rows[0] + 1:
            is_wordy = Kind.NUMBER not in self._source.grid.kinds(row - 1)
            if is_wordy and self.kind == "number":
                choices.append((f"Row {row} names the columns", given.replacing(header_row=row)))
        return self._error(text, row, fault, "missing", choices)

    def _placeholder_error(self, text: str, row: int) -> TableError:
        fault = (
            f'looks like a placeholder for a missing value. Set read = {{missing = ["{text}"]}} if it is, '
            "or read = {missing = []} if it is a reading."
        )
        keep = (f"{text} is a reading", self._source.given.replacing(missing=[]))
        return self._error(text, row, fault, "missing", [self._as_missing(text), keep])

    def _as_missing(self, text: str) -> tuple[str, ReadOptions]:
        given = self._source.given
        return f'Count "{shown(text)}" as missing', given.replacing(missing=[*(given.missing or ()), text])


def survey(source: Source, index: int, values: np.ndarray) -> tuple[ColumnKind, list[str]]:
    """A column's kind, and a sample of its numbers that are not plain ones."""
    others = source.grid.column(index, source.rows[np.isnan(values)])
    plain, others = len(values) - len(others), others[source.grid.filled(others)]
    step = len(others) // _SAMPLE + 1
    texts = [text for text in source.grid.texts(others[::step]) if not source.is_missing(text)]
    texts = [source.without_unit(index, text) or text for text in texts]
    kinds = Counter(map(kind_of, texts))
    numbers = plain + step * kinds[Kind.NUMBER]
    if numbers and numbers >= step * (kinds[Kind.TEXT] + kinds[Kind.DATE]):
        return "number", [text for text in texts if kind_of(text) is Kind.NUMBER]
    return "empty" if not texts else "date" if kinds[Kind.DATE] > kinds[Kind.TEXT] else "text", []


def undetermined_notes(source: Source, index: int, name: str, values: np.ndarray) -> list[str]:
    """Leaving out values that are below a limit of detection would bias a sample."""
    rows = source.rows[np.isnan(values)]
    cells = source.grid.column(index, rows)
    first, *last = (byte | 0x20 for byte in source.grid.bytes_at(cells, 0, -2, -1))
    likely = (first == ord("n")) & ((last[0] == ord("d")) | (last[1] == ord("d")))
    for row, text in zip(rows[likely], source.grid.texts(cells[likely]), strict=True):
        if UNDETERMINED.fullmatch(text) and text not in (source.given.missing or ()):
            return [
                f'In column "{name}", "{text}" (first in row {row + 1}) counts as missing. If it means "not detected", '
                "write the limit instead, as in <0.05: leaving out the lowest values biases the result."
            ]
    return []


def placeholder_among(values: np.ndarray) -> int | None:
    """Where a number such as -999 stands far outside all others, as loggers write for "no reading"."""
    for extreme in (np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)):
        if abs(extreme) in _PLACEHOLDERS:
            rest = values[np.isfinite(values) & (values != extreme)] / extreme
            if len(rest) and rest.max() < 0.5:
                return int(np.argmax(values == extreme))
    return None


def _written(stated: Reading) -> str:
    return " to ".join(dict.fromkeys(f"{end:.15g}" for end in stated))
