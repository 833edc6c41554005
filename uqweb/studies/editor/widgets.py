"""A widget for each type of the schema. It `write`s a value as a draft, and `bind`s a draft into a node."""

from dataclasses import dataclass, replace
from inspect import cleandoc
from typing import Any

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

from analyses.calibration.spec import Column
from analyses.design.optimization.spec import Constraint
from analyses.inputs.fields.spec import Observation
from analyses.inputs.spec import ColumnKey, Distribution, FuzzyParameter, KnownDistribution, Parameters, RowTest
from analyses.models.builtin import BUILTINS
from analyses.models.spec import LONGEST_FORMULA, ModelSpec
from uqweb.studies.editor.designs import Candidates, Designs
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.layout import PROPOSED, title
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.places import Axis, Observations, Points
from uqweb.studies.editor.rules import layout_of
from uqweb.studies.editor.shapes import Shape
from uqweb.studies.editor.slots import Slot, Widget
from uqweb.studies.editor.values import Corners, Lines, OneOrPerInput, OneOrSeveral, PerName, Value
from uqweb.studies.editor.vocabulary import output_name


class Output(BaseModel):
    """A row of the form alone: a study has the name in `outputs`, and the column in `columns`."""

    column: ColumnKey = Field(title="Column")
    name: str = Field(title="Name", description="As the questions call it.")


NAME = Shape.of(str)
_NOUNS: dict[type[BaseModel], str] = {
    Distribution: "a distribution",
    KnownDistribution: "a distribution",
    FuzzyParameter: "a fuzzy number",
    RowTest: "a condition",
    Constraint: "a constraint",
    Output: "an output",
    Column: "a column of a dataset",
}


def widget_for(shape: Shape, key: str = "", info: FieldInfo | None = None) -> Widget:
    if shape.kinds:
        return Kinds(shape.kinds)
    if key == "candidates":
        return Candidates()
    if shape.item.entry:
        return Designs()
    if key == "support_points":  # two counts, and no interval
        return Value(Shape.of(list[int]))
    if Observation in shape.item.tables:
        return Observations()
    if key in ("x", "y") and shape.item.number:
        return Axis()
    if key == "points" and shape.item.interval:
        return Points()
    if key in ("observed", "conditions"):
        return Rows(shape.entry, named=True, chosen="Output" if key == "observed" else "Input")
    if key == "radius" and shape.entry:
        return OneOrPerInput(shape.entry)
    if len(shape.members) > 1 and (shape.tables or shape.entry or shape.item.tables):
        return Either(shape)
    if shape.tables:
        return Model() if ModelSpec in shape.tables else Table(shape.tables[0])
    if key == "settings":
        return BuiltinSettings()
    if key == "outputs":
        return Outputs()
    if key == "prior" and shape.entry:
        return Priors(shape.entry)
    if shape.entry:
        return PerName(shape.entry, key) if key in ("units", "columns", "effects_at") else Rows(shape.entry, named=True)
    if shape.item.tables:
        return Rows(shape.item, named=False)
    if key in ("shape", "fuzzy") and shape.item.number:
        return Corners()
    if shape.words and shape.item.words:
        return OneOrSeveral(shape)
    if info and any(getattr(limit, "max_length", None) == LONGEST_FORMULA for limit in info.metadata):
        return Lines("code")
    return Lines("prose") if key == "description" else Value(shape)


def summary(schema: type[BaseModel]) -> str:
    return cleandoc(schema.__doc__ or "").partition("\n\n")[0].replace("`", "")


