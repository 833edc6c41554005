"""Finds what separates the cells of a text file."""

import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from analyses.tables.aligned import lines_up
from analyses.tables.cells import Kind, kind_of
from analyses.tables.options import ALIGNED, NO_SEPARATOR, WHITESPACE, ReadOptions, TableError
from analyses.tables.splitting import split
from analyses.tables.units import quantity
from analyses.tables.vocabulary import is_comment, is_rule, is_unit, statistic_named

_USUAL = "\t;|,"
_UNUSUAL = "；，\x1f¦:~^&@!#$*/\\"
_LEFTOVER = re.compile(r"\d[\t;|,]|[\t;|]\d")
_INTERVAL_LINE = re.compile(rb"^[\[(][^\n\[\]()]+[\])]\r?$", re.MULTILINE)
_COMMENT = re.compile(rb"\s*(#[^\d,;\t]|//)")
_NOT_SEPARATORS = bytes(set(range(256)) - set(_USUAL.encode()))
_STEADY_LINES = 150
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
    def cuts_quotes(self) -> bool:
        return any(cell.count('"') % 2 for row in self.above + self.body for cell in row)

    @property
    def leftovers(self) -> int:
        """How many cells of the body look like several cells, or like one with its separator still on."""
        cells = (cell for row in self.body for cell in row if _LEFTOVER.search(cell))
        return sum(kind_of(cell) is Kind.TEXT for cell in cells)


def find_separator(text: bytes, name: str, given: ReadOptions) -> str:
    if declared := re.match(rb'"?sep=([^"\r\n\w])"?[\t;,]*\r?\n', text):
        return WHITESPACE if declared[1] == b" " else declared[1].decode("ascii", "ignore") or ","
    sample = _sample(text, given)
    if _INTERVAL_LINE.search(sample) and _try(sample, NO_SEPARATOR).support >= sample.strip().count(b"\n") / 2:
        return NO_SEPARATOR
    loose = _try(sample, WHITESPACE)
    best = _best(sample, _USUAL, loose) or _best(sample, _UNUSUAL, loose)
    if best and best.separator == "," and _commas_are_in_numbers(best, loose):
        if _commas_separate(best, loose, name, given):
            return ","
    elif best and not (best.separator == "\t" and _tabs_only_pad(best, loose)):
        return best.separator
    if not loose.support:
        return _separator_of_words(sample)
    if loose.width < 2 or _is_one_spaced_column(_try(sample, NO_SEPARATOR), loose, name, given):
        return NO_SEPARATOR
    is_simple = loose.is_regular and all(len(row) == loose.width for row in loose.above[:1])
    if is_simple and (len(loose.above) < 2 or not all(map(is_unit, loose.above[0]))):
        return WHITESPACE
    return ALIGNED if b'"' not in sample and lines_up(text) else WHITESPACE


def _sample(text: bytes, given: ReadOptions) -> bytes:
    """The first lines that are neither comments nor skipped, until many in a row look alike."""
    skipped, lines, size, steady = set(given.skip_rows or ()), list[bytes](), 0, 0
    comments = []
    for row, line in enumerate(io.BytesIO(text), 1):
        if row >= (given.header_row or 0) and row not in skipped:
            line = line[:_SAMPLE_BYTES].decode(errors="ignore").rstrip("\n").encode()
            if _COMMENT.match(line):
                comments.append(line)
            else:
                lines.append(line)
                size += len(line)
                steady = steady + 1 if _outline(line) == _outline(lines[-2:][0]) and line.strip() else 0
        if len(lines) == _SAMPLE_LINES or steady == _STEADY_LINES or (size > _SAMPLE_BYTES and len(lines) > 5):
            break
    has_data = any(re.search(rb"\d", line) for line in lines)
    return b"\n".join(lines if has_data else lines + comments[:_SAMPLE_LINES]) + b"\n"


def _outline(line: bytes) -> tuple[bytes, int]:
    return line.translate(None, _NOT_SEPARATORS), len(line.split())


def _try(sample: bytes, separator: str) -> _Trial:
    grid = split(sample, separator)
    rows, useful = list[list[str]](), list[bool]()
    for at in np.flatnonzero(grid.extents):
        cells = [quantity(cell)[0] for cell in grid.texts(slice(grid.offsets[at], grid.offsets[at + 1]))]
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
        useful[run.pop(0)] = False  # a title or a header with a number in it
    above = [rows[at] for at in range(run[0] if run else 0) if not useful[at] and _words(rows[at])][:-3:-1]
    return _Trial(separator, rows, sum(useful), [rows[at] for at in run], above)


def _words(row: list[str]) -> int:
    return sum(kind_of(cell) is Kind.TEXT for cell in row)


def _are_numbers(row: list[str]) -> bool:
    return all(kind_of(cell) is Kind.NUMBER for cell in row)


