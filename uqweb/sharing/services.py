from datetime import datetime

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from uqweb.projects.access import get_permitted
from uqweb.projects.models import Role
from uqweb.projects.services import record
from uqweb.runs.models import Run, Status
from uqweb.sharing.models import Share


@transaction.atomic
def share_run(*, run: Run, user: User, expires: datetime | None = None) -> Share:
    run = get_permitted(Run, user, run.pk, at_least=Role.EDITOR)
    if run.status != Status.DONE:
        cure = "Share it once it is done." if run.is_active else "Run the analysis again, and share that run."
        raise ValidationError(f"This run has no result to share: its status is {run.status}. {cure}")
    if expires is not None and expires <= timezone.now():
        raise ValidationError({"expires": "This time has passed. Give a later one, or none for a link that lasts."})
    _record(run, user, "shared")
    return run.shares.create(created_by=user, expires=expires)


@transaction.atomic
def revoke_share(*, share: Share, user: User) -> None:
    get_permitted(Share, user, share.pk, at_least=Role.EDITOR).delete()
    _record(share.run, user, "revoked a link to")


def _record(run: Run, user: User, verb: str) -> None:
    record(project=run.study.project, user=user, verb=verb, subject=str(run)[:200], url=run.get_absolute_url())
