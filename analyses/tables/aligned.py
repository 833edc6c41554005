"""Cuts text whose columns line up, where cells may be blank or hold several words."""

import re
from bisect import bisect_right
from itertools import groupby
from statistics import median

import numpy as np

from analyses.tables.cells import Kind, kind_of
from analyses.tables.grid import Grid
from analyses.tables.vocabulary import is_comment, is_rule, statistic_named

Span = tuple[int, int]

_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_SAMPLE = 5000
_WIDEST = 20_000


def split_aligned(text: bytes) -> Grid:
    lines = text.decode().expandtabs().split("\n")[:-1]
    columns = _columns([line[:_WIDEST] for line in lines[:_SAMPLE]])
    return Grid.of_rows(_cut(line, columns) for line in lines)


def lines_up(text: bytes) -> bool:
    """Whether the rows of numbers are padded into columns, so that a cell's place tells its column."""
    lines = [line[:_WIDEST] for line in text.decode().expandtabs().split("\n", _SAMPLE)[:_SAMPLE]]
    body, columns = [lines[at] for at in _body(lines)], _columns(lines)
    if len(columns) < 2 or not any("  " in line.rstrip() for line in body):
        return False
    cells = (cell for line in body for cell in _cut(line, columns) if " " in cell and kind_of(cell) is Kind.TEXT)
    return not any(all(kind_of(word) is Kind.NUMBER for word in cell.split()) for cell in cells)


def _body(lines: list[str]) -> list[int]:
    """The longest run of lines with numbers, without the wordy ones among them."""
    kinds = {
        at: [kind_of(word) for word in line.split()]
        for at, line in enumerate(lines)
        if line.strip() and not is_comment(line.strip()) and not statistic_named(line)
    }
    runs = [list(run) for numeric, run in groupby(kinds, lambda at: Kind.NUMBER in kinds[at]) if numeric]
    run = max(runs, key=lambda run: sum(kinds[at].count(Kind.NUMBER) for at in run), default=list(kinds))
    usual = median(kinds[at].count(Kind.TEXT) for at in run) if run else 0
    return [at for at in run if kinds[at].count(Kind.TEXT) <= usual + (1 if at in (run[0], run[-1]) else 4)]


def _columns(lines: list[str]) -> list[Span]:
    """The stretches that the body fills, joined where one heading covers words, and those that only a heading fills."""
    body = _body(lines)
    if not body:
        return [(0, 1)]
    used = np.zeros(max(len(lines[at]) for at in body) + 1, bool)
    for at in body:
        for word in _WORD.finditer(lines[at]):
            used[word.start() : word.end()] = True
    edges = np.flatnonzero(np.diff(used, prepend=False)).tolist()
    above = [line for line in lines[: body[0]] if line.strip() and not is_rule(line)][-2:]
    headings = max(
        ([match.span() for match in _PHRASE.finditer(line)] for line in reversed(above)), key=len, default=[]
    )

    columns: list[Span] = []
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        if (
            columns
            and start - columns[-1][1] == 1
            and _is_one_cell([lines[at] for at in body], columns[-1], (start, end), headings)
        ):
            start = columns.pop()[0]
        columns.append((start, end))
    if len(headings) > len(columns):
        columns += [heading for heading in headings if all(_overlap(heading, column) <= 0 for column in columns)]
    return sorted(columns)


def _is_one_cell(body: list[str], left: Span, right: Span, headings: list[Span]) -> bool:
    """Whether two stretches one space apart are parts of one cell, like "Beam 12", "< 5" or "1 204"."""
    if len(headings) < 2 or any(_overlap(right, heading) > 0 and heading[0] >= left[1] for heading in headings):
        return False
    pairs = [(line[slice(*left)], line[slice(*right)]) for line in body[:200]]
    return not any(
        kind_of(first) is kind_of(second) is Kind.NUMBER and kind_of(f"{first} {second}") is not Kind.NUMBER
        for first, second in pairs
    )


def _cut(line: str, columns: list[Span]) -> list[str]:
    """Each phrase goes to the column that it stands in or nearest to; one that spans columns goes word by word."""
    phrases = list(_PHRASE.finditer(line))
    if len(phrases) == len(columns) and all(_touched(phrase.span(), columns) <= 1 for phrase in phrases):
        return [phrase[0] for phrase in phrases]
    cells: list[list[int]] = [[] for _ in columns]
    for phrase in phrases:
        for part in _WORD.finditer(line, *phrase.span()) if _touched(phrase.span(), columns) > 1 else [phrase]:
            at = max(_nearby(part.span(), columns), key=lambda at: _overlap(part.span(), columns[at]))
            cells[at] += part.span()
    texts = [line[cell[0] : cell[-1]] if cell else "" for cell in cells]
    is_prose = len(phrases) == 1 and _touched(phrases[0].span(), columns) > 1 and not all(texts)
    return [phrases[0][0]] if is_prose and Kind.NUMBER not in map(kind_of, texts) else texts


def _nearby(span: Span, columns: list[Span]) -> range:
    first, last = (bisect_right(columns, (edge, _WIDEST)) for edge in span)
    return range(max(first - 1, 0), min(last + 1, len(columns)))


def _touched(span: Span, columns: list[Span]) -> int:
    return sum(_overlap(span, columns[at]) > 0 for at in _nearby(span, columns))


def _overlap(first: Span, second: Span) -> int:
    """How many places two spans share, or minus the gap between them."""
    return min(first[1], second[1]) - max(first[0], second[0])
