"""Search across a user's projects.

The texts are compared in Python: studies are stored as JSON, and SQLite folds neither accents nor the case of β.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import OuterRef, Subquery
from django.urls import reverse

from uqweb.accounts.models import User
from uqweb.comments.services import visible_comments
from uqweb.datasets.models import Dataset, DatasetVersion
from uqweb.projects.access import permitted
from uqweb.projects.models import Project
from uqweb.runs.models import Run
from uqweb.search.query import Query
from uqweb.studies.models import Study, StudyVersion
from uqweb.surrogates.models import Surrogate


@dataclass(frozen=True, slots=True)
class Hit:
    """Something that can be found. `lines` are its texts besides the title, each with a label that is not searched."""

    kind: str
    id: UUID
    project: UUID
    title: str
    lines: list[tuple[str, str]]
    time: datetime
    page: tuple[str, UUID]  # the name of its page's URL, and the id in it

    @property
    def url(self) -> str:
        name, pk = self.page
        return reverse(name, args=[pk]) + (f"#comment-{self.id}" if self.kind == "comment" else "")

    def best_lines(self, query: Query) -> list[tuple[str, str]]:
        """Up to three lines that match best, or else the first one."""
        ranked = sorted(self.lines, key=lambda line: -query.count(line[1]))
        return [line for line in ranked[:3] if query.count(line[1])] or [line for line in self.lines if line[1]][:1]


def search(user: User, query: Query) -> list[Hit]:
    """What holds every term. Matches in the title come first, then the kinds in their order, then the newest."""
    if not query.terms:
        return []
    hits = [hit for source in SOURCES.values() for hit in source(user) if query.matches(*_texts(hit))]
    kinds = list(SOURCES)
    return sorted(
        hits, key=lambda hit: (not query.matches(_texts(hit)[0]), kinds.index(hit.kind), -hit.time.timestamp())
    )


def _texts(hit: Hit) -> list[str]:
    """A comment's title only says what it is about, and a search for that should not list all its comments."""
    return ["" if hit.kind == "comment" else hit.title, *(text for _, text in hit.lines)]


def _projects(user: User) -> Iterator[Hit]:
    for pk, name, description, time in permitted(Project, user).values_list("pk", "name", "description", "created"):
        yield Hit("project", pk, pk, name, [("", description)], time, ("projects:detail", pk))


def _datasets(user: User) -> Iterator[Hit]:
    latest = DatasetVersion.objects.filter(dataset=OuterRef("pk")).values("profile")[:1]
    rows = permitted(Dataset, user).values_list("pk", "project", "name", "updated", Subquery(latest))
    for pk, project, name, time, profile in rows.iterator(100):
        columns = (profile or {}).get("columns", [])
        lines = [("Column", each["name"] + (f" [{each['unit']}]" if each["unit"] else "")) for each in columns]
        yield Hit("dataset", pk, project, name, lines, time, ("datasets:detail", pk))


def _surrogates(user: User) -> Iterator[Hit]:
    for each in permitted(Surrogate, user).prefetch_related("versions"):
        lines = [("Output", each.latest.output), ("Inputs", ", ".join(each.latest.input_names))]
        lines.append(("Method", each.latest.method))
        yield Hit("surrogate", each.pk, each.project_id, each.name, lines, each.updated, ("surrogates:detail", each.pk))


def _studies(user: User) -> Iterator[Hit]:
    latest = StudyVersion.objects.filter(study=OuterRef("pk")).values("document")[:1]
    rows = permitted(Study, user).values_list("pk", "project", "title", "updated", Subquery(latest))
    for pk, project, title, time, document in rows.iterator(100):
        lines = [("", document.get("description", ""))]
        lines += [("Input", _entry(name, keys)) for name, keys in document.get("inputs", {}).items()]
        lines += [("Model", line) for text in _strings(document.get("model")) for line in text.splitlines()]
        lines += [("Analysis", _entry(name, keys)) for name, keys in document.get("analyses", {}).items()]
        yield Hit("study", pk, project, title, lines, time, ("studies:edit", pk))


def _runs(user: User) -> Iterator[Hit]:
    rows = permitted(Run, user).values_list("pk", "study__project", "analysis", "status", "created", "document")
    for pk, project, analysis, status, time, document in rows.iterator(100):
        title = str(Run(id=pk, analysis=analysis, document=document))
        lines = [(status.capitalize(), _entry(analysis, document["analyses"][analysis]))]
        yield Hit("run", pk, project, title, lines, time, ("runs:detail", pk))


def _comments(user: User) -> Iterator[Hit]:
    fields = "pk", "project", "text", "created", "guest_name", "author__username", "run", "study"
    rows = visible_comments(user).values_list(*fields, "run__study__title", "run__analysis", "study__title")
    for pk, project, text, time, guest, author, run, study, run_title, analysis, study_title in rows.iterator(100):
        title, page = (
            (f"{run_title}: {analysis}", ("runs:detail", run)) if run else (study_title, ("studies:edit", study))
        )
        line = ": ".join(filter(None, [f"{guest} (guest)" if guest else author, text]))
        yield Hit("comment", pk, project, f"On {title}", [("", line)], time, page)


def _entry(name: str, keys: dict[str, Any]) -> str:
    return " · ".join([name, *_strings(keys)])


def _strings(value: object) -> Iterator[str]:
    """The texts within a part of a study, without its keys, numbers and bookkeeping."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _strings([inner for key, inner in value.items() if key not in ("checksum", "read")])
    elif isinstance(value, list):
        for inner in value:
            yield from _strings(inner)


SOURCES: dict[str, Callable[[User], Iterator[Hit]]] = {
    "project": _projects,
    "study": _studies,
    "dataset": _datasets,
    "surrogate": _surrogates,
    "run": _runs,
    "comment": _comments,
}
