"""What every widget shares."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Protocol

from analyses.errors import KeyPath
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.layout import Choices
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.vocabulary import Vocabulary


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
    """Of a table, the keys that apply, in their order; None for all."""
    several: bool = False
    """Of a table, whether each key takes a list."""

    def below(self, step: str, key: str | int | None, label: str, **facts: Any) -> "Slot":
        """A slot within this one. Without a `key` it has no place of its own in the document."""
        path = self.path if key is None else (*self.path, key)
        return Slot(self.vocabulary, f"{self.name}.{step}" if self.name else step, path, label, **facts)

    def node(self, widget: str, **facts: Any) -> Node:
        return Node(widget, self.name, self.path, self.label, self.help, required=self.required, **facts)


class Widget(Protocol):
    def write(self, value: Any) -> Draft: ...

    def bind(self, draft: Draft, slot: Slot) -> Node: ...
