from typing import Any

from django.db import transaction

import analyses
from uqweb.accounts.models import User
from uqweb.projects.access import require
from uqweb.projects.models import Project, Role
from uqweb.projects.services import record
from uqweb.studies.models import Study


def create_study(*, project: Project, user: User, document: dict[str, Any]) -> Study:
    """Raises `StudyError` if the document is invalid. Its datasets need not exist until it is run."""
    require(project, user, Role.EDITOR)
    document = analyses.load_study(document).document()
    with transaction.atomic():
        study = Study.objects.create(project=project, title=_title(document))
        study.versions.create(number=1, document=document, saved_by=user)
        record(project=project, user=user, verb="created", subject=study.title, url=study.get_absolute_url())
    return study


def save_study(*, study: Study, user: User, document: dict[str, Any]) -> Study:
    """Add a version, unless the document says what the latest one says, in the same order."""
    require(study, user, Role.EDITOR)
    document = analyses.load_study(document).document()
    with transaction.atomic():
        latest = Study.objects.select_for_update().get(pk=study.pk).latest
        if _in_order(latest.document) == _in_order(document):
            return study
        study.versions.create(number=latest.number + 1, document=document, saved_by=user)
        study.title = _title(document)
        study.save(update_fields=["title", "updated"])
        record(project=study.project, user=user, verb="edited", subject=study.title, url=study.get_absolute_url())
    return study


def _title(document: dict[str, Any]) -> str:
    return " ".join(document.get("title", "").replace("\0", " ").split())[:200] or "Untitled study"


def _in_order(document: dict[str, Any]) -> object:
    """The order of the inputs decides which random numbers each one gets, and dicts compare without it."""
    return document, [list(table) for table in document.values() if isinstance(table, dict)]
