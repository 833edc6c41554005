"""Tables as an Excel workbook."""

import io
import math
import re
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell import Cell as SheetCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from frontend.summaries import Table
from frontend.summaries.cells import Cell

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NOT_IN_NAMES = re.compile(r"[\\/*?:\[\]'\x00-\x1f\ufffe\uffff]")
_LONGEST_NAME = 31
_WIDTHS = (24, 90)  # the narrowest holds a number in full


def workbook(tables: Sequence[tuple[str, Table]]) -> bytes:
    """One sheet a table, from its cell A1. Each comes with a number, which makes its sheet's name unique."""
    book = Workbook()
    book.remove(book.active)
    for number, table in tables:
        sheet = book.create_sheet(_NOT_IN_NAMES.sub(" ", f"{number} {table.title}")[:_LONGEST_NAME].strip())
        sheet.freeze_panes = "A2"
        for column, cells in enumerate(zip(*table.grid, strict=True), 1):
            longest = max(len(cell) for cell in cells if isinstance(cell, str))
            sheet.column_dimensions[get_column_letter(column)].width = min(max(longest + 2, _WIDTHS[0]), _WIDTHS[1])
            for row, value in enumerate(cells, 1):
                _fill(sheet.cell(row, column), value)
            sheet.cell(1, column).font = Font(bold=True)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _fill(cell: SheetCell, value: Cell) -> None:
    """Left to itself, openpyxl would take text for a formula, and round a number to 16 digits."""
    if value == "":
        return
    cell.value = _NOT_XML.sub("\ufffd", str(value))
    if isinstance(value, str) or not math.isfinite(value):
        cell.data_type, cell.quotePrefix = "s", True
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    else:
        cell.data_type = "n"
