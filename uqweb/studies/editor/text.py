"""A study as the text of a TOML file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import tomli_w

import analyses
from analyses.errors import Fault, invalid
from analyses.study import parse_text
from uqweb.studies.editor.notation import figure

LARGEST_FILE = 2 * 2**20


def to_toml(document: dict[str, Any]) -> str:
    """Laid out as people write studies: a table for each input and analysis, and lists on one line."""
    return "\n".join(_table((), {"format": 1} | document)) + "\n"


def _table(path: tuple[str, ...], table: dict[str, Any]) -> Iterator[str]:
    sections = {key: value for key, value in table.items() if len(path) < 2 and value and _is_section(value)}
    yield from (f"{_key(key)} = {_value(value)}" for key, value in table.items() if key not in sections)
    for key, value in sections.items():
        header = ".".join(map(_key, (*path, key)))
        for entry in value if isinstance(value, list) else [value]:
            if isinstance(value, list):
                yield f"\n[[{header}]]"
            elif path or not all(part and _is_section(part) for part in entry.values()):
                yield f"\n[{header}]"
            yield from _table((*path, key), entry)


def _is_section(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and all(isinstance(item, dict) for item in value))


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_value(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return figure(value)
    return tomli_w.dumps({"v": value}, multiline_strings=True).removeprefix("v = ").removesuffix("\n")


def from_file(name: str, content: bytes) -> str:
    """The text of an uploaded study, as TOML."""
    if len(content) > LARGEST_FILE:
        raise invalid(f"{name} is too large for a study. Upload measurements as a dataset of the project.")
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise invalid(f"{name} is not UTF-8 text. Choose a study's TOML file, or save it again as UTF-8.") from None
    if not text.strip():
        raise invalid(f"{name} is empty. Choose a study's TOML file.")
    if not name.lower().endswith(".json"):
        return text.replace("\r\n", "\n")
    return to_toml(analyses.load_study(parse_text(text, "json")).document())


def locate(fault: Fault, text: str) -> Fault:
    """The fault with its line and column in the text, as near as can be told."""
    if place := re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)$", fault.message):
        line, column = map(int, place.groups()) if place[1] else _position(text, len(text.rstrip()))
        return replace(fault, message=f"{fault.message[: place.start()]}.", line=line, column=column)
    found = None
    for step in fault.path:
        if isinstance(step, str):
            key = re.compile(rf"""(?<![\w-]){re.escape(step)}["']?[ \t]*(=[ \t]*("{{3}}\n?|'{{3}}\n?|["'])?|[.\]])""")
            found = key.search(text, found.end() if found else 0) or found
        elif found:
            for _ in range(step if found[1] == "]" else 0):
                found = found.re.search(text, found.end()) or found
    if found is None:
        return replace(fault, line=None, column=None)
    if fault.line is None or not found[2]:
        line, column = _position(text, found.start())
    else:
        line, column = _position(text, found.end())
        line, column = line + fault.line - 1, (fault.column or 1) + (column - 1 if fault.line == 1 else 0)
    return replace(fault, line=line, column=column)


def _position(text: str, offset: int) -> tuple[int, int]:
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