def _best(sample: bytes, separators: str, loose: _Trial) -> _Trial | None:
    """Of the separators that free the values of most rows: one that the header shares, then the cleanest."""
    trials = [_try(sample, separator) for separator in separators if separator.encode() in sample]
    if separators == _UNUSUAL:  # these signs also occur in times, dates and names
        trials = [t for t in trials if t.is_regular and (t.has_header or not loose.support)]
    longest = max([len(trial.body) for trial in [*trials, loose]])
    trials = [t for t in trials if t.body and (len(t.body) > longest / 2 or (t.has_header and t.support > longest / 2))]
    return min(trials, key=lambda t: (not t.has_header, t.leftovers > len(t.body) / 2), default=None)


def _commas_are_in_numbers(commas: _Trial, loose: _Trial) -> bool:
    cells = [cell for row in loose.body for cell in row if "," in cell and " " not in cell]
    numbers = sum(kind_of(cell) is Kind.NUMBER for cell in cells)
    lists = sum(bool(re.search(r"[^\W\d].*,[-\d.]+,-?\d", cell[:200])) for row in loose.rows for cell in row)
    return lists < 2 and len(loose.body) >= len(commas.body) / 2 and numbers > len(cells) * 0.7


def _commas_separate(commas: _Trial, loose: _Trial, name: str, given: ReadOptions) -> bool:
    """Whether a line such as 1,25 holds two cells."""
    is_spaced = loose.width > 1 and loose.is_regular and loose.has_header
    if is_spaced and (loose.support > commas.support or commas.cuts_quotes > loose.cuts_quotes):
        return False
    if commas.has_header:
        header = next(row for row in commas.above if len(row) == commas.width)
        is_name_and_unit = len(header) == 2 and is_unit(header[1]) and any(row[-1] == header[1] for row in loose.above)
        return not (is_name_and_unit and len(header[1]) > 1) and not (loose.width > 1 and commas.leftovers)
    is_uniform = commas.is_regular and len(commas.body) >= len(loose.body)
    pairs = (row for row in commas.body if _are_numbers(row))
    if is_uniform and loose.width == 1 and any(kind_of(",".join(row)) is not Kind.NUMBER for row in pairs):
        return True
    if commas.above or loose.width > 1 or not is_uniform:
        return False
    if given.decimal:
        return given.decimal == "."
    as_one = [
        ("One column with decimal commas", given.replacing(separator=NO_SEPARATOR, decimal=",")),
        ("One column with thousands commas", given.replacing(separator=NO_SEPARATOR, decimal=".")),
    ]
    raise _one_or_several(",".join(commas.body[0]), commas, name, given, as_one)


def _tabs_only_pad(tabs: _Trial, loose: _Trial) -> bool:
    """Whether runs of tabs and spaces line the columns up, so that counting tabs would shift cells."""
    if not loose.is_regular or (loose.above and not loose.has_header):
        return False
    rows = tabs.body + [row for row in tabs.above[:1] if len(row) > 1]
    return len(set(map(len, rows))) > 1 and all(sum(map(bool, row)) <= loose.width for row in rows)


def _is_one_spaced_column(single: _Trial, loose: _Trial, name: str, given: ReadOptions) -> bool:
    """Whether spaces lie within the cells of one column, as in 1 204 or < 5."""
    if len(single.body) < len(loose.body):
        return False
    if loose.has_header and is_unit(loose.body[0][-1]) and not is_unit(loose.above[0][-1]):
        return False  # the units, or grades such as A and C, have a heading of their own
    if not loose.is_regular or (loose.above and not loose.has_header) or not _are_numbers(loose.body[0]):
        return True
    if loose.above and is_unit(loose.above[0][-1]) and len(loose.above[0][-1]) > 1 and len(loose.above[0]) == 2:
        return True
    if len({row[0] for row in loose.body}) == len(loose.body):
        return False  # the first column numbers the rows
    raise _one_or_several(
        single.body[0][0], loose, name, given, [("One column", given.replacing(separator=NO_SEPARATOR))]
    )


def _one_or_several(
    line: str, trial: _Trial, name: str, given: ReadOptions, as_one: list[tuple[str, ReadOptions]]
) -> TableError:
    return TableError(
        f'{name}: "{line}" may be one number or {trial.width}, and nothing in the file says which. Set read = '
        f'{{separator = "{trial.separator}"}} for {trial.width} columns, or read = {{separator = "none"}} for one.',
        option="separator",
        choices=[(f"{trial.width} columns", given.replacing(separator=trial.separator)), *as_one],
    )


def _separator_of_words(sample: bytes) -> str:
    """For a table without numbers: the separator that cuts most rows into the same number of cells."""
    for separator in _USUAL:
        rows = _try(sample, separator).rows
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        if width > 1 and count >= len(rows) / 2:
            return separator
    return NO_SEPARATOR
