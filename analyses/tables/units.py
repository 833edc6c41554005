"""Columns whose cells carry their unit, such as 31 MPa or 12 %."""

import re
from collections import Counter

import numpy as np

from analyses.tables.cells import Kind, kind_of
from analyses.tables.grid import Grid
from analyses.tables.scanner import scan
from analyses.tables.vocabulary import is_unit

_QUANTITY = re.compile(r"(.*?\d[\])]?)(\s*)((?![eEdD][-+]?\d)(?:[^\W\d]|[%‰°℃€$]).*)")
_SAMPLE_CELLS = 3000


def quantity(text: str) -> tuple[str, str | None]:
    """A cell as its number and its unit; unchanged if it is not both. 1A and 2A are labels, not currents."""
    if len(text) < 80 and (parts := _QUANTITY.fullmatch(text)):
        number, space, unit = parts.groups()
        if is_unit(unit) and (space or len(unit) > 1 or not unit.isalpha()) and kind_of(number) is Kind.NUMBER:
            return number, unit
    return text, None


def take_units(grid: Grid) -> dict[int, str]:
    """Finds the columns in which most numbers carry one unit, and makes just those cells the grid's plain numbers."""
    filled = np.flatnonzero(grid.extents)
    width = int(grid.extents.max(initial=1))
    sample = filled[:: len(filled) // max(_SAMPLE_CELLS // max(width, 1), 20) + 1]
    units = {}
    for index in range(width):
        cells = grid.column(index, sample)
        is_bare = ~np.isnan(grid.values[cells])
        bare, others = cells[is_bare], cells[~is_bare]
        carried = {
            cell: unit for cell, text in zip(others, grid.texts(others), strict=True) if (unit := quantity(text)[1])
        }
        for unit, count in Counter(carried.values()).most_common(1):
            are_settings = np.count_nonzero(bare > max(carried)) > 1  # such as "Width, 20 mm" above the data
            if count > max(len(bare), 1) and not are_settings:
                units[index] = unit
                _scan_before(unit.encode(), grid, grid.column(index, np.flatnonzero(grid.counts > index)))
    return units


def _scan_before(unit: bytes, grid: Grid, cells: np.ndarray) -> None:
    grid.values[cells], grid.marks[cells] = np.nan, 0
    *ending, before = grid.bytes_at(cells, *range(-len(unit), 0), -len(unit) - 1)
    fits = np.all([found == byte for found, byte in zip(ending, unit, strict=True)], axis=0)
    cells, ends = cells[fits], (grid.ends[cells] - len(unit) - (before == ord(" ")))[fits]
    grid.values[cells], grid.marks[cells] = scan(grid.buffer, grid.starts[cells], ends)
