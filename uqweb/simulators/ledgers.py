"""Which ledger a study means."""

from typing import Any

from django.db.models import Q, QuerySet

import analyses.study
from analyses.schema import validate
from uqweb.projects.models import Project
from uqweb.runs.models import ACTIVE
from uqweb.simulators.models import Simulator
from uqweb.studies.models import Study

Document = dict[str, Any]
NOT_EXTERNAL = "This study has no external model. Choose the external simulator as its model, and save it."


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
