"""From a file's bytes to a table: decode, cut into cells, sort the rows, survey the columns."""

import hashlib
from collections.abc import Callable

import numpy as np

from analyses.tables.aligned import split_aligned
from analyses.tables.cells import reading
from analyses.tables.columns import Column, Source, placeholder_among, survey, undetermined_notes
from analyses.tables.decimals import Evidence, choose_decimals, decimal_notes
from analyses.tables.decoding import decode
from analyses.tables.dialect import find_separator
from analyses.tables.doubts import shown
from analyses.tables.fields import places
from analyses.tables.grid import Grid
from analyses.tables.layout import Layout, lay_out
from analyses.tables.options import ALIGNED, ReadOptions, check_size
from analyses.tables.splitting import split
from analyses.tables.table import Skipped, Table
from analyses.tables.units import take_units
from analyses.tables.vocabulary import split_unit
from analyses.tables.workbooks import is_workbook, read_sheet

_FIRST_LOOK = 2**17
_SPARE_ROWS = 1000
"""Titles and a header do not count towards the limit on rows."""


def read_table(
    content: bytes, name: str, read: ReadOptions | None = None, *, progress: Callable[[float], None] | None = None
) -> Table:
    """The format is told from `content`; `name` is for messages. `progress` gets fractions from 0 to 1."""
    given, report = read or ReadOptions(), progress or (lambda fraction: None)
    check_size(name, size=len(content))
    report(0.0)
    sheets: list[str] = []
    sheet = encoding = separator = None
    if is_workbook(content):
        grid, sheet, sheets, notes = read_sheet(content, name, given)
    else:
        text, encoding, notes = decode(content, name, given)
        check_size(name, rows=_count_lines(text) - _SPARE_ROWS)
        separator = given.separator or find_separator(text, name, given)
        grid = _cut(text, separator, name, lambda done: report(0.3 + done / 2))
    report(0.8)

    cell_units = take_units(grid)
    layout = lay_out(grid, name, given, separator)
    source = Source(name, given, grid, layout.rows, layout.doubts, cell_units)
    columns, decimal, column_notes = _columns(source, layout, separator)
    header_row = 0 if layout.header_row is None else layout.header_row + 1
    table = Table(
        name=name,
        checksum=hashlib.sha256(content).hexdigest(),
        read=given.replacing(
            sheet=sheet, encoding=encoding, separator=separator, decimal=decimal, header_row=header_row
        ),
        sheets=sheets,
        columns=columns,
        rows=layout.rows + 1,
        unit_row=None if layout.unit_row is None else layout.unit_row + 1,
        skipped=[Skipped(row + 1, reason, _text(grid, row)) for row, reason in sorted(layout.skipped.items())],
        notes=notes + layout.notes + column_notes,
        _given=given,
    )
    report(1.0)
    return table


def _cut(text: bytes, separator: str, name: str, progress: Callable[[float], None]) -> Grid:
    if separator == ALIGNED:
        return split_aligned(text)
    if len(text) > _FIRST_LOOK:  # refuses a table that lies on its side before cutting all of it
        _check_width(split(text[:_FIRST_LOOK].decode(errors="ignore").encode() + b"\n", separator), name)
    return _check_width(split(text, separator, progress), name)


def _check_width(grid: Grid, name: str) -> Grid:
    check_size(name, columns=int(grid.counts.max(initial=0)) - 1)  # a line may end in a separator
    return grid


def _count_lines(text: bytes) -> int:
    data = np.frombuffer(text, np.uint8)
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in np.array_split(data, len(data) // 2**19 + 1))


def _text(grid: Grid, row: int) -> str:
    return " | ".join(filter(None, grid.row(row)))[:300] if grid.extents[row] else ""


def _columns(source: Source, layout: Layout, separator: str | None) -> tuple[list[Column], str | None, list[str]]:
    """The columns, the decimal mark if they all share one for sure, and notes."""
    grid, given = source.grid, source.given
    width = max(len(layout.names), int(grid.extents[layout.rows].max()))
    names = [" ".join(name.split()) for name in layout.names] + [""] * (width - len(layout.names))
    names = [name or f"Column {index}" for index, name in enumerate(names)]
    of_fields = places(names)
    check_size(source.name, rows=len(layout.rows), columns=width, of_fields=len(of_fields))
    declared = [ends[0] for entry in given.missing or () if (ends := reading(entry, ".") or reading(entry, ","))]
    kinds, evidence, notes = [], [], []
    for index in range(width):
        values, marks = grid.numbers(index, layout.rows)
        kind, others = survey(source, index, values)
        if kind != "number":
            values, marks = values[:0], marks[:0]
        else:
            notes += undetermined_notes(source, index, shown(names[index]), values)
        kinds.append(kind)
        evidence.append(Evidence.of(values, marks, others))
        if (at := placeholder_among(values)) is not None and values[at] not in declared:
            notes.append(
                f'Column "{shown(names[index])}" holds {values[at]:g} (row {layout.rows[at] + 1}), far from its other '
                'values. If that stands for a missing value, add it to "missing".'
            )

    decimals = choose_decimals(evidence, given, separator)
    units = layout.units + [None] * width
    columns = []
    for index, name in enumerate(names):
        heading = name.replace("{}[{}]".format(*of_fields[index]), "field", 1) if index in of_fields else name
        stated, carried = units[index] or split_unit(heading)[1], source.cell_units.get(index)
        if stated and carried and stated != carried:
            notes.append(f'Column "{shown(name)}" is headed {stated}, but its cells say {carried} and are read so.')
        columns.append(Column(index, name, carried or stated, kinds[index], decimals[index], source))
        if not given.decimal:
            notes += decimal_notes(shown(name), evidence[index], decimals[index], separator)
    if len(set(decimals) - {None}) > 1:
        notes.append("Some columns have decimal points and others decimal commas. Each is read with its own.")
    return columns, decimals[0] if len(set(decimals)) == 1 else None, notes
