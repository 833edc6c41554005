"""What was typed into the form, valid or not."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

DEEPEST = 24


@dataclass(slots=True)
class Draft:
    """A tree of texts. A control's name is its way through the tree, such as `inputs.3.mean`.

    Rows go by a number that never changes, so that renaming or removing one does not disturb the others.
    Steps that start with an underscore belong to the form and are no keys of a study.
    """

    text: str = ""
    parts: dict[str, "Draft"] = field(default_factory=dict)

    @classmethod
    def from_fields(cls, fields: Iterable[tuple[str, str]]) -> "Draft":
        root = cls()
        for name, text in fields:
            root.at(name).text = text.replace("\r\n", "\n")
        return root

    def __getitem__(self, step: str) -> "Draft":
        """A part, which is blank if there is none."""
        return self.parts.get(step) or Draft()

    def at(self, name: str) -> "Draft":
        """The part with a dotted name, made if need be."""
        draft = self
        for step in name.split(".", DEEPEST):
            draft = draft.parts.setdefault(step, Draft())
        return draft

    @property
    def filled(self) -> bool:
        return bool(self.text.strip()) or any(part.filled for step, part in self.parts.items() if step[:1] != "_")

    def fields(self, name: str = "") -> Iterator[tuple[str, str]]:
        if self.text:
            yield name, self.text
        for step, part in self.parts.items():
            yield from part.fields(f"{name}.{step}" if name else step)

    def append(self, row: "Draft") -> str:
        """Add a row under the next free number, which is returned."""
        step = next(step for number in range(len(self.parts), 2**31) if (step := str(number)) not in self.parts)
        self.parts[step] = row
        return step
