"""The one permission filter behind every page, API call and download.

A model names its way to the project in `PROJECT_PATH`, such as `"study__project"`.
"""

from typing import TypeVar
from uuid import UUID

from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.shortcuts import get_object_or_404

from uqweb.accounts.models import User
from uqweb.projects.models import Deletable, Membership, Project, Role

M = TypeVar("M", bound=Model)


def permitted(model: type[M], user: User | AnonymousUser, at_least: Role = Role.VIEWER) -> QuerySet[M]:
    """The rows in projects where the user has this role or a higher one, unless they or the project are in the bin."""
    rows = _within(model, user, at_least, project__deleted=None)
    return rows.filter(deleted=None) if issubclass(model, Deletable) else rows


def binned(model: type[M], user: User | AnonymousUser, at_least: Role = Role.VIEWER) -> QuerySet[M]:
    """The counterpart of `permitted` for the bin. What is inside a deleted project shows once that is restored."""
    return _within(model, user, at_least, project__deleted__isnull=model is not Project).exclude(deleted=None)


def _within(model: type[M], user: User | AnonymousUser, at_least: Role, **state: bool | None) -> QuerySet[M]:
    if not user.is_authenticated:
        return model._default_manager.none()
    projects = Membership.objects.filter(user=user, role__gte=at_least, **state).values("project")
    return model._default_manager.filter(**{f"{model.PROJECT_PATH}__in": projects})  # type: ignore[attr-defined]


def get_permitted(model: type[M], user: User | AnonymousUser, pk: UUID | str, at_least: Role = Role.VIEWER) -> M:
    """One row. An outsider gets 404 and learns nothing; a member whose role is too low gets 403."""
    found = get_object_or_404(permitted(model, user), pk=pk)
    if at_least > Role.VIEWER:
        require(found, user, at_least)
    return found


def allows(row: Model, user: User | AnonymousUser, at_least: Role) -> bool:
    return permitted(type(row), user, at_least).filter(pk=row.pk).exists()


def require(row: Model, user: User | AnonymousUser, at_least: Role, *, in_bin: bool = False) -> None:
    if not (binned if in_bin else permitted)(type(row), user, at_least).filter(pk=row.pk).exists():
        raise PermissionDenied(f"This needs the role of {at_least.label.lower()} in the project. Ask its owner.")
