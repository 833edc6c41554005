"""A widget for each type of the schema. It `write`s a value as a draft, and `bind`s a draft into a node."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from inspect import cleandoc
from typing import Any, Protocol

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from analyses.errors import KeyPath
from analyses.models.spec import LONGEST_FORMULA
from uqweb.studies.editor import notation
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.layout import PROPOSED, label, layout_of, title
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.shapes import Shape
from uqweb.studies.editor.vocabulary import Choices, Vocabulary

NAME = Shape.of(str)


@dataclass(frozen=True, slots=True)
class Slot:
    """Where a widget stands, and what the table around it says about it."""

    vocabulary: Vocabulary
    name: str = ""
    path: KeyPath = ()
    label: str = ""
    help: str = ""
    required: bool = False
    default: Any = None
    choices: Choices | None = None
    keys: Collection[str] | None = None
    """Of a table, the keys that apply; None for all."""

    def below(self, step: str, key: str | int | None, label: str, **facts: Any) -> "Slot":
        """A slot within this one. Without a `key` it has no place of its own in the document."""
        path = self.path if key is None else (*self.path, key)
        return Slot(self.vocabulary, f"{self.name}.{step}" if self.name else step, path, label, **facts)

    def node(self, widget: str, **facts: Any) -> Node:
        return Node(widget, self.name, self.path, self.label, self.help, required=self.required, **facts)


class Widget(Protocol):
    def write(self, value: Any) -> Draft: ...

    def bind(self, draft: Draft, slot: Slot) -> Node: ...


def widget_for(shape: Shape, key: str = "", info: FieldInfo | None = None) -> Widget:
    if shape.kinds:
        return Kinds(shape.kinds)
    if len(shape.members) > 1 and (shape.tables or shape.entry or shape.item.tables):
        return Either(shape)
    if shape.tables:
        return Table(shape.tables[0])
    if shape.entry:
        return PerOutput(shape.entry) if key == "units" else Rows(shape.entry, named=True)
    if shape.item.tables:
        return Rows(shape.item, named=False)
    if info and any(getattr(limit, "max_length", None) == LONGEST_FORMULA for limit in info.metadata):
        return Lines("code")
    return Lines("prose") if key == "description" else Value(shape)


def summary(schema: type[BaseModel]) -> str:
    return cleandoc(schema.__doc__ or "").partition("\n\n")[0].replace("`", "")


@dataclass(frozen=True, slots=True)
class Value:
    """Anything that fits on a line. It is chosen where the choices are known, and typed otherwise."""

    shape: Shape

    def write(self, value: Any) -> Draft:
        return Draft(notation.write(value, self.shape))

    def bind(self, draft: Draft, slot: Slot) -> Node:
        text = draft.text if draft.text.strip() else ""
        default = "" if slot.default in (None, "", []) else notation.write(slot.default, self.shape)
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
class Table:
    schema: type[BaseModel]

    def _widget(self, key: str) -> Widget:
        info = self.schema.model_fields[key]
        return widget_for(Shape.of(info.annotation), key, info)

    def write(self, value: Any) -> Draft:
        keys = value.keys() & self.schema.model_fields.keys() - {"format", "kind"} if isinstance(value, dict) else ()
        said = [key for key in self.schema.model_fields if key in keys and value[key] not in (None, "")]
        return Draft(parts={key: self._widget(key).write(value[key]) for key in said})

    def bind(self, draft: Draft, slot: Slot) -> Node:
        layout = layout_of(self.schema, draft)
        node = slot.node("group", wide=True, value={})
        for step in layout.steps:
            if switch := layout.switches.get(step):
                place = slot.below(step, None, switch.title, required=True)
                node.children.append(place.node("select", text=switch.chosen, choices=switch.options))
            elif slot.keys is None or step in slot.keys:
                info, required = self.schema.model_fields[step], layout.is_required(step)
                place = slot.below(
                    step,
                    step,
                    title(self.schema, step),
                    help=layout.help.get(step, info.description or ""),
                    required=required,
                    default=None if required else info.default,
                    choices=slot.vocabulary.choices(self.schema, step, draft),
                    keys=layout.inner.get(step),
                )
                part = draft.parts.get(step) or Draft(PROPOSED.get(step, "") if required else "")
                child = self._widget(step).bind(part, place)
                child.folded = layout.is_folded(step)
                node.children.append(child)
                if child.value is not None:
                    node.value[step] = child.value
        if not node.shown:  # a fold with nothing beside it would only cost a click
            for child in node.children:
                child.folded = False
        if not node.value and not slot.required:
            node.value = None
            for child in node.walk():
                child.blank = False
        return node


@dataclass(frozen=True, slots=True)
class Kinds:
    """One of several tables, by its `kind`. Keys that two kinds share keep their text when the kind changes."""

    kinds: dict[str, type[BaseModel]]

    def write(self, value: Any) -> Draft:
        kind = str(value.get("kind")) if isinstance(value, dict) else ""
        draft = Table(self.kinds[kind]).write(value) if kind in self.kinds else Draft()
        draft.at("kind").text = kind
        return draft

    def bind(self, draft: Draft, slot: Slot) -> Node:
        kind = draft["kind"].text if draft["kind"].text in self.kinds else next(iter(self.kinds))
        node = Table(self.kinds[kind]).bind(draft, replace(slot, required=True))
        node.value = {"kind": kind, **node.value}
        choices = [(name, title(schema, "kind")) for name, schema in self.kinds.items()]
        place = slot.below("kind", "kind", "Kind", help=summary(self.kinds[kind]), required=True)
        node.children.insert(0, place.node("select", text=kind, choices=choices))
        node.extra["kind"] = dict(choices)[kind]
        return node


@dataclass(frozen=True, slots=True)
class Either:
    """A plain value or a table, such as a parameter that has a distribution of its own."""

    shape: Shape

    @property
    def _forms(self) -> dict[str, tuple[str, Shape]]:
        forms: dict[str, tuple[str, Shape]] = {}
        for number, member in enumerate(self.shape.members):
            shape = Shape((member,))
            if shape.tables or shape.entry or shape.item.tables:
                words = shape.tables[0].model_config.get("title") or member.__name__ if shape.tables else "Several"
                forms[str(number)] = words, shape
        nested = [shape.members[0] for _, shape in forms.values()]
        plain = Shape(tuple(member for member in self.shape.members if member not in nested))
        return ({"value": ("A value", plain)} if plain else {}) | forms

    def write(self, value: Any) -> Draft:
        def fit(shape: Shape) -> float:
            if isinstance(value, dict):
                return len(value.keys() & shape.tables[0].model_fields.keys()) if shape.tables else bool(shape.entry)
            if isinstance(value, list) and any(isinstance(item, dict) for item in value):
                return bool(shape.item.tables)
            return not (shape.tables or shape.entry or shape.item.tables)

        forms = self._forms
        form = max(forms, key=lambda form: fit(forms[form][1]))
        written = widget_for(forms[form][1]).write(value)
        return written if form == "value" else Draft(parts={"_as": Draft(form), form: written})

    def bind(self, draft: Draft, slot: Slot) -> Node:
        forms = self._forms
        form = draft["_as"].text if draft["_as"].text in forms else next(iter(forms))
        choices = [(name, words) for name, (words, _) in forms.items()]
        switch = slot.below("_as", None, f"{slot.label} given as", required=True)
        if form == "value":  # it keeps the name that it has in a kind without the choice, and so its text
            inner = widget_for(forms[form][1]).bind(draft, slot)
        else:
            inner = widget_for(forms[form][1]).bind(draft[form], replace(slot, name=f"{slot.name}.{form}"))
        children = [switch.node("select", text=form, choices=choices), inner]
        return Node("group", f"{slot.name}._either", slot.path, "", children=children, value=inner.value, wide=True)


@dataclass(frozen=True, slots=True)
class Rows:
    """A list of tables, or entries under names of the user's choosing."""

    shape: Shape
    named: bool

    @property
    def _bare(self) -> bool:
        """Whether each row is a table, whose keys can stand beside the row's name."""
        return isinstance(widget_for(self.shape), Table | Kinds)

    def write(self, value: Any) -> Draft:
        draft = Draft()
        if not isinstance(value, dict if self.named else list):
            return draft
        for name, entry in value.items() if isinstance(value, dict) else enumerate(value):
            written = widget_for(self.shape).write(entry)
            row = written if self._bare else Draft(parts={"_value": written})
            row.text = "row"
            if self.named:
                row.parts["_name"] = Value(NAME).write(name)
            draft.append(row)
        return draft

    def bind(self, draft: Draft, slot: Slot) -> Node:
        node, entries = slot.node("rows", wide=True), {}
        node.extra["kinds"] = [(kind, title(table, "kind"), summary(table)) for kind, table in self.shape.kinds.items()]
        for index, (step, part) in enumerate(draft.parts.items()):
            key: str | int = index
            if self.named:
                name = Value(NAME).bind(part["_name"], slot.below(f"{step}._name", None, "Name", required=True))
                if name.value in entries:
                    name.complain(f'The name "{name.value}" is used twice. Give each its own.')
                if name.value is not None and not name.faults:
                    key = name.value
            row = self._row(part, slot.below(step, key, f"{slot.label} {index + 1}", required=True))
            if self.named:
                name.path, row.label = row.path, name.value or "Unnamed"
                row.children.insert(0, name)
            if isinstance(key, str) == self.named and row.value is not None:
                entries[key] = row.value
            node.children.append(row)
        node.value = (entries if self.named else list(entries.values())) or None
        return node

    def _row(self, draft: Draft, slot: Slot) -> Node:
        if self._bare:
            return widget_for(self.shape).bind(draft, slot)
        inner = widget_for(self.shape).bind(draft["_value"], slot.below("_value", None, "Value", required=True))
        return slot.node("group", children=[inner], value=inner.value)


@dataclass(frozen=True, slots=True)
class PerOutput:
    """A value for each output that the model has."""

    shape: Shape

    def write(self, value: Any) -> Draft:
        entries = value.items() if isinstance(value, dict) else ()
        return Draft(parts={name: Value(self.shape).write(entry) for name, entry in entries if entry != ""})

    def bind(self, draft: Draft, slot: Slot) -> Node:
        outputs = slot.vocabulary.outputs
        children = [Value(self.shape).bind(draft[name], slot.below(name, name, f"Unit of {name}")) for name in outputs]
        entries = {child.step: child.value for child in children if child.value is not None}
        return slot.node("group", children=children, value=entries or None, wide=True)
