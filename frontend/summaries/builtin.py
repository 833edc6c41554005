"""A built-in model in words, with every value that it runs with. Those left at their defaults went in too."""

from collections.abc import Iterator
from typing import Any

from analyses.models.builtin import BUILTINS
from analyses.models.builtin.base import Quantity
from frontend.summaries.inputs import value_text
from frontend.summaries.summary import Table, listed


def describe(document: dict[str, Any]) -> str:
    name = document["model"]["builtin"]
    builtin, values = BUILTINS[name], list(_values(document))
    outputs = [f"{key} in {output.unit}" if output.unit else key for key, output in builtin.outputs.items()]
    said = f"The built-in model {name}. {builtin.description} It gives {listed(outputs)}."
    for heading, is_default in (("Set in the study", False), ("Left at their defaults", True)):
        if some := [
            f"{key} = {text} {what.unit or ''}".strip() for key, text, what, own in values if own != is_default
        ]:
            said += f" {heading}: {'; '.join(some)}."
    return said


def tables(document: dict[str, Any]) -> list[Table]:
    """One, if the study's model is built in."""
    if not (name := document.get("model", {}).get("builtin")):
        return []
    rows = [
        [key, text, what.unit or "", what.title, "the study" if own else "default"]
        for key, text, what, own in _values(document)
    ]
    headers = ["Name", "Value", "Unit", "Description", "From"]
    return [Table("Built-in model", headers, [["builtin", name, "", BUILTINS[name].title, "the study"], *rows])]


def _values(document: dict[str, Any]) -> Iterator[tuple[str, str, Quantity, bool]]:
    """Each setting that has an effect, and whether the study sets it."""
    schema, given = BUILTINS[document["model"]["builtin"]].settings, document["model"].get("settings") or {}
    settings = schema.model_construct(**given)
    for key, field in schema.model_fields.items():
        value = getattr(settings, key)
        if value is not None and key not in (*document.get("inputs", {}), *settings.idle()):
            what = schema.parameters().get(key) or Quantity(field.title or key)
            yield key, _text(value), what, key in given


def _text(value: Any) -> str:
    match value:
        case [[*row], *_]:
            return f"a grid of {len(row)} × {len(value)} values"
        case [*sizes]:
            return " × ".join(map(value_text, sizes))
    return value_text(value)
