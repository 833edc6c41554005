from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from uqweb.accounts.models import User
from uqweb.projects.access import require
from uqweb.projects.models import Role
from uqweb.projects.services import record
from uqweb.runs.models import Run, Status
from uqweb.sharing.models import Share


@transaction.atomic
def share_run(*, run: Run, user: User, expires: datetime | None = None) -> Share:
    require(run, user, Role.EDITOR)
    if run.status != Status.DONE:
        cure = "Share it once it is done." if run.is_active else "Run the analysis again, and share that run."
        raise ValidationError(f"This run has no result to share: its status is {run.status}. {cure}")
    if expires is not None and expires <= timezone.now():
        raise ValidationError({"expires": "This time has passed. Give a later one, or none for a link that lasts."})
    _record(run, user, "shared")
    return run.shares.create(created_by=user, expires=expires)


@transaction.atomic
def revoke_share(*, share: Share, user: User) -> None:
    require(share, user, Role.EDITOR)
    share.delete()
    _record(share.run, user, "revoked a link to")


def _record(run: Run, user: User, verb: str) -> None:
    record(project=run.study.project, user=user, verb=verb, subject=str(run), url=run.get_absolute_url())
