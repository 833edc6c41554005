"""Reads one sheet of an xlsx, xls, xlsb or ods workbook into a grid."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from analyses.errors import suggest
from analyses.tables.grid import Grid
from analyses.tables.options import MAX_BYTES, ReadOptions, TableError, check_size

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_MAX_AREA = 25_000_000
"""A sheet is held as one rectangle, so one stray cell far from the rest can exhaust the memory."""


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheet(content: bytes, name: str, given: ReadOptions) -> tuple[Grid, str, list[str], list[str]]:
    """The grid, the name of its sheet, the names of all sheets, and notes."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_damage(name):
        if content.startswith(_ZIP):
            _check_archive(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = [sheet.name for sheet in found]
        if given.sheet is not None:
            sheet = _named(sheets, given.sheet, name, given)
            return _grid(book, sheet, name), sheet, sheets, []
        visible = [sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible] or sheets
        numbers = {sheet: count for sheet in visible if (count := _rows_with_numbers(book, sheet)) is not None}
        if not numbers:
            raise TableError(f"{name} is empty.")
        enough = min(max(numbers.values()), 4)  # more than a cover sheet has
        sheet = next(sheet for sheet, count in numbers.items() if count >= enough)
        others = ", ".join(f'"{other}"' for other in numbers if other != sheet)
        notes = [f'Sheet "{sheet}" was read. Set "sheet" to read another: {others}.'] if others else []
        return _grid(book, sheet, name), sheet, sheets, notes


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"  # Rust's, not importable
        if isinstance(error, TableError) or not is_damage:
            raise
        raise TableError(
            f"{name} cannot be opened as a workbook: it is damaged, has a password, or is another kind of file. "
            "Save the table again as xlsx or CSV."
        ) from error


def _check_archive(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise TableError(f"{name} unpacks to more than {MAX_BYTES // 2**20} MB. Save the sheet as CSV.")
        for member in archive.namelist():
            if re.search(r"worksheets/[^/]*\.xml$", member):
                last_row, letters = 0, set()
                for cell in _FILLED_CELL.finditer(archive.read(member)):
                    last_row = max(last_row, int(cell[2]))
                    letters.add(cell[1])
                _check_area(name, last_row, max(map(_column_number, letters), default=0))


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_area(name: str, rows: int, columns: int) -> None:
    check_size(name, rows=rows, columns=columns)
    if rows * columns > _MAX_AREA:
        raise TableError(
            f"{name} has a sheet that reaches row {rows:,} and column {columns:,}, which is more than "
            f"{_MAX_AREA:,} cells. Delete any stray cells far from the table, or save the sheet as CSV."
        )


def _named(sheets: list[str], key: str | int, name: str, given: ReadOptions) -> str:
    if key in sheets:
        return str(key)
    for index, sheet in enumerate(sheets):
        if key == index or str(key).strip().casefold() == sheet.strip().casefold():
            return sheet
    raise TableError(
        f'{name} has no sheet "{key}". {suggest(str(key), sheets)}',
        option="sheet",
        choices=[(f'Read sheet "{sheet}"', given.replacing(sheet=sheet)) for sheet in sheets],
    )


def _rows_with_numbers(book: "CalamineWorkbook", sheet: str) -> int | None:
    """How many of a sheet's first rows hold a number; None if it is empty."""
    if len(book.sheet_names) == 1:
        return 0
    rows = book.get_sheet_by_name(sheet).to_python(nrows=200)
    return sum(any(re.fullmatch(r"[-+<>]?[\d.,]+", _text(cell)) for cell in row) for row in rows) if rows else None


def _grid(book: "CalamineWorkbook", sheet: str, name: str) -> Grid:
    cells = book.get_sheet_by_name(sheet)
    if cells.end is None:
        return Grid.of_rows([])
    _check_area(name, cells.end[0] + 1, cells.end[1] + 1)
    rows = cells.to_python(skip_empty_area=False)
    grid = Grid.of_rows([_text(cell) for cell in row] for row in rows)
    # A number that the workbook stores as a number is beyond doubt, whatever its mark would suggest.
    stored = np.fromiter((cell if type(cell) in (int, float) else np.nan for row in rows for cell in row), float)
    exact = np.flatnonzero(np.isfinite(stored))
    grid.values[exact], grid.marks[exact] = stored[exact], 0
    return grid


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
