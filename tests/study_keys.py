"""Writes docs/study-keys.md from the schema.

python -m tests.study_keys
"""

import inspect
import json
from pathlib import Path

from pydantic import BaseModel

from analyses.models.builtin import BUILTINS
from analyses.study import Study
from uqweb.studies.editor.shapes import Shape

PAGE = Path(__file__).parent.parent / "docs" / "study-keys.md"
INTRODUCTION = """# Every key of a study

`python -m tests.study_keys` writes this page from the schema. [The study format](study-format.md) explains how the keys
work together. Keys in bold are required. The settings of the built-in models come last.
"""


def origin(schema):
    return schema.__pydantic_generic_metadata__["origin"] or schema


def owner(schema, key):
    """The table that says what a key is, which others may share."""
    return next(origin(base) for base in schema.__mro__ if key in vars(base).get("__annotations__", ()))


def link(schema):
    return f"[{origin(schema).__name__}](#{origin(schema).__name__.lower()})"


def takes(shape):
    words = [f"`{json.dumps(word)}`" for word in shape.words]
    ways = ["number"] * shape.number + ["text"] * shape.text + ["pair"] * shape.interval + words
    ways += map(link, shape.tables)
    ways += [f"{lead} ({takes(part)})" for lead, part in (("list of", shape.item), ("by name", shape.entry)) if part]
    return ", ".join(dict.fromkeys(ways)) or "any"


def row(key, info):
    plain = (
        not info.is_required() and not isinstance(info.default, BaseModel) and info.default not in (None, "", [], {})
    )
    name = f"**`{key}`**" if info.is_required() else f"`{key}`"
    title = info.title and (info.title if info.title.endswith("?") else f"{info.title}.")
    meaning = " ".join(filter(None, [title, info.description]))
    cells = [name, takes(Shape.of(info.annotation)), f"`{json.dumps(info.default)}`" if plain else "", meaning]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def inner_tables(shape):
    return shape.tables + [table for part in (shape.item, shape.entry) if part for table in inner_tables(part)]


def sections(schema, seen, concrete=None):
    """Its own keys, and then those of the tables that it shares keys with or holds."""
    if origin(schema) in seen:
        return
    seen.add(origin(schema))
    keys = {key: (concrete or schema).model_fields[key] for key in schema.model_fields}
    own = {key: info for key, info in keys.items() if owner(schema, key) is origin(schema)}
    shared = list(dict.fromkeys(owner(schema, key) for key in keys if key not in own))
    words = [" ".join(inspect.cleandoc(vars(origin(schema)).get("__doc__") or "").split("\n\n")[0].split())]
    if shared:
        words.append(f"It {'also ' * bool(own)}has the keys of {', '.join(map(link, shared))}.")
    if len(methods := vars(schema).get("METHODS", ())) > 1:
        words.append(f"Its methods: {', '.join(f'`{name}`' for name in methods)}.")
    table = ["| Key | Takes | Default | Meaning |", "| --- | --- | --- | --- |", *(row(*one) for one in own.items())]
    parts = [f"## {origin(schema).__name__}", " ".join(words).strip(), "\n".join(table) if own else ""]
    yield "\n\n".join(filter(None, parts))
    for base in shared:
        yield from sections(base, seen, concrete or schema)
    for info in keys.values():
        for inner in inner_tables(Shape.of(info.annotation)):
            yield from sections(inner, seen)


def page():
    seen, tables = set(), [Study, *(builtin.settings for builtin in BUILTINS.values())]
    return "\n".join([INTRODUCTION, *(f"{section}\n" for table in tables for section in sections(table, seen))])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