@dataclass(frozen=True, slots=True)
class Table:
    schema: type[BaseModel]

    def _widget(self, key: str) -> Widget:
        info = self.schema.model_fields[key]
        return widget_for(Shape.of(info.annotation), key, info)

    def write(self, value: Any) -> Draft:
        keys = value.keys() & self.schema.model_fields.keys() - {"format"} if isinstance(value, dict) else ()
        said = [key for key in self.schema.model_fields if key in keys and value[key] not in (None, "")]
        return Draft(parts={key: self._widget(key).write(value[key]) for key in said})

    def bind(self, draft: Draft, slot: Slot) -> Node:
        layout = layout_of(self.schema, draft)
        slot = replace(slot, vocabulary=slot.vocabulary.within(self.schema, draft))
        layout.hidden |= {key for key in slot.vocabulary.idle(self.schema) if not draft[key].filled}
        node = slot.node("group", wide=True, value=dict(layout.fixed))
        for step in layout.steps if slot.keys is None else [key for key in slot.keys if key not in layout.hidden]:
            if switch := layout.switches.get(step):
                place = slot.below(step, None, switch.title, help=layout.help.get(step, ""), required=True)
                node.children.append(place.node("select", text=switch.chosen, choices=switch.options))
            else:
                info, required = self.schema.model_fields[step], layout.is_required(step)
                place = slot.below(
                    step,
                    step,
                    layout.titles.get(step) or title(self.schema, step),
                    help=layout.help.get(step, info.description or ""),
                    required=required,
                    default=None if required else info.default,
                    choices=layout.choices.get(step) or slot.vocabulary.choices(self.schema, step),
                    keys=layout.inner.get(step),
                    several=step in layout.several,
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
                words = _NOUNS.get(member, member.__name__).capitalize() if shape.tables else "Several"
                forms[str(number)] = words, shape
        nested = [shape.members[0] for _, shape in forms.values()]
        plain = Shape(tuple(member for member in self.shape.members if member not in nested))
        return (
            {"value": ("A value" if plain.number or not plain.item.number else "Typed numbers", plain)} if plain else {}
        ) | forms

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
        proposed = list(forms)[-1 if slot.required and not draft.filled else 0]
        form = draft["_as"].text if draft["_as"].text in forms else proposed
        choices = [(name, words) for name, (words, _) in forms.items()]
        switch = slot.below("_as", None, f"{slot.label} given as", required=True)
        if form == "value":  # it keeps the name that it has in a kind without the choice, and so its text
            inner = widget_for(forms[form][1]).bind(draft, slot)
        else:
            inner = widget_for(forms[form][1]).bind(draft[form], replace(slot, name=f"{slot.name}.{form}"))
        fields = inner.children if forms[form][1].tables else [inner]
        node = replace(slot, name=f"{slot.name}._either", help="").node("group", value=inner.value, wide=True)
        node.children, node.extra["boxed"] = [switch.node("select", text=form, choices=choices), *fields], True
        return node


@dataclass(frozen=True, slots=True)
class Rows:
    """A list of tables, or entries under names of the user's choosing."""

    shape: Shape
    named: bool
    chosen: str = ""
    """What the names are, if they are among the slot's choices."""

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
        node.extra["noun"] = next((_NOUNS[table] for table in self.shape.tables if table in _NOUNS), "one")
        if self.chosen:
            node.extra["noun"] = f"an {self.chosen.lower()}"
        stem = "Constraint" if Constraint in self.shape.tables else slot.label
        for index, (step, part) in enumerate(draft.parts.items()):
            key: str | int = index
            if self.named:
                words, choices = (self.chosen, slot.choices) if self.chosen else ("Name", None)
                place = slot.below(f"{step}._name", None, words, required=True, choices=choices)
                name = Value(NAME).bind(part["_name"], place)
                if name.value in entries:
                    name.complain(f'The name "{name.value}" is used twice. Give each its own.')
                if name.value is not None and not name.faults:
                    key = name.value
            row = self._row(part, slot.below(step, key, f"{stem} {index + 1}", required=True))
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
        inner = widget_for(self.shape).bind(
            draft["_value"], slot.below("_value", None, "Value" + "s" * bool(self.chosen), required=True)
        )
        return slot.node("group", children=[inner], value=inner.value)


@dataclass(frozen=True, slots=True)
class Priors:
    """A distribution, or a list of them, for each parameter. Both are kept as rows, so that neither loses the other."""

    shape: Shape

    @property
    def _rows(self) -> Rows:
        return Rows(self.shape.item, named=False)

    def write(self, value: Any) -> Draft:
        draft = Draft()
        for key, prior in value.items() if isinstance(value, dict) else ():
            draft.parts[key] = self._rows.write(prior if isinstance(prior, list) else [prior])
            if not isinstance(prior, list):
                draft.at(f"_single.{key}").text = "1"
        return draft

    def bind(self, draft: Draft, slot: Slot) -> Node:
        node = slot.node("inline", value={})
        for key in slot.keys or ():
            rows, words = draft.at(key), f"Prior{'s' * slot.several} for the {title(Parameters, key).lower()}"
            first = next(iter(rows.parts), None) or rows.append(Draft("row"))
            if slot.several:
                child = self._rows.bind(rows, slot.below(key, key, words, required=True))
                single = len(child.value) == 1 and draft["_single"][key].filled
                node.value[key] = child.value[0] if single else child.value
            else:
                place = slot.below(f"{key}.{first}", key, words, required=True)
                child = widget_for(self.shape.item).bind(rows[first], place)
                child.extra["boxed"], node.value[key] = True, child.value
            node.children.append(child)
        node.value = node.value or None
        return node


@dataclass(frozen=True, slots=True)
class Outputs:
    """A table's outputs, each as a column with a name. `Model` moves the columns to and from their own key."""

    ROWS = Rows(Shape.of(Output), named=False)

    def write(self, value: Any) -> Draft:
        return self.ROWS.write([{"column": name, "name": name} for name in value] if isinstance(value, list) else [])

    def bind(self, draft: Draft, slot: Slot) -> Node:
        if not draft.parts:
            draft.append(Draft("row"))
        node, names = self.ROWS.bind(draft, slot), []
        columns = node.extra["columns"] = {}
        for row, part in zip(node.children, draft.parts.values(), strict=True):
            name, column, field = output_name(part), row["column"].value, row["name"]
            if slot.vocabulary.source == "external":  # a simulator has no columns
                row.children, column, field.path = [field], None, row.path
            else:
                field.path, field.placeholder, field.required, field.blank = row.path, name, False, False
            field.value = row.value = name or None
            if name in names:
                field.complain(f'The name "{name}" is used twice. Give each its own.')
            elif name:
                names.append(name)
                if column is not None and (column != name or part["_spelt"].filled):
                    columns[name] = column
        node.value = names or None
        return node


@dataclass(frozen=True, slots=True)
class BuiltinSettings:
    """The settings of the built-in model that is chosen. `Model` writes them, since it knows which that is."""

    def write(self, value: Any) -> Draft:
        return Draft()

    def bind(self, draft: Draft, slot: Slot) -> Node:
        builtin = slot.vocabulary.builtin
        return Table(builtin.settings).bind(draft, slot) if builtin else slot.node("group")


@dataclass(frozen=True, slots=True)
class Model:
    """The `model` table, in which an output's column stands beside its name."""

    def write(self, value: Any) -> Draft:
        draft = Table(ModelSpec).write(value)
        if "settings" in draft.parts and (builtin := BUILTINS.get(draft["builtin"].text)):
            draft.parts["settings"] = Table(builtin.settings).write(value["settings"])
        for row in draft["outputs"].parts.values():
            if column := draft["columns"].parts.pop(output_name(row), None):
                if column == row["column"]:  # the study spells out what it need not
                    row.at("_spelt").text = "1"
                row.parts["column"] = column
        return draft

    def bind(self, draft: Draft, slot: Slot) -> Node:
        node = Table(ModelSpec).bind(draft, slot)
        if "outputs" in (node.value or ()) and (columns := node["outputs"].extra["columns"]):
            node.value["columns"] = node.value.get("columns", {}) | columns
        return node
