"""Deleting only marks a row. Only files that no run needs can be erased, so every result keeps what it pinned."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.utils import timezone

from uqweb.accounts.models import User
from uqweb.datasets.models import Dataset
from uqweb.projects.access import binned, permitted, require
from uqweb.projects.models import Project, Role
from uqweb.projects.services import record
from uqweb.runs.models import ACTIVE, Run
from uqweb.runs.services import cancel_run
from uqweb.studies.models import Study
from uqweb.surrogates.models import Surrogate

Thing = Project | Dataset | Study | Run | Surrogate
KINDS: dict[str, Any] = {"project": Project, "dataset": Dataset, "study": Study, "run": Run, "surrogate": Surrogate}


@dataclass(frozen=True, slots=True)
class Entry:
    """Something in the bin."""

    kind: str
    id: UUID
    name: str
    deleted: datetime
    deleted_by: User | None


def kind_of(thing: Thing) -> str:
    return type(thing).__name__.lower()


def project_of(thing: Thing) -> Project:
    if isinstance(thing, Project):
        return thing
    return thing.study.project if isinstance(thing, Run) else thing.project


def find(kind: str, user: User, pk: UUID) -> Thing:
    """In the bin or not, so that deleting or restoring twice is harmless. Only its owners see a deleted project."""
    if (model := KINDS.get(kind)) is None:
        raise Http404
    in_bin = binned(model, user, Role.OWNER if model is Project else Role.VIEWER)
    return get_object_or_404(permitted(model, user) | in_bin, pk=pk)


def contents(project: Project) -> list[Entry]:
    """The project's bin, latest first."""
    runs = Run.objects.filter(study__project=project).defer("result", "estimates")
    return _entries(project.datasets.all(), project.studies.all(), runs, project.surrogates.all())


def deleted_projects(user: User) -> list[Entry]:
    return _entries(binned(Project, user, Role.OWNER))


@transaction.atomic
def move_to_bin(*, thing: Thing, user: User) -> None:
    """Cancels the active runs among what is deleted: the run itself, or those of the study or project."""
    if not _claim(thing, user).deleted:
        inside = Q(pk=thing.pk) | Q(study=thing.pk) | Q(study__project=thing.pk)
        for run in Run.objects.filter(inside, status__in=ACTIVE):
            cancel_run(run=run, user=user)
        _mark(thing, user, timezone.now())


@transaction.atomic
def restore(*, thing: Thing, user: User) -> None:
    if _claim(thing, user).deleted:
        _mark(thing, user, None)


def erasable(project: Project) -> list[Dataset | Surrogate]:
    """The datasets and surrogates in the bin that no run has used or made, in any version. Runs in the bin count."""
    datasets = project.datasets.exclude(versions__runs__isnull=False)
    surrogates = project.surrogates.exclude(versions__used_by__isnull=False).exclude(versions__run__isnull=False)
    return [
        *datasets.exclude(deleted=None).prefetch_related("versions"),
        *surrogates.exclude(deleted=None).prefetch_related("versions"),
    ]


def size_of(things: list[Dataset | Surrogate]) -> int:
    return sum(version.size for thing in things for version in thing.versions.all())


@transaction.atomic
def erase_unused(*, project: Project, user: User, only: Collection[str] | None = None) -> int:
    """Remove what is `erasable` for good, and give the bytes that this frees. `only` has the ids that the user saw."""
    require(project, user, Role.OWNER)
    # Uploads lock the project, restoring locks the thing, and a run that pins a version locks that.
    Project.objects.select_for_update(no_key=True).get(pk=project.pk)
    for thing in (locked := erasable(project)):
        list(KINDS[kind_of(thing)].objects.select_for_update().filter(pk=thing.pk))
        list(thing.versions.select_for_update())
    things = [thing for thing in erasable(project) if thing in locked and (only is None or str(thing.pk) in only)]
    freed = size_of(things)
    for thing in things:
        for version in thing.versions.all():
            _delete_on_commit(str(version.file))
        record(project=project, user=user, verb=f"erased the {kind_of(thing)}", subject=str(thing), url="")
        thing.delete()
    return freed


def _delete_on_commit(name: str) -> None:
    transaction.on_commit(lambda: default_storage.delete(name), robust=True)  # one that fails is logged


def _claim(thing: Thing, user: User) -> Thing:
    """The row as it is now, locked, if the user may delete and restore it."""
    model = KINDS[kind_of(thing)]
    role = Role.OWNER if model is Project else Role.EDITOR
    current = model.objects.select_for_update().get(pk=thing.pk)
    require(current, user, role, in_bin=current.deleted is not None)
    return current


def _mark(thing: Thing, user: User, when: datetime | None) -> None:
    thing.deleted, thing.deleted_by = when, user if when else None
    thing.save(update_fields=["deleted", "deleted_by"])
    verb = f"{'deleted' if when else 'restored'} the {kind_of(thing)}"
    url = "" if when else thing.get_absolute_url()
    record(project=project_of(thing), user=user, verb=verb, subject=str(thing), url=url)


def _entries(*sets: QuerySet[Any]) -> list[Entry]:
    things = (thing for rows in sets for thing in rows.exclude(deleted=None).select_related("deleted_by"))
    entries = (Entry(kind_of(thing), thing.pk, str(thing), thing.deleted, thing.deleted_by) for thing in things)
    return sorted(entries, key=lambda entry: entry.deleted, reverse=True)
