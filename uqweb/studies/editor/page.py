"""One state of the editor page: a study in the form or as text, with everything that is wrong with it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from analyses.errors import Fault, StudyError
from analyses.study import parse_text
from uqweb.studies.editor import form as forms
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.form import Document
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.previews import Data, add_previews, add_results
from uqweb.studies.editor.renaming import offer_renames
from uqweb.studies.editor.sources import add_source
from uqweb.studies.editor.text import locate, to_toml
from uqweb.studies.editor.vocabulary import Holdings
from uqweb.studies.models import Study

_SECTIONS = ("title", "description", "inputs", "dependence", "model", "analyses")


@dataclass(frozen=True, slots=True)
class Problem:
    """An entry of the summary of faults, which links to the control named `target`."""

    target: str
    place: str
    fault: Fault


class FormTab:
    name = "form"

    def __init__(self, draft: Draft, holdings: Holdings) -> None:
        self.draft, self.holdings = draft, holdings
        self.root = forms.bind(draft, holdings)
        self.root["analyses"].label = "Questions"
        forms.check(self.root)
        self.document: Document = self.root.value
        self.can_save = self.root.valid

    @property
    def text(self) -> str:
        return to_toml(self.document)

    @property
    def can_leave(self) -> bool:
        """Text has no way to show a row that lacks a name of its own."""
        return all(node.value is not None and node.valid for node in self.root.walk() if node.step == "_name")

    def add_faults(self, faults: Iterable[Fault]) -> None:
        for fault in faults:
            self.root.place(fault)

    def context(self, *, data: Data, study: Study | None, insist: bool) -> dict[str, Any]:
        add_previews(self.root, data)
        add_source(self.draft, self.root, self.holdings)
        offer_renames(self.draft, self.root, self.holdings)
        if study:
            add_results(self.root, study)
        for node in self.root.walk():
            if insist and node.blank:
                node.complain("Make a choice." if node.widget in ("select", "group") else "Fill this in.")
        return {
            "form": self.root,
            "other_keys": [node for node in self.root.children if node.step not in _SECTIONS],
            "problems": list(_problems(self.root, ())),
            "out_of_sight": list(forms.out_of_sight(self.draft, self.root)),
        }


def _problems(node: Node, within: tuple[str, ...]) -> Iterator[Problem]:
    for fault in node.faults:
        yield Problem(node.name, " › ".join(filter(None, within)) or "Study", fault)
    for child in node.children:
        yield from _problems(child, (*within, "" if child.widget == "inline" else child.label))


class TextTab:
    name = "text"

    def __init__(self, text: str) -> None:
        self.text = text
        self.root = Node("code", "_text", (), "The study as TOML", text=text, wide=True)
        self.document: Document = {}
        try:
            self.document = parse_text(text, "toml")
        except StudyError as error:
            self.add_faults(error.faults)
        self._parsed = self.root.valid
        self.add_faults(forms.faults_of(self.document))
        self.can_save = self.root.valid

    @property
    def can_leave(self) -> bool:
        try:
            return self._parsed and forms.holds(self.document)
        except RecursionError:
            return False

    def add_faults(self, faults: Iterable[Fault]) -> None:
        for fault in faults:
            located = locate(fault, self.text)
            self.root.faults.append(replace(located, message=": ".join(filter(None, (fault.key, located.message)))))

    def context(self, *, data: Data, study: Study | None, insist: bool) -> dict[str, Any]:
        return {"text": self.root, "problems": [Problem("_text", "Text", fault) for fault in self.root.faults]}


Tab = FormTab | TextTab


def open_tab(name: str, document: Document, holdings: Holdings) -> Tab:
    """A study that the form cannot hold opens as text, so that saving it loses nothing."""
    if name != "text" and forms.holds(document):
        return FormTab(forms.draft_of(document), holdings)
    return TextTab(to_toml(document))
