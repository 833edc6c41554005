"""The form as it is shown: a tree that the templates in studies/nodes/ draw."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from analyses.errors import Fault, KeyPath


class Line(NamedTuple):
    """A line of code, split at the word where a fault lies."""

    before: str
    marked: str = ""
    after: str = ""


@dataclass(slots=True, eq=False)
class Node:
    """A control, or a group of them. `value` is what it adds to the document at `path`; None adds nothing."""

    widget: str
    name: str
    path: KeyPath
    label: str
    help: str = ""
    text: str = ""
    placeholder: str = ""
    choices: list[tuple[str, str]] = field(default_factory=list)
    required: bool = False
    folded: bool = False
    wide: bool = False
    children: list["Node"] = field(default_factory=list)
    value: Any = None
    faults: list[Fault] = field(default_factory=list)
    blank: bool = False
    """It is required and empty. That is shown as a fault only once saving was tried."""
    extra: dict[str, Any] = field(default_factory=dict)
    """What the page shows beside it, such as an input's plot."""

    def __getitem__(self, step: str) -> "Node":
        return {child.step: child for child in self.children}[step]

    @property
    def step(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def template(self) -> str:
        has_own = self.widget in ("group", "rows", "inline", "designs")
        return f"studies/nodes/{self.widget if has_own else 'control'}.html"

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def shown(self) -> list["Node"]:
        return [child for child in self.children if not child.folded]

    @property
    def fold(self) -> list["Node"]:
        return [child for child in self.children if child.folded]

    @property
    def fold_in_use(self) -> str:
        """The folded keys that are set or at fault, so that none acts unseen."""
        return ", ".join(child.label for child in self.fold if child.value is not None or child.fault_count)

    @property
    def fault_count(self) -> int:
        return sum(len(node.faults) for node in self.walk())

    @property
    def blanks(self) -> list[str]:
        return [node.label for node in self.walk() if node.blank]

    @property
    def valid(self) -> bool:
        return not any(node.faults or node.blank for node in self.walk())

    def complain(self, message: str) -> None:
        self.faults.append(Fault(self.path, message))

    def place(self, fault: Fault) -> None:
        """Give a fault to the nearest node, unless the form has already found what it follows from."""
        for child in self.children:
            stands_for_this = child.value is self.value is not None
            if (child.path != self.path or stands_for_this) and fault.path[: len(child.path)] == child.path:
                return child.place(fault)
        if self.valid and self.widget == "inline" and self.children:  # it has no place of its own on the page
            self.children[0].faults.append(fault)
        elif self.valid:
            position = fault.path[len(self.path) :]
            if position and isinstance(position[0], int) and self.widget in ("text", "prose"):
                fault = replace(fault, message=f"Entry {position[0] + 1}: {fault.message}")
            self.faults.append(fault)
        return None

    @property
    def lines(self) -> list[Line]:
        columns = {fault.line: fault.column or 1 for fault in self.faults}
        return [_split(line, columns.get(number)) for number, line in enumerate(self.text.split("\n"), 1)]


def _split(line: str, column: int | None) -> Line:
    if column is None:
        return Line(line)
    end = column
    while end < len(line) and f"_{line[column - 1 : end + 1]}".isidentifier():
        end += 1
    return Line(line[: column - 1], line[column - 1 : end] or " ", line[end:])
