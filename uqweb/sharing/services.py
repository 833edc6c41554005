"""The team's side of a link: making it, listing it and revoking it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, Max, Min, Prefetch, QuerySet
from django.utils import timezone

from uqweb.accounts.models import User
from uqweb.projects.access import require
from uqweb.projects.models import Project, Role
from uqweb.projects.services import record
from uqweb.runs.models import Run, Status
from uqweb.sharing.models import MOST_RESULTS, Entry, Share

SHORTEST_PASSWORD = 8


def share_run(*, run: Run, user: User, **terms: Any) -> Share:
    """`terms` are `expires`, `password`, `allow_data` and `allow_comments`."""
    require(run, user, Role.EDITOR)
    if run.status != Status.DONE:
        cure = "Share it once it is done." if run.is_active else "Run the analysis again, and share that run."
        raise ValidationError(f"This run has no result to share: its status is {run.status}. {cure}")
    return _issue(Share(project=run.study.project, run=run, created_by=user), [(run, "")], **terms)


def share_report(
    *, project: Project, user: User, title: str, results: Sequence[tuple[Run, str]], notes: str = "", **terms: Any
) -> Share:
    """`results` are runs in the report's order, each with the author's note."""
    require(project, user, Role.EDITOR)
    chosen = {run.pk for run, _ in results}
    if not 1 <= len(results) <= MOST_RESULTS:
        raise ValidationError({"results": f"Choose from 1 to {MOST_RESULTS} results. Found {len(results)}."})
    if len(chosen) < len(results):
        raise ValidationError({"results": "A result is listed twice. List each once."})
    if shareable(project).filter(pk__in=chosen).count() < len(chosen):
        raise ValidationError({"results": "Choose only finished runs of this project."})
    return _issue(Share(project=project, title=title, notes=notes, created_by=user), results, **terms)


def shareable(project: Project) -> QuerySet[Run]:
    return Run.objects.filter(study__project=project, status=Status.DONE, deleted=None)


def _issue(
    share: Share,
    results: Sequence[tuple[Run, str]],
    *,
    expires: datetime | None = None,
    password: str = "",
    allow_data: bool = False,
    allow_comments: bool = False,
) -> Share:
    if expires is not None and expires <= timezone.now():
        raise ValidationError({"expires": "This time has passed. Give a later one, or none for a link that lasts."})
    if 0 < len(password) < SHORTEST_PASSWORD:
        raise ValidationError({"password": f"Give a password of at least {SHORTEST_PASSWORD} characters, or none."})
    share.expires, share.allow_data, share.allow_comments = expires, allow_data, allow_comments
    share.password_hash = make_password(password) if password else ""
    with transaction.atomic():
        share.save()
        Entry.objects.bulk_create(
            Entry(share=share, run=run, number=number, note=note) for number, (run, note) in enumerate(results, 1)
        )
        _record(share, share.created_by, "shared" if share.run_id else "shared the report")
    return share


@transaction.atomic
def revoke_share(*, share: Share, user: User) -> None:
    require(share, user, Role.EDITOR)
    _record(share, user, "revoked a link to")
    share.delete()


def described(shares: QuerySet[Share]) -> QuerySet[Share]:
    """With their results, and how often, first and last each was opened."""
    return (
        shares.select_related("created_by")
        .prefetch_related(Prefetch("entries", Entry.objects.select_related("run")))
        .annotate(times_opened=Count("openings"), first_opened=Min("openings__time"), last_opened=Max("openings__time"))
        .order_by("-created")
    )


def _record(share: Share, user: User | None, verb: str) -> None:
    record(project=share.project, user=user, verb=verb, subject=str(share), url=share.team_url)
