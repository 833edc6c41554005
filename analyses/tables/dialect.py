"""Finds what separates the cells of a text file."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from analyses.tables.aligned import lines_up
from analyses.tables.cells import Kind, kind_of
from analyses.tables.options import ALIGNED, NO_SEPARATOR, WHITESPACE, ReadOptions, TableError
from analyses.tables.splitting import split
from analyses.tables.vocabulary import is_comment, is_rule, is_unit, statistic_named

_USUAL = "\t;|,"
_UNUSUAL = "；，\x1f¦:~^&@!#$*/\\"
_SAMPLE_LINES = 600
_SAMPLE_BYTES = 2**16


@dataclass(frozen=True)
class _Trial:
    """How the start of a file looks with one separator."""

    separator: str
    rows: list[list[str]]
    support: int
    """How many rows yield a number or a date."""
    body: list[list[str]]
    """The longest run of those rows."""
    above: list[list[str]]
    """The rows just above the body, nearest first."""

    @property
    def width(self) -> int:
        return Counter(map(len, self.body)).most_common(1)[0][0] if self.body else 0

    @property
    def is_regular(self) -> bool:
        return len(set(map(len, self.body))) == 1

    @property
    def has_header(self) -> bool:
        return any(len(row) == self.width for row in self.above)

    @property
    def leftovers(self) -> int:
        """How many cells of the body look like several cells, or like one with its separator still on."""
        cells = (cell for row in self.body for cell in row if kind_of(cell) is Kind.TEXT)
        return sum(bool(re.search(r"\d[\t;|,]|[\t;|]\d", cell)) for cell in cells)


def find_separator(text: bytes, name: str, given: ReadOptions) -> str:
    if declared := re.match(rb'"?sep=([^"\r\n\w])"?[\t;,]*\r?\n', text):
        return WHITESPACE if declared[1] == b" " else declared[1].decode("ascii", "ignore") or ","
    sample = _sample(text, given)
    loose, single = _try(sample, WHITESPACE), _try(sample, NO_SEPARATOR)
    best = _best(sample, _USUAL, loose) or _best(sample, _UNUSUAL, loose)
    if best and best.separator == "," and _commas_are_in_numbers(best, loose):
        if _commas_separate(best, loose, name, given):
            return ","
    elif best and not (best.separator == "\t" and _tabs_only_pad(best, loose)):
        return best.separator
    if not loose.support:
        return _separator_of_words(sample)
    if loose.width < 2 or _is_one_spaced_column(single, loose):
        return NO_SEPARATOR
    is_simple = loose.is_regular and all(len(row) == loose.width for row in loose.above[:1])
    if is_simple and (len(loose.above) < 2 or not all(map(is_unit, loose.above[0]))):
        return WHITESPACE
    return ALIGNED if b'"' not in sample and lines_up(text) else WHITESPACE


def _sample(text: bytes, given: ReadOptions) -> bytes:
    """The first lines that are neither comments nor skipped."""
    skipped, lines, size = set(given.skip_rows or ()), list[bytes](), 0
    numbered = enumerate(text[: 256 * _SAMPLE_BYTES].split(b"\n", 20 * _SAMPLE_LINES)[:-1], 1)
    wanted = [line for row, line in numbered if row >= (given.header_row or 0) and row not in skipped]
    for line in [line for line in wanted if not re.match(rb"\s*(#[^\d,;\t]|//)", line)] or wanted:
        if len(lines) == _SAMPLE_LINES or (size > _SAMPLE_BYTES and len(lines) > 5):
            break
        lines.append(line[: 2 * _SAMPLE_BYTES].decode(errors="ignore").encode())
        size += len(line)
    return b"\n".join(lines) + b"\n"


def _try(sample: bytes, separator: str) -> _Trial:
    grid = split(sample, separator)
    rows, useful = [], []
    for at in np.flatnonzero(grid.extents):
        cells = grid.texts(slice(grid.offsets[at], grid.offsets[at + 1]))
        if is_rule("".join(cells)) or (rows and statistic_named(cells[0])):
            continue
        is_cut = len(cells) > 1 or separator in (WHITESPACE, NO_SEPARATOR)
        has_value = grid.has_number[at] or not {Kind.NUMBER, Kind.DATE}.isdisjoint(map(kind_of, cells))
        if separator == WHITESPACE and is_comment(cells[0]) and len(cells[0]) == 1:
            has_value = False
        rows.append(cells)
        useful.append(bool(is_cut and has_value))
    runs = [list(run) for is_useful, run in groupby(range(len(rows)), useful.__getitem__) if is_useful]
    run = max(reversed(runs), key=len, default=[])
    while len(run) > 1 and _words(rows[run[0]]) > max(_words(rows[at]) for at in run[1:20]):
        run = run[1:]  # a title or a header with a number in it
    above = [row for row in rows[: run[0]] if _words(row)][:-3:-1] if run else []
    return _Trial(separator, rows, sum(useful), [rows[at] for at in run], above)


def _words(row: list[str]) -> int:
    return sum(kind_of(cell) is Kind.TEXT for cell in row)


def _best(sample: bytes, separators: str, loose: _Trial) -> _Trial | None:
    """Of the separators that free the values of most rows: one that the header shares, then the cleanest."""
    trials = [_try(sample, separator) for separator in separators if separator.encode() in sample]
    if separators == _UNUSUAL:  # these signs also occur in times, dates and names
        trials = [
            t
            for t in trials
            if t.is_regular and len(t.body) > loose.support / 2 and (t.has_header or not loose.support)
        ]
    longest = max([len(trial.body) for trial in [*trials, loose]])
    trials = [t for t in trials if t.body and (len(t.body) > longest / 2 or (t.has_header and t.support > longest / 2))]
    return min(trials, key=lambda t: (not t.has_header, t.leftovers > len(t.body) / 2), default=None)


def _commas_are_in_numbers(commas: _Trial, loose: _Trial) -> bool:
    cells = [cell for row in loose.body for cell in row if "," in cell]
    numbers = sum(kind_of(cell) is Kind.NUMBER for cell in cells)
    return len(loose.body) >= len(commas.body) / 2 and numbers > len(cells) * 0.7


def _commas_separate(commas: _Trial, loose: _Trial, name: str, given: ReadOptions) -> bool:
    """Whether a line such as 1,25 holds two cells."""
    if commas.has_header:
        header = next(row for row in commas.above if len(row) == commas.width)
        is_name_and_unit = len(header) == 2 and is_unit(header[1]) and any(row[-1] == header[1] for row in loose.above)
        return not (is_name_and_unit and len(header[1]) > 1) and not (loose.width > 1 and commas.leftovers)
    is_uniform = commas.is_regular and len(commas.body) >= len(loose.body)
    if commas.above or loose.width > 1 or not is_uniform:
        return False
    if given.decimal:
        return given.decimal == "."
    raise TableError(
        f'{name}: "{",".join(commas.body[0])}" may be one number or {commas.width}, and no header says which. '
        'Set read = {separator = ","} for several columns, or read = {decimal = ","} for one with decimal commas.',
        option="separator",
        choices=[
            (f"{commas.width} columns", given.replacing(separator=",")),
            ("One column with decimal commas", given.replacing(separator=NO_SEPARATOR, decimal=",")),
            ("One column with thousands commas", given.replacing(separator=NO_SEPARATOR, decimal=".")),
        ],
    )


def _tabs_only_pad(tabs: _Trial, loose: _Trial) -> bool:
    """Whether runs of tabs and spaces line the columns up, so that counting tabs would shift cells."""
    if not loose.is_regular or (loose.above and not loose.has_header):
        return False
    rows = tabs.body + [row for row in tabs.above[:1] if len(row) > 1]
    return len(set(map(len, rows))) > 1 and all(sum(map(bool, row)) <= loose.width for row in rows)


def _is_one_spaced_column(single: _Trial, loose: _Trial) -> bool:
    """Whether spaces lie within the cells of one column, as in 1 204 or < 5."""
    if len(single.body) < len(loose.body):
        return False
    return not loose.is_regular or bool(loose.above and not loose.has_header)


def _separator_of_words(sample: bytes) -> str:
    """For a table without numbers: the separator that cuts most rows into the same number of cells."""
    for separator in _USUAL:
        rows = _try(sample, separator).rows
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        if width > 1 and count >= len(rows) / 2:
            return separator
    return NO_SEPARATOR
