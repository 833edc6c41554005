"""The widgets for lists of designs: a table with a row for each design and a column for each design input."""

from dataclasses import dataclass, replace
from typing import Any

from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.shapes import Shape
from uqweb.studies.editor.slots import Slot
from uqweb.studies.editor.values import Value

_NUMBER = Value(Shape.of(float))
_NAME = Value(Shape.of(str))


@dataclass(frozen=True, slots=True)
class Designs:
    """Where `partial`, an empty cell stands for the input's own value, if it has one."""

    noun: str = "design"
    partial: bool = False

    def write(self, value: Any) -> Draft:
        draft = Draft()
        for design in value if isinstance(value, list) else ():
            cells = design.items() if isinstance(design, dict) else ()
            draft.append(Draft("row", {name: _NUMBER.write(number) for name, number in cells}))
        return draft

    def bind(self, draft: Draft, slot: Slot) -> Node:
        node, columns = slot.node("designs", wide=True), slot.vocabulary.designs
        node.extra |= {"noun": self.noun, "columns": columns}
        for index, (step, part) in enumerate(draft.parts.items()):
            place = slot.below(step, index, f"{self.noun.capitalize()} {index + 1}", required=True)
            row = place.node("group")
            for column in columns:
                own, words = column.value if self.partial else "", f"{column.name} of {self.noun} {index + 1}"
                cell = _NUMBER.bind(part[column.name], place.below(column.name, column.name, words, required=not own))
                cell.placeholder = own
                row.children.append(cell)
            row.value = {cell.step: cell.value for cell in row.children if cell.value is not None}
            node.children.append(row)
        node.value = [row.value for row in node.children] or None
        return node


@dataclass(frozen=True, slots=True)
class Candidates:
    """Designs, or the name of a front. Both are kept, so that trying the other costs nothing."""

    ROWS, FRONT = "rows", "front"
    _TABLE = Designs("candidate", partial=True)

    def write(self, value: Any) -> Draft:
        if isinstance(value, str):
            return Draft(parts={"_as": Draft(self.FRONT), self.FRONT: _NAME.write(value)})
        return Draft(parts={self.ROWS: self._TABLE.write(value)})

    def bind(self, draft: Draft, slot: Slot) -> Node:
        chosen = self.FRONT if draft["_as"].text == self.FRONT else self.ROWS
        choices = [(self.ROWS, "Designs that I enter"), (self.FRONT, "The points of a front")]
        switch = slot.below("_as", None, "Compare", required=True).node("select", text=chosen, choices=choices)
        if chosen == self.FRONT:
            words = "A question “Which design is best?” with weights. It is run first."
            fronts = [(name, name) for name in slot.vocabulary.fronts]
            place = slot.below(chosen, None, "Front of", help=words, required=True, choices=fronts)
            inner = _NAME.bind(draft[chosen], place)
        else:
            rows = draft.at(chosen)
            if not rows.parts:
                rows.parts = {step: Draft("row") for step in "01"}
            words = "An empty cell takes the input’s own value."
            inner = self._TABLE.bind(rows, replace(slot, name=f"{slot.name}.{chosen}", help=words))
        return slot.node("inline", children=[switch, inner], value=inner.value)
