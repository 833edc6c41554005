"""The rules for projects."""

from django.db import transaction
from django.utils.text import Truncator

from uqweb.accounts.models import User
from uqweb.projects.access import require
from uqweb.projects.models import Activity, Project, Role


@transaction.atomic
def create_project(*, user: User, name: str, description: str = "", example: str = "") -> Project:
    project = Project(name=name.strip(), description=description, example=example)
    project.full_clean()
    project.save()
    project.memberships.create(user=user, role=Role.OWNER)
    record(project=project, user=user, verb="created", subject=project.name)
    return project


@transaction.atomic
def update_project(*, project: Project, user: User, name: str | None = None, description: str | None = None) -> Project:
    """Change what is given and keep the rest."""
    require(project, user, Role.OWNER)
    project.refresh_from_db()
    if name is not None and name.strip() != project.name:
        project.name = name.strip()
        record(project=project, user=user, verb="renamed the project to", subject=project.name)
    if description is not None:
        project.description = description
    project.full_clean()
    project.save()
    return project


def record(*, project: Project, user: User | None, verb: str, subject: str, url: str = "", guest: str = "") -> Activity:
    """Add a line to the project's history. It reads as a sentence: user or guest, verb, subject."""
    subject, guest = Truncator(subject).chars(200), Truncator(guest).chars(100)
    return project.activities.create(user=user, guest=guest, verb=verb, subject=subject, url=url)
