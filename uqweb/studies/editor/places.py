"""The widgets for where a random field has its points and its observations."""

from dataclasses import dataclass, replace
from typing import Any

from uqweb.studies.editor import notation
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.shapes import Shape
from uqweb.studies.editor.slots import Slot
from uqweb.studies.editor.values import Value

_NUMBERS, _PAIRS = Shape.of(list[float]), Shape.of(list[list[float]])


@dataclass(frozen=True, slots=True)
class Axis:
    """An axis of a grid in three fields. One that is not required may be left empty as a whole."""

    PARTS = (("first", "{} from", float), ("last", "{} to", float), ("count", "Points along {}", int))

    def write(self, value: Any) -> Draft:
        parts = zip(self.PARTS, value if isinstance(value, list) else (), strict=False)
        return Draft(parts={step: Value(Shape.of(sort)).write(part) for (step, _, sort), part in parts})

    def bind(self, draft: Draft, slot: Slot) -> Node:
        required, name = slot.required or draft.filled, slot.path[-1]
        children = [
            Value(Shape.of(sort)).bind(draft[step], slot.below(step, None, words.format(name), required=required))
            for step, words, sort in self.PARTS
        ]
        if not slot.required:
            children[0].help = "For a plane. y points up."
        value = [child.value for child in children if child.value is not None]
        return replace(slot, label="", help="").node("group", children=children, value=value or None, wide=True)


@dataclass(frozen=True, slots=True)
class Points:
    """A list of x, or of x and y. A choice says which, since `1, 2` could be either."""

    PLANE = "plane"

    def write(self, value: Any) -> Draft:
        if isinstance(value, list) and any(isinstance(point, list) for point in value):
            return Draft(notation.write(value, _PAIRS), {"_as": Draft(self.PLANE)})
        return Value(_NUMBERS).write(value)

    def bind(self, draft: Draft, slot: Slot) -> Node:
        chosen = self.PLANE if draft["_as"].text == self.PLANE else ""
        choices = [("", "On a line"), (self.PLANE, "In a plane")]
        switch = slot.below("_as", None, "The points lie").node("select", text=chosen, choices=choices)
        hint = "x and y of each, as in 0, −1; 2.5, −1." if chosen else "The x of each, as in 0, 1.5, 4."
        typed = Value(_PAIRS if chosen else _NUMBERS).bind(draft, replace(slot, help=hint))
        typed.wide = True
        return replace(slot, name=f"{slot.name}._either").node("inline", children=[switch, typed], value=typed.value)


@dataclass(frozen=True, slots=True)
class Observations:
    """One a line, so that cells can be pasted."""

    KEYS = {2: ("x", "value"), 3: ("x", "y", "value")}

    def write(self, value: Any) -> Draft:
        rows = [row for row in value if isinstance(row, dict)] if isinstance(value, list) else []
        lines = (notation.write([row[key] for key in self.KEYS[3] if key in row], _NUMBERS) for row in rows)
        return Draft("\n".join(lines))

    def bind(self, draft: Draft, slot: Slot) -> Node:
        node, rows = slot.node("prose", text=draft.text, wide=True, blank=slot.required and not draft.filled), []
        for number, line in enumerate(filter(str.strip, draft.text.splitlines()), 1):
            cells, problem = notation.read_or_keep(line, _NUMBERS)
            if problem or len(cells) not in self.KEYS:
                node.complain(f"Entry {number}: {problem or slot.help}")
                node.value = draft.text
                return node
            rows.append(dict(zip(self.KEYS[len(cells)], cells, strict=True)))
        node.value = rows or None
        return node
