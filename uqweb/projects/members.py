"""The rules for changing who is in a project. A project never loses its last owner."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.shortcuts import get_object_or_404

from uqweb.accounts.models import User
from uqweb.projects.access import require
from uqweb.projects.models import Membership, Role
from uqweb.projects.services import record


@transaction.atomic
def change_role(*, member: Membership, user: User, role: Role) -> Membership:
    member = _current(member)
    require(member.project, user, Role.OWNER)
    if role != member.role:
        _keep_an_owner(member)
        member.role = role
        member.save()
        record(project=member.project, user=user, verb=f"gave the role of {role.word} to", subject=str(member.user))
    return member


@transaction.atomic
def remove_member(*, member: Membership, user: User) -> None:
    """Anyone may leave, and an owner may remove others. What they made stays in the project."""
    member = _current(member)
    leaving = member.user == user
    if not leaving:
        require(member.project, user, Role.OWNER)
    _keep_an_owner(member)
    member.delete()
    verb, subject = ("left", member.project.name) if leaving else ("removed", str(member.user))
    record(project=member.project, user=user, verb=verb, subject=subject)


@transaction.atomic
def hand_over(*, member: Membership, user: User) -> Membership:
    """The member becomes an owner, and the user an editor."""
    member = _current(member)
    require(member.project, user, Role.OWNER)
    if member.user == user:
        raise ValidationError("You own this project already. Choose another member.")
    if not member.user.is_active:
        raise ValidationError(f"The account of {member.user} is deactivated. Choose another member.")
    member.role = Role.OWNER
    member.save()
    member.project.memberships.filter(user=user).update(role=Role.EDITOR)
    record(project=member.project, user=user, verb="handed the project over to", subject=str(member.user))
    return member


def _current(member: Membership) -> Membership:
    """Read again under the write lock, so that two owners cannot both step down at once."""
    return get_object_or_404(Membership.objects.select_related("project", "user"), pk=member.pk)


def _keep_an_owner(member: Membership) -> None:
    others = member.project.memberships.filter(role=Role.OWNER, user__is_active=True).exclude(pk=member.pk)
    if member.role == Role.OWNER and not others.exists():
        raise ValidationError("A project needs an owner, and you are its last. Make another member an owner first.")
