from collections.abc import Mapping
from typing import Any

from django.db import transaction

import analyses
from analyses.errors import Fault, StudyError, invalid
from frontend.summaries.difference import differences
from uqweb.accounts.models import User
from uqweb.projects.access import require
from uqweb.projects.models import Project, Role
from uqweb.projects.services import record
from uqweb.studies.merging import Merge, merge
from uqweb.studies.models import Study, StudyVersion


class ConflictError(Exception):
    """Nothing was saved, because of what others have saved up to `latest`. `faults` are those of the merged study."""

    def __init__(self, latest: StudyVersion, merged: Merge, faults: tuple[Fault, ...] = ()) -> None:
        self.detail = f"Not saved: {latest.saved_by or 'somebody'} has saved version {latest.number} meanwhile."
        super().__init__(self.detail)
        self.latest, self.merged, self.faults = latest, merged, faults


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
    """Add a version, unless nothing changed. For a document read in an earlier transaction, use `save_edits`."""
    require(study, user, Role.EDITOR)
    document = analyses.load_study(document).document()
    with transaction.atomic():
        _add_version(study, _locked_latest(study), user, document)
    return study


def save_edits(
    *,
    study: Study,
    user: User,
    document: dict[str, Any],
    base: int,
    against: int | None = None,
    choices: Mapping[str, str] | None = None,
) -> tuple[StudyVersion, Merge]:
    """Save what was made of version `base`, merged with whatever has been saved since.

    `choices` settle clashes, as long as version `against`, for which they were made, is still the latest.
    Raises `ConflictError` if a clash is open or the merged study is invalid.
    """
    require(study, user, Role.EDITOR)
    document = analyses.load_study(document).document()
    with transaction.atomic():
        latest = _locked_latest(study)
        merged = merge_edits(latest, document, base, (choices or {}) if against == latest.number else {})
        if not merged.is_settled:
            raise ConflictError(latest, merged)
        try:
            document = analyses.load_study(merged.document).document()
        except StudyError as error:
            raise ConflictError(latest, merged, error.faults) from None
        if base != latest.number and not differences(latest.document, document):
            return latest, merged
        return _add_version(study, latest, user, document), merged


def merge_edits(latest: StudyVersion, document: dict[str, Any], base: int, choices: Mapping[str, str]) -> Merge:
    """What saving a valid document would give. Nothing is saved."""
    if base == latest.number:
        return Merge(document)
    return merge(find_version(latest.study, base).document, document, latest.document, choices)


def restore_version(*, version: StudyVersion, user: User, base: int) -> StudyVersion:
    """Save an earlier version as the next. Raises `ConflictError` unless `base` is still the latest."""
    study = version.study
    require(study, user, Role.EDITOR)
    document = analyses.load_study(version.document).document()
    with transaction.atomic():
        latest = _locked_latest(study)
        if base != latest.number:
            unseen = differences(find_version(study, base).document, latest.document)
            raise ConflictError(latest, Merge(document, unseen))
        return _add_version(study, latest, user, document, verb=f"restored version {version.number} of")


def duplicate_study(*, version: StudyVersion, user: User, title: str = "") -> Study:
    """A new study of the same project, without the history, runs and comments of this one."""
    title = title or f"Copy of {_title(version.document)}"[:200]
    return create_study(project=version.study.project, user=user, document=version.document | {"title": title})


def find_version(study: Study, number: int, key: str = "version") -> StudyVersion:
    if version := study.versions.filter(number=number).first():
        return version
    raise invalid(f"The study has no version {number}. Its versions are 1 to {study.latest.number}.", key)


def _locked_latest(study: Study) -> StudyVersion:
    return Study.objects.select_for_update().get(pk=study.pk).latest


def _add_version(
    study: Study, latest: StudyVersion, user: User, document: dict[str, Any], verb: str = "edited"
) -> StudyVersion:
    if _in_order(latest.document) == _in_order(document):
        return latest
    study.title = _title(document)
    study.save(update_fields=["title", "updated"])
    record(project=study.project, user=user, verb=verb, subject=study.title, url=study.get_absolute_url())
    return study.versions.create(number=latest.number + 1, document=document, saved_by=user)


def _title(document: dict[str, Any]) -> str:
    return " ".join(document.get("title", "").replace("\0", " ").split())[:200] or "Untitled study"


def _in_order(document: dict[str, Any]) -> object:
    """The order of the inputs decides which random numbers each one gets, and dicts compare without it."""
    return document, [list(table) for table in document.values() if isinstance(table, dict)]
