"""The widgets for values that hold no table."""

from dataclasses import dataclass, replace
from typing import Any

from uqweb.studies.editor import notation
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.layout import SEVERAL, Choices, label
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.shapes import Shape
from uqweb.studies.editor.slots import Slot


@dataclass(frozen=True, slots=True)
class Value:
    """Anything that fits on a line. It is chosen where the choices are known, and typed otherwise."""

    shape: Shape

    def write(self, value: Any) -> Draft:
        return Draft(notation.write(value, self.shape))

    def bind(self, draft: Draft, slot: Slot) -> Node:
        text = draft.text if draft.text.strip() else ""
        usual = list(slot.default) if isinstance(slot.default, tuple) else slot.default
        default = "" if usual in (None, "", []) else notation.write(usual, self.shape)
        node = slot.node("text", text=draft.text, placeholder=default, blank=slot.required and not text)
        choices = slot.choices
        if choices is None and self.shape.only_words:
            choices = [(word, label(notation.write(word, self.shape))) for word in self.shape.words]
        if choices is not None and self.shape.item:
            return self._several(draft, replace(slot, choices=choices))
        if text:
            node.value, problem = notation.read_or_keep(text, self.shape)
            if problem:
                node.complain(problem)
        if choices is not None:
            node.widget, node.choices = "select", self._options(choices, text, default, slot.required)
            node.help = "" if node.step == "column" else node.help  # it tells how to type one
        else:
            node.placeholder = default or self._hint
            node.wide = bool(self.shape.item) and slot.required and not self.shape.number
        return node

    @property
    def _hint(self) -> str:
        if self.shape.item and self.shape.item.interval and not self.shape.item.number:
            return "from … to …; from … to …"
        return "from … to …" if self.shape.interval and not self.shape.number else ""

    def _options(self, choices: Choices, text: str, default: str, required: bool) -> list[tuple[str, str]]:
        """Choosing the default leaves the key out, unless the study already spells it out."""
        options = [(notation.write(value, self.shape), words) for value, words in choices]
        if text and text not in dict(options):
            options.append((text, text))
        if default in dict(options):
            return [("" if value == default != text else value, words) for value, words in options]
        return options if required and text else [("", "Choose…" if required else "Not set"), *options]

    def _several(self, draft: Draft, slot: Slot) -> Node:
        """A choice for each item in order, and a spare one."""
        item, node = Value(self.shape.item), slot.node("group", wide=True)
        if not draft.parts and draft.filled:
            values = notation.read_or_keep(draft.text, self.shape)[0]
            draft.text, draft.parts = "", {}
            for value in values if isinstance(values, list) else [values]:
                draft.append(item.write(value))
        while len(draft.parts) < 2 or all(part.filled for part in draft.parts.values()):
            draft.append(Draft())
        for number, (step, part) in enumerate(draft.parts.items(), 1):
            place = slot.below(step, None, f"{slot.label.removesuffix('s')} {number}", choices=slot.choices)
            node.children.append(item.bind(part, place))
        node.value = [child.value for child in node.children if child.value is not None] or None
        node.blank = slot.required and not node.value
        return node


@dataclass(frozen=True, slots=True)
class Lines:
    """Text of several lines, kept to the letter so that faults point at the right line and column."""

    widget: str

    def write(self, value: Any) -> Draft:
        return Draft(str(value).replace("\r\n", "\n"))

    def bind(self, draft: Draft, slot: Slot) -> Node:
        value = draft.text if draft.filled else None
        return slot.node(self.widget, text=draft.text, value=value, wide=True, blank=slot.required and not value)


@dataclass(frozen=True, slots=True)
class OneOrSeveral:
    """A choice whose last option opens a list of choices."""

    shape: Shape

    @property
    def _list(self) -> Value:
        return Value(Shape.of(list[str]))

    def write(self, value: Any) -> Draft:
        if isinstance(value, list):
            return Draft(SEVERAL, {"_list": Draft(parts={str(n): Draft(str(word)) for n, word in enumerate(value)})})
        return Value(Shape.of(str)).write(value)

    def bind(self, draft: Draft, slot: Slot) -> Node:
        choices = slot.choices or [(word, label(word)) for word in (*self.shape.words, SEVERAL)]
        one = Value(Shape.of(str)).bind(draft, replace(slot, choices=choices))
        if one.value != SEVERAL:
            return one
        listed = [(word, label(word)) for word in self.shape.item.words]
        place = slot.below("_list", None, f"{slot.label}s", required=True, choices=listed)
        several = self._list.bind(draft["_list"], place)
        return slot.node("inline", children=[one, several], value=several.value)


