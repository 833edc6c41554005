"""Reads numbers from what a solver wrote. What is not a finite number for sure is never taken for one."""

import json
import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from analyses.errors import suggest
from analyses.tables import ReadOptions, TableError, read_table
from uqweb.agent.outcome import Values
from uqweb.agent.spec import Source, Take

# Fortran writes 1.0D+03, and drops the letter from an exponent of three digits: 1.0-120.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([-+]?\d+)|([-+]\d{3}))?", re.ASCII)
_TAKE: dict[str, Callable[[list[float]], float]] = {"min": min, "max": max, "max_abs": lambda x: max(map(abs, x))}


class Unreadable(Exception):
    pass


def read_outputs(
    folder: Path,
    printed: Path,
    sources: Mapping[str, Source],
    wanted: Collection[str],
    sizes: Mapping[str, int] | None = None,
) -> tuple[Values, list[str]]:
    """Every output that was found, and why each other wanted one was not. Those with no source are in outputs.json.

    An output with one of the `sizes` is a field.
    """
    found: Values = {}
    faults = []
    try:
        given = _json(folder / "outputs.json") if set(wanted) - set(sources) else {}
    except Unreadable as error:
        given, wanted = {}, [name for name in wanted if name in sources]
        faults.append(str(error))
    for name in dict.fromkeys([*wanted, *sources, *filter(str.isidentifier, given)]):
        size = (sizes or {}).get(name) if name in wanted else None
        try:
            if source := sources.get(name):
                path = folder / source.file if source.file else printed
                texts = _from_source(path, source)
                found[name] = _listed(texts, size) if size else _taken(texts, source.take, path.name)
            elif name in given:
                found[name] = _listed(given[name], size) if size else _from_json(given[name])
            else:
                raise Unreadable(f"It is not among the outputs. {suggest(name, given)}")
        except (Unreadable, TableError) as error:
            if name in wanted:
                faults.append(f"{name}: {error}")
    return found, faults


def number(text: str) -> float:
    parts = _NUMBER.fullmatch(text.strip().replace("−", "-"))
    if parts and math.isfinite(value := float(f"{parts[1]}e{parts[2] or parts[3] or 0}")):
        return value
    raise Unreadable(f'"{text[:40]}" is not a finite number.')


def decoded(content: bytes) -> str:
    """PowerShell redirects to UTF-16, and older solvers write a Windows code page."""
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = content.decode("utf-16", "replace")
    else:
        text = content.decode("cp1252", "replace")
        with suppress(UnicodeDecodeError):
            text = content.decode("utf-8-sig")
    return re.sub(r"\r+\n?", "\n", text)


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise Unreadable(f"The solver left no {path.name} ({error.strerror}).") from None


def _json(path: Path) -> dict[str, Any]:
    try:
        given = json.loads(decoded(_content(path)), object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"outputs.json is not valid JSON: {error}.") from None
    if not isinstance(given, dict):
        raise Unreadable('outputs.json must hold names and numbers, as in {"stress": 1.5}.')
    return given


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a name stands twice")
    return dict(pairs)


def _from_json(value: Any) -> float:
    return number(value if isinstance(value, str) else json.dumps(value))


def _listed(values: Any, size: int) -> list[float]:
    if not isinstance(values, list) or len(values) != size:
        found = f"{len(values):,}" if isinstance(values, list) else "no list"
        raise Unreadable(f"It needs a number for each of its {size:,} points, and has {found}.")
    return [_from_json(value) for value in values]


def _from_source(path: Path, source: Source) -> list[str]:
    content = _content(path)
    if source.column is not None:
        return _cells(content, path.name, source.column, source.read)
    text = decoded(content)
    matches = list(re.finditer(source.pattern or "", text, re.MULTILINE))
    return [_whole(text, match) for match in matches]


def _whole(text: str, match: re.Match[str]) -> str:
    start, end = match.span(1)
    before, after = text[max(start - 1, 0) : start], text[end : end + 4]
    cut_start = re.match(r"[-−.\d][.\d]", before + text[start:end])
    if match[1] and (cut_start or re.match(r"\.?\d|\.?[eEdD][-+]?\d", after)):
        raise Unreadable(rf'The pattern takes only "{match[1][:40]}", a part of the number. Capture it with (\S+).')
    return match[1] or ""


def _cells(content: bytes, name: str, key: str | int, read: ReadOptions | None) -> list[str]:
    table = read_table(content, name, read)
    for row in table.skipped:
        if row.text and row.row > table.rows[0] and row.row not in (table.read.skip_rows or ()):
            raise Unreadable(f'{name}, row {row.row}: "{row.text[:60]}" is not a row of the table.')
    cells = table.column(key).texts()
    return [cell.replace(",", ".") for cell in cells] if table.read.decimal == "," else cells


def _taken(texts: list[str], take: Take, name: str) -> float:
    if not texts:
        raise Unreadable(f"Nothing in {name} matches.")
    if take == "only" and len(texts) > 1:
        raise Unreadable(f"{name} has {len(texts)} values. Choose with take: first, last, min, max or max_abs.")
    if take in _TAKE:
        return _TAKE[take](list(map(number, texts)))
    return number(texts[-1 if take == "last" else 0])
