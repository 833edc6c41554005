"""Runs as the rows of a table, written and read. Nothing here looks at the database."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analyses.ledger import MARK, Point
from analyses.tables import Column, Table, TableError
from analyses.tables.columns import placeholder_among
from analyses.tables.doubts import shown
from analyses.tables.fields import headings, places
from uqweb.simulators.models import LONGEST_LOG, Outcome
from uqweb.spreadsheets import csv_file, inert

MOST_ROWS = 20_000
FACTS = ("id", "number", "status", "duration", "who", "log")
STATUSES = {word: outcome for outcome in Outcome for word in (outcome.value, outcome.label.lower())}
STATUSES |= {"ok": Outcome.DONE, "fail": Outcome.FAILED, "timeout": Outcome.TIMED_OUT}
MARK_IT = "If the run failed, write failed as its status."


class RowError(Exception):
    """One row cannot be used. The others still can."""


@dataclass
class Row:
    number: int
    """As a spreadsheet shows it."""
    inputs: dict[str, float] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    """The inputs' cells, whose digits tell how they were rounded."""
    outputs: dict[str, float] = field(default_factory=dict)
    id: str = ""
    status: Outcome | None = None
    duration: float | None = None
    who: str = ""
    log: str = ""
    fault: str = ""

    @property
    def failed(self) -> bool:
        return self.status not in (None, Outcome.DONE)

    @property
    def untouched(self) -> bool:
        return not (self.outputs or self.status or self.log or self.fault) and self.duration is None


def heading(fact: str, names: Iterable[str]) -> str:
    """An input may be called `duration` too."""
    return f"{fact} of run" if fact in {name.casefold().replace("_", "") for name in names} else fact


def widened(names: Iterable[str], sizes: Mapping[str, int]) -> list[str]:
    """With a heading for each point of a field in the place of its name."""
    return [*dict.fromkeys(one for name in names for one in (headings(name, sizes[name]) if name in sizes else [name]))]


def gathered(cells: Mapping[str, float], sizes: Mapping[str, int]) -> Point:
    """With a list for each field. Raises `RowError` for a part of one."""
    values: Point = dict(cells)
    for name, size in sizes.items():
        found = {heading: values.pop(heading) for heading in headings(name, size) if heading in values}
        if len(found) == size:
            values[name] = [cells[heading] for heading in found]
        elif found:
            raise RowError(f"It has {len(found):,} of the {size:,} values of {name}.")
    return values