@dataclass(frozen=True, slots=True)
class Corners:
    """A fuzzy number in three fields. An interval in the middle one is a flat top."""

    PARTS = (
        ("least", "Least possible", Shape.of(float), ""),
        ("peak", "Most plausible", Shape.of(float, tuple[float, float]), "A number, or an interval such as 4 to 5."),
        ("greatest", "Greatest possible", Shape.of(float), ""),
    )

    def write(self, value: Any) -> Draft:
        if not isinstance(value, list) or len(value) not in (3, 4):
            return Draft()
        corners = value if len(value) == 3 else [value[0], value[1:3], value[3]]
        parts = zip(self.PARTS, corners, strict=True)
        return Draft(parts={step: Value(shape).write(corner) for (step, _, shape, _), corner in parts})

    def bind(self, draft: Draft, slot: Slot) -> Node:
        least, peak, greatest = children = [
            Value(shape).bind(draft[step], slot.below(step, None, words, help=hint, required=True))
            for step, words, shape, hint in self.PARTS
        ]
        top = peak.value if isinstance(peak.value, list) else [peak.value]
        corners = [corner for corner in (least.value, *top, greatest.value) if corner is not None]
        if all(child.valid for child in children) and not any(isinstance(corner, str) for corner in corners):
            if top != sorted(top):
                peak.complain("Put the lower end first.")
            elif least.value > top[0]:
                least.complain("This must not be above the most plausible value.")
            elif greatest.value < top[-1]:
                greatest.complain("This must not be below the most plausible value.")
        return slot.node("inline", children=children, value=corners or None)


@dataclass(frozen=True, slots=True)
class PerName:
    """A value for each output of the model (`units`), or for each input of the study (all other keys)."""

    shape: Shape
    key: str

    def write(self, value: Any) -> Draft:
        entries = value.items() if isinstance(value, dict) else ()
        return Draft(parts={name: Value(self.shape).write(entry) for name, entry in entries if entry != ""})

    def bind(self, draft: Draft, slot: Slot) -> Node:
        names = slot.vocabulary.outputs if self.key == "units" else slot.vocabulary.inputs
        if self.key == "columns":
            names = list(dict.fromkeys([*names, *slot.vocabulary.excitations]))
        children = [self._entry(draft[name], slot, name) for name in names]
        entries = {child.step: child.value for child in children if child.value is not None}
        return slot.node("group", children=children, value=entries or None, wide=True)

    def _entry(self, draft: Draft, slot: Slot, name: str) -> Node:
        words = {"units": "Unit of", "columns": "Column of", "effects_at": "Values of", "radius": "Step of"}[self.key]
        columns = slot.vocabulary.columns if self.key == "columns" else None
        node = Value(self.shape).bind(draft, slot.below(name, name, f"{words} {name}", choices=columns))
        if self.key == "columns":
            node.placeholder = name
        if columns is not None:
            found = slot.vocabulary.namesake(name)
            node.choices[0] = "", f"{found[1]}, by its name" if found else "Choose…"
        return node


@dataclass(frozen=True, slots=True)
class OneOrPerInput:
    """One value for all inputs, or a value for each. Both are kept, so that trying the other costs nothing."""

    shape: Shape

    EACH = "each"

    def write(self, value: Any) -> Draft:
        if isinstance(value, dict):
            return Draft(parts={"_as": Draft(self.EACH), self.EACH: PerName(self.shape, "radius").write(value)})
        return Value(self.shape).write(value)

    def bind(self, draft: Draft, slot: Slot) -> Node:
        chosen = self.EACH if draft["_as"].text == self.EACH else ""
        choices = [("", "The same for all inputs"), (self.EACH, "One for each input")]
        switch = slot.below("_as", None, f"{slot.label}s").node("select", text=chosen, choices=choices)
        if chosen:
            place = slot.below(self.EACH, None, "", help=slot.help)
            inner = PerName(self.shape, "radius").bind(draft[self.EACH], place)
            for entry in inner.children:
                entry.placeholder = notation.write(slot.default, self.shape)
        else:
            inner = Value(self.shape).bind(draft, slot)
        return slot.node("inline", children=[switch, inner], value=inner.value)
