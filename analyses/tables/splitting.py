"""Cuts delimited or whitespace-separated text into a grid."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from analyses.tables.cells import Kind, kind_of
from analyses.tables.grid import Grid
from analyses.tables.options import NO_SEPARATOR, WHITESPACE

_QUOTE, _LINE_FEED = b'"\n'
_STAND_IN = b"\x1f"
_BLOCK = 2**19
_LONGEST_PADDING = 64

Spans = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Where each cell starts and ends, and how many cells each row has."""


def split(text: bytes, separator: str, progress: Callable[[float], None] | None = None) -> Grid:
    """`text` is UTF-8 that ends in a line feed. A quote counts only around a whole cell, so 5" stays five inches."""
    mark = {WHITESPACE: b" \t", NO_SEPARATOR: b""}.get(separator, separator.encode())
    if not mark.isascii():
        text, mark = text.replace(mark, _STAND_IN), _STAND_IN
    data = np.frombuffer(text, np.uint8)
    quotes = _quotes(text, mark) if b'"' in text else np.zeros((0, 2), np.intp)
    padding = bytes(byte for byte in b" \t\r" if byte not in mark and byte in text)
    parts = []
    for offset, block in _blocks(text, quotes):
        starts, ends, counts = _words(block) if separator == WHITESPACE else _fields(block, mark)
        starts, ends = starts + offset, ends + offset
        _trim(data, starts, ends, padding)
        if len(quotes):
            quoted = block.take(starts - offset, mode="clip") == 0
            starts[quoted] += 1
            ends[quoted] -= 1
            _trim(data, starts, ends, padding)
        parts.append((starts.astype(np.int32), ends.astype(np.int32), counts))
    starts, ends, counts = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    parts.clear()
    return Grid.of_spans(text, starts, ends, counts, progress)


def _blocks(text: bytes, quotes: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Runs of whole rows small enough for the processor's cache, with zeros in place of the quoted cells."""
    opening, closing = np.ascontiguousarray(quotes.T)
    start = 0
    while start < len(text):
        stop = text.index(b"\n", min(start + _BLOCK, len(text) - 1)) + 1
        while (last := int(np.searchsorted(opening, stop))) and closing[last - 1] >= stop:
            stop = text.index(b"\n", closing[last - 1]) + 1
        block = np.frombuffer(text, np.uint8, stop - start, start)
        if len(inside := quotes[np.searchsorted(opening, start) : last]):
            lengths = np.diff((inside + np.array([0, 1])).ravel(), prepend=start, append=stop)
            block = block * np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)
        yield start, block
        start = stop


def _fields(block: np.ndarray, mark: bytes) -> Spans:
    ends = np.flatnonzero(_among(block, mark + b"\n"))
    return np.append(0, ends[:-1] + 1), ends, np.diff(np.flatnonzero(block[ends] == _LINE_FEED), prepend=-1)


def _words(block: np.ndarray) -> Spans:
    edges = np.flatnonzero(np.diff(_among(block, b" \t\r\n\f"), prepend=True))
    starts, ends = edges[::2], edges[1::2]
    return starts, ends, np.diff(np.searchsorted(starts, np.flatnonzero(block == _LINE_FEED)), prepend=0)


def _among(data: np.ndarray, wanted: bytes) -> np.ndarray:
    found = np.zeros(len(data), bool)
    for byte in wanted:
        found |= data == byte
    return found


def _trim(data: np.ndarray, starts: np.ndarray, ends: np.ndarray, padding: bytes) -> None:
    for edge, look, step in ((starts, 0, 1), (ends, -1, -1)) if padding else ():
        cells = np.flatnonzero(_among(data[edge + look], padding) & (starts < ends))
        for _ in range(_LONGEST_PADDING):
            if not len(cells):
                break
            edge[cells] += step
            cells = cells[_among(data[edge[cells] + look], padding) & (starts[cells] < ends[cells])]


def _quotes(text: bytes, mark: bytes) -> np.ndarray:
    """The places of the opening and the closing quote of each quoted cell."""
    data = np.frombuffer(text, np.uint8)
    quotes = _regular_quotes(data, mark)
    if quotes is None:
        edge, pad = re.escape(mark) + rb"\n", b"" if b" " in mark else rb" *+"
        cell = re.compile(rb'(?<![^%s])%s("(?:[^"]++|"")*+")%s\r?(?=[%s])' % (edge, pad, pad, edge))
        quotes = np.fromiter((match.span(1) for match in cell.finditer(text)), (np.intp, 2)) - np.array([0, 1])
    line_ends = np.flatnonzero(data == _LINE_FEED)
    within = np.searchsorted(quotes.ravel(), line_ends)
    several_lines = np.unique(within[within % 2 == 1] // 2)
    return np.delete(quotes, [at for at in several_lines if _swallows_rows(text, *quotes[at], mark)], axis=0)


def _regular_quotes(data: np.ndarray, mark: bytes) -> np.ndarray | None:
    """The quick way, for files in which quotes open and close cells by turns."""
    places = np.flatnonzero(data == _QUOTE)
    if len(places) % 2:
        return None
    opening, closing = places[::2], places[1::2]
    doubled = opening[1:] == closing[:-1] + 1
    opening, closing = opening[np.append(True, ~doubled)], closing[np.append(~doubled, True)]
    regular = _among(data[opening - 1], mark + b"\n").all() and _among(data[closing + 1], mark + b"\r\n").all()
    return np.column_stack([opening, closing]) if regular else None


def _swallows_rows(text: bytes, opening: int, closing: int, mark: bytes) -> bool:
    """Whether two quotes are ditto marks or slips: each line from one to the other is a whole row with a number."""
    lines = text[text.rfind(b"\n", 0, opening) + 1 : text.index(b"\n", closing)].decode().split("\n")
    rows = [line.split(mark.decode() if len(mark) == 1 else None) for line in lines]
    return len({len(row) for row in rows}) == 1 and all(Kind.NUMBER in map(kind_of, row) for row in rows)
