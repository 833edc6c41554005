"""Which ledger a study means."""

from collections.abc import Iterable, Sequence
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404

import analyses.study
from analyses.schema import validate
from uqweb.projects.models import Project
from uqweb.runs.models import ACTIVE
from uqweb.simulators.models import Simulator
from uqweb.studies.models import Study

Document = dict[str, Any]
Names = list[str]
NOT_EXTERNAL = "This study has no external model. Choose your own simulator as its model, and save it."


def identity(document: Document) -> tuple[str, str] | None:
    """The name and the version of an external model."""
    if not document.get("model", {}).get("external"):
        return None
    return validate(analyses.study.Study, document).simulator


def ledger(project: Project, name: str, version: str, study: Study | None) -> Simulator:
    """Made if need be. Without a name it is the study's own."""
    simulator, _ = project.simulators.get_or_create(name=name, version=version, only_for=None if name else study)
    if study and not simulator.studies.contains(study):
        simulator.studies.add(study)
    return simulator


def simulator_of(study: Study, document: Document) -> Simulator | None:
    named = identity(document)
    return ledger(study.project, *named, study) if named else None


def in_use(study: Study) -> dict[Simulator, Document]:
    """The ledger of the latest version, then those of the unfinished runs, each with a document that names it."""
    found: dict[Simulator, Document] = {}
    for document in [study.latest.document, *study.runs.filter(status__in=ACTIVE).values_list("document", flat=True)]:
        if simulator := simulator_of(study, document):
            found.setdefault(simulator, document)
    return found


def related(study: Study) -> QuerySet[Simulator]:
    """The ledgers that the study has named, and all other versions of those."""
    named = study.simulators.all()
    return study.project.simulators.filter(Q(pk__in=named) | Q(name__in=named.exclude(name="").values("name")))


def chosen(study: Study, pk: str | None) -> Simulator | None:
    """The related ledger of this id, or else the one that the study uses or last used."""
    current = next(iter(in_use(study)), None)
    if not pk:
        return current or study.simulators.first()
    try:
        return get_object_or_404(related(study), pk=UUID(pk))
    except ValueError:
        raise Http404 from None


def names_in(document: Document | None, runs: Sequence[tuple[Iterable[str], Iterable[str]]]) -> tuple[Names, Names]:
    """The inputs and the outputs of a study and of these runs, which other studies may have asked for."""
    every = [(document.get("inputs", {}), document["model"]["outputs"]), *runs] if document else runs
    inputs = dict.fromkeys(name for names, _ in every for name in names)
    return list(inputs), [*dict.fromkeys(name for _, names in every for name in names if name not in inputs)]


def units_in(document: Document) -> dict[str, str]:
    units = {name: given["unit"] for name, given in document.get("inputs", {}).items() if given.get("unit")}
    return units | document["model"].get("units", {})
