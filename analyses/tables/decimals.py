"""Decides for each column whether a point or a comma is its decimal mark."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from analyses.tables.cells import reading
from analyses.tables.options import NO_SEPARATOR, ReadOptions
from analyses.tables.scanner import COMMA, EITHER, POINT

FLAG_OF = {".": POINT, ",": COMMA}


@dataclass(frozen=True)
class Evidence:
    """How many cells of a column can only have this decimal mark, and how many have it as their only mark."""

    sure: Counter[str]
    either: Counter[str]
    numbers: int
    mixes_sizes: bool
    """Whether cells like 1.204 stand among whole numbers like 998, as if they were thousands."""

    @classmethod
    def of(cls, values: np.ndarray, marks: np.ndarray, others: list[str]) -> "Evidence":
        """From a column's plain numbers, and a sample of its other cells."""
        sure = Counter({mark: int(np.count_nonzero(marks == flag)) for mark, flag in FLAG_OF.items()})
        either = Counter({mark: int(np.count_nonzero(marks == flag | EITHER)) for mark, flag in FLAG_OF.items()})
        for text in others:
            point, comma = reading(text, "."), reading(text, ",")
            if (point is None) != (comma is None):
                sure["." if point else ","] += 1
            elif point != comma:
                either["," if "," in text else "."] += 1
        mixes_sizes = False
        if either["."] and not +sure and len(whole := values[(marks == 0) & ~np.isnan(values)]):
            pointed = np.abs(values[marks == POINT | EITHER])
            mixes_sizes = bool(len(pointed)) and bool(np.median(np.abs(whole)) > 20 * np.median(pointed))
        return cls(+sure, +either, int(np.count_nonzero(~np.isnan(values))) + len(others), mixes_sizes)


def choose_decimals(columns: list[Evidence], given: ReadOptions, separator: str | None) -> list[str | None]:
    """Each column's mark; None where cells such as 1,204 leave it open."""
    if given.decimal:
        return [given.decimal] * len(columns)
    overall = sum((column.sure for column in columns), Counter[str]())
    return [_choose(column, overall, separator) for column in columns]


def _choose(column: Evidence, overall: Counter[str], separator: str | None) -> str | None:
    usual = max(FLAG_OF, key=overall.__getitem__)
    if column.sure:
        own = max(FLAG_OF, key=column.sure.__getitem__)
        return own if column.sure[own] >= column.numbers / 2 else usual  # a few like 1,3 may be lists of codes
    if not column.either:
        return usual
    if len(overall) == 1:
        return usual
    is_doubtful = column.either[","] or column.mixes_sizes or separator == ";" or overall[","] > overall["."]
    return None if is_doubtful else "."


def decimal_notes(name: str, column: Evidence, decimal: str | None, separator: str | None) -> list[str]:
    """What was assumed for a column none of whose own cells settles its mark."""
    if decimal is None or column.sure or not column.either:
        return []
    if column.either["," if decimal == "." else "."]:
        return [
            f'In column "{name}" the marks are read as thousands marks, going by the other columns. '
            'If they are not, set "decimal".'
        ]
    if decimal == "." and separator in (NO_SEPARATOR, "\t"):
        return [f'In column "{name}" the points are read as decimal points. If they mark thousands, set "decimal".']
    return []