def write(first: str, names: Sequence[str], facts: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> bytes:
    """A row has its numbers under `inputs` and `outputs`, and the facts under their own names.

    A solver may write an input back, rounded or in another unit. The column holds the input that it was given.
    """
    values = [{**row.get("outputs", {}), **row["inputs"]} for row in rows]
    columns = {heading(first, names): [row[first] for row in rows]}
    columns |= {name: [row.get(name, "") for row in values] for name in names}
    columns |= {heading(fact, names): [row.get(fact, "") for row in rows] for fact in facts}
    return csv_file(list(columns), list(columns.values()))


class Sheet:
    """The columns of a table that hold these inputs and outputs, and the facts of a run. Raises `TableError`.

    Those with `sizes` are fields, and a row has their values by heading.
    """

    def __init__(
        self,
        table: Table,
        inputs: Sequence[str],
        outputs: Sequence[str],
        units: Mapping[str, str],
        sizes: Mapping[str, int] | None = None,
    ) -> None:
        if len(table.rows) > MOST_ROWS:
            raise TableError(f"{table.name} has over {MOST_ROWS:,} rows. Split it.")
        self.table, self._sizes = table, sizes or {}
        self._inputs, self._of_fields = set(widened(inputs, self._sizes)), places(c.name for c in table.columns)
        names = [name for name in (*inputs, *outputs) if name not in self._sizes and not name.endswith(MARK)]
        wanted = {*names, *(heading(fact, names) for fact in FACTS)}
        self._values = self._columns({name: name for name in names}, wanted, units)
        self._values |= {column.name: column for column in table.columns if column.name.endswith(MARK)}
        for name, size in self._sizes.items():
            for text, column in zip(headings(name, size), table.field(name, size), strict=False):
                _check_unit(f'{table.name}, column "{column.name}"', column, name, units.get(name))
                self._values[text] = column
        self._facts = self._columns({fact: heading(fact, names) for fact in FACTS}, wanted, {"duration": "s"})

    def has(self, fact: str) -> bool:
        return fact in self._facts

    def require(self, names: Iterable[str]) -> None:
        for name in names:
            if name in self._sizes and f"{name}[0]" not in self._values:
                last = f"{name}[{self._sizes[name] - 1}]"
                raise TableError(
                    f"{self.table.name} has no columns for the field {name}. Head them {name}[0] to {last}."
                )
            if name not in self._values and name not in self._sizes:
                self.table.column(name)  # says which columns there are
                raise TableError(f"{self.table.name} has no column for {name}. Give it one of exactly that name.")

    def notes(self) -> list[str]:
        """What was left out or assumed."""
        used = {*self._values.values(), *self._facts.values()}
        unused = [f'"{shown(c.name)}"' for c in self.table.columns if c not in used and c.kind != "empty"]
        notes = [f"These columns were not used: {', '.join(unused[:20])}."] if unused else []
        skipped = [f"Row {row.row} was skipped ({row.reason}): {row.text}" for row in self.table.skipped if row.text]
        return [*notes, *self.table.notes, *skipped]

    def rows(self) -> list[Row]:
        rows = [Row(number) for number in self.table.rows.tolist()]
        for fact in ("id", "who", "log"):
            for row, text in zip(rows, self._texts(fact), strict=False):
                setattr(row, fact, (text[1:] if inert(text[1:]) == text else text)[-LONGEST_LOG:])
        for row, text in zip(rows, self._texts("status"), strict=False):
            row.status = STATUSES.get(text.casefold())
            if text and not row.status:
                row.fault = f'"{shown(text)}" is no status. Write {", ".join(Outcome.values)}, or nothing.'
        if column := self._facts.get("duration"):
            for row, seconds in zip(rows, _numbers(column, [True] * len(rows)), strict=True):
                row.duration = seconds if seconds >= 0 else None
        for name, column in self._values.items():
            (self._read_input if name in self._inputs or name.endswith(MARK) else self._read_output)(name, column, rows)
        return rows

    def _read_input(self, name: str, column: Column, rows: list[Row]) -> None:
        for row, text, value in zip(rows, column.texts(), _numbers(column, [True] * len(rows)), strict=True):
            if not math.isnan(value):
                row.inputs[name], row.written[name] = value, text
            elif text:
                row.fault = f'{name} is "{shown(text)}", not one number.'

    def _read_output(self, name: str, column: Column, rows: list[Row]) -> None:
        """The word `failed` may stand in place of the number. Whatever else a failed run holds there is not read."""
        texts = column.texts()
        for row, text in zip(rows, texts, strict=True):
            if (status := STATUSES.get(text.casefold())) not in (None, Outcome.DONE):
                row.status = status
        keep = [row.status in (None, Outcome.DONE, Outcome.UNPARSABLE) for row in rows]
        keep = [kept and text.casefold() not in STATUSES for kept, text in zip(keep, texts, strict=True)]
        values = _numbers(column, keep)
        if self.table.read.missing is None and (at := placeholder_among(np.array(values))) is not None:
            raise TableError(  # a script's 9999 for a crash would count as a safe run, for good
                f'{self.table.name}, row {rows[at].number}, column "{column.name}": "{texts[at]}" looks like a '
                f"placeholder. {MARK_IT} If it is a result, set read = {{missing = []}}.",
                choices=[(f"{texts[at]} is a result", self.table.read.replacing(missing=[]))],
            )
        for row, text, value in zip(rows, texts, values, strict=True):
            if not math.isnan(value):
                row.outputs[name] = value
            elif text and not row.failed:
                row.fault = f'{name} is "{shown(text)}", not one number. {MARK_IT}'

    def _texts(self, fact: str) -> list[str]:
        return self._facts[fact].texts() if fact in self._facts else []

    def _columns(self, texts: dict[str, str], wanted: Collection[str], units: Mapping[str, str]) -> dict[str, Column]:
        found: dict[str, Column] = {}
        for name, text in texts.items():
            column = self._column(text)
            if column is None or (_stem(column) != text and _stem(column) in wanted):  # e is not E
                continue
            place, unit = f'{self.table.name}, column "{column.name}"', units.get(name)
            if column in found.values():
                raise TableError(f"{place} fits {name} and another name. Give each a column of its exact name.")
            _check_unit(place, column, name, unit)
            found[name] = column
        return found

    def _column(self, name: str) -> Column | None:
        exact = [c for c in self.table.columns if c.index not in self._of_fields and _stem(c) == name]
        if len(exact) > 1:
            raise TableError(f'{self.table.name} has several columns named "{name}". Keep one of them.')
        try:
            column = exact[0] if exact else self.table.column(name)
        except TableError:
            return None
        return None if column.index in self._of_fields else column


def _check_unit(place: str, column: Column, name: str, unit: str | None) -> None:
    if unit and column.unit and _plain(unit) != _plain(column.unit):
        raise TableError(f"{place} is in {column.unit}, but {name} is in {unit}. Convert it.")


def _numbers(column: Column, keep: list[bool]) -> list[float]:
    """NaN for all but one finite number."""
    values, mask = np.full(len(keep), np.nan), np.array(keep, bool)
    if mask.any():
        low, high = column.readings(mask)
        values[mask] = np.where((low == high) & np.isfinite(low), low, np.nan)
    return values.tolist()


def _stem(column: Column) -> str:
    return re.sub(r"\s*[\[(].*[\])]$", "", column.name)


def _plain(unit: str) -> str:
    return "".join(unicodedata.normalize("NFKC", unit).replace("^", "").split())
