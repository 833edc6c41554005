"""Cuts delimited or whitespace-separated text into a grid."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from analyses.tables.cells import Kind, kind_of
from analyses.tables.grid import Grid, Spans
from analyses.tables.options import NO_SEPARATOR, WHITESPACE

_QUOTE, _LINE_FEED = b'"\n'
_STAND_IN = b"\x1f"
_BLOCK = 2**19
_LONGEST_PADDING = 64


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
        unmasked = data[offset : offset + len(block)]
        _trim(unmasked, starts, ends, padding)
        if len(quotes):
            quoted = np.flatnonzero(block.take(starts) == 0)
            inner = starts[quoted] + 1, ends[quoted] - 1
            _trim(unmasked, *inner, padding)
            starts[quoted], ends[quoted] = inner
        parts.append((starts.astype(np.int32) + offset, ends.astype(np.int32) + offset, counts))
    return Grid.of_spans(text, parts, progress)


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


def _places(data: np.ndarray, byte: int) -> np.ndarray:
    return np.concatenate([at + np.flatnonzero(data[at : at + _BLOCK] == byte) for at in range(0, len(data), _BLOCK)])


def _among(data: np.ndarray, wanted: bytes) -> np.ndarray:
    found = data == wanted[0]
    for byte in wanted[1:]:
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
    within = np.searchsorted(quotes.ravel(), _places(data, _LINE_FEED))
    several_lines = np.unique(within[within & 1 == 1] // 2)
    slips = [at for at in several_lines if _swallows_rows(text, quotes[at, 0], quotes[at, 1], mark)]
    return np.delete(quotes, slips, axis=0) if slips else quotes


def _regular_quotes(data: np.ndarray, mark: bytes) -> np.ndarray | None:
    """The quick way, for files in which quotes open and close cells by turns."""
    places = _places(data, _QUOTE)
    if len(places) % 2:
        return None
    opening, closing = places[::2], places[1::2]
    doubled = opening[1:] == closing[:-1] + 1
    if doubled.any():
        opening, closing = opening[np.append(True, ~doubled)], closing[np.append(~doubled, True)]
    regular = _among(data[opening - 1], mark + b"\n").all() and _among(data[closing + 1], mark + b"\r\n").all()
    return np.column_stack([opening, closing]) if regular else None


def _swallows_rows(text: bytes, opening: int, closing: int, mark: bytes) -> bool:
    """Whether two quotes are ditto marks or slips: each line from one to the other is a whole row with a number."""
    start = text.rfind(b"\n", 0, max(text.rfind(b"\n", 0, opening), 0)) + 1
    lines = text[start : text.index(b"\n", closing)].decode().split("\n")  # with the line above, for its width
    rows = [line.split(mark.decode() if len(mark) == 1 else None) for line in lines]
    return len({len(row) for row in rows}) == 1 and all(Kind.NUMBER in map(kind_of, row) for row in rows[1:])
