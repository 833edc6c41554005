"""The rules for invitations: to a project by its owner, or to the server alone by an administrator."""

import secrets
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from uqweb import mail
from uqweb.accounts.administration import require_administrator
from uqweb.accounts.models import User
from uqweb.accounts.services import create_user, digest
from uqweb.links import absolute
from uqweb.projects.access import get_permitted, require
from uqweb.projects.models import Invitation, Project, Role
from uqweb.projects.services import record

USUAL_DAYS, MOST_DAYS = 7, 30
GONE = "This invitation has been used, has expired or was revoked. Ask whoever sent it for a new one."


@dataclass(frozen=True, slots=True)
class Issued:
    """A new invitation with its link, which cannot be had again."""

    invitation: Invitation
    url: str
    mailed: bool


def pending() -> QuerySet[Invitation]:
    """An invitation holds until it expires, and only while its sender could still make it."""
    by_administrator = Q(project=None, invited_by__is_superuser=True)
    by_owner = Q(
        project__deleted=None, project__memberships__user=F("invited_by"), project__memberships__role=Role.OWNER
    )
    valid = Invitation.objects.filter(
        by_administrator | by_owner, invited_by__is_active=True, expires__gt=timezone.now()
    )
    return valid.select_related("project", "invited_by")


def find(secret: str) -> Invitation | None:
    return pending().filter(digest=digest(secret)).first()


def invite(
    request: HttpRequest,
    *,
    project: Project | None,
    user: User,
    role: Role | None = None,
    email: str = "",
    days: int = USUAL_DAYS,
) -> Issued:
    """Make a link, and mail it if there is an address and a mail server."""
    secret, expires = secrets.token_hex(24), timezone.now() + timedelta(days=days)
    with transaction.atomic():
        if project is None:
            require_administrator(user)
        else:
            require(project, user, Role.OWNER)
        invitation = Invitation(
            project=project, role=role, email=email, invited_by=user, expires=expires, digest=digest(secret)
        )
        invitation.full_clean()
        invitation.save()
        _record(invitation, user, "invited")
    url = absolute(request, reverse("projects:invitation", args=[secret]))
    mailed = bool(email) and mail.send(
        "invitation",
        to=email,
        sender=user,
        project=project or "",
        role=role.word if role else "",
        url=url,
        expires=f"{expires:%d %B %Y, %H:%M} UTC",
    )
    return Issued(invitation, url, mailed)


@transaction.atomic
def revoke(*, pk: UUID, user: User) -> Invitation:
    invitation = get_object_or_404(Invitation, pk=pk)
    if invitation.project_id:
        get_permitted(Project, user, invitation.project_id, Role.OWNER)
    elif not user.is_superuser:
        raise Http404
    invitation.delete()
    _record(invitation, user, "revoked the invitation of")
    return invitation


@transaction.atomic
def accept(*, secret: str, user: User) -> Project:
    """Join a project. Whoever has no need of an invitation leaves it unused, for the person it was meant for."""
    invitation = _found(secret)
    if invitation.project is None:
        raise ValidationError("This invitation is for someone without an account, and you have one.")
    if not invitation.project.memberships.filter(user=user).exists():
        _use(invitation, user)
    return invitation.project


@transaction.atomic
def accept_as_newcomer(*, secret: str, username: str, password: str | None, email: str = "") -> User:
    invitation = _found(secret)
    user = create_user(username=username, password=password, email=email)
    _use(invitation, user)
    return user


def _found(secret: str) -> Invitation:
    if (invitation := find(secret)) is None:
        raise ValidationError(GONE)
    return invitation


def _use(invitation: Invitation, user: User) -> None:
    invitation.delete()
    if invitation.project and invitation.role:
        invitation.project.memberships.create(user=user, role=invitation.role)
        record(project=invitation.project, user=user, verb="joined as", subject=Role(invitation.role).word)


def _record(invitation: Invitation, user: User, verb: str) -> None:
    """Without the address: every member reads the feed, and only owners see who is invited."""
    if invitation.project and invitation.role:
        record(project=invitation.project, user=user, verb=verb, subject=f"a new {Role(invitation.role).word}")
