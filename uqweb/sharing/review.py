"""The reviewer's side of a link: what he sees, downloads, says and decides."""

from copy import copy
from datetime import timedelta
from functools import partial
from uuid import UUID

from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils import timezone

from analyses.study import in_turn
from frontend.report import Cover
from uqweb.accounts.models import User
from uqweb.comments.models import Comment
from uqweb.comments.services import add_guest_comment
from uqweb.datasets.downloads import as_download
from uqweb.datasets.models import DatasetVersion
from uqweb.exports.services import export
from uqweb.projects.access import allows
from uqweb.projects.models import Role
from uqweb.projects.services import record
from uqweb.runs.models import Run
from uqweb.sharing.models import Decision, Entry, Outcome, Share, digest_of
from uqweb.sharing.withholding import Plain, withheld

EXPORTS = {
    "html": "Report that works offline (HTML)",
    "xlsx": "All tables (xlsx)",
    "csv": "One table (CSV)",
    "json": "Result (JSON)",
    "toml": "Study (TOML)",
    "bundle": "Review bundle with the data (zip)",
}
_OF_ONE_RESULT = ("csv", "toml")
_ONE_VISIT = timedelta(minutes=30)
_MOST_DECISIONS = 200
MOST_POSTS, _POSTS_MINUTES = 30, 10


def entry_of(share: Share, number: int) -> Entry:
    for entry in share.entries.all():
        if entry.number == number:
            return entry
    raise Http404


def visible(share: Share, run: Run) -> tuple[Plain, Plain]:
    """The result and the study as this link gives them. Analyses that it does not rest on are no part of it."""
    asked = run.document["analyses"]
    document = {**run.document, "analyses": {name: asked[name] for name in in_turn(asked, run.analysis)}}
    return (run.result, document) if share.allow_data else withheld(run.result, document)


def as_seen(entry: Entry) -> Run:
    """A copy of the run for the pages, never to be saved."""
    run = copy(entry.run)
    run.result, run.document = visible(entry.share, run)
    return run


def note_opening(share: Share, user: User | AnonymousUser) -> None:
    """The team's own looks do not count, and those in quick succession count once."""
    if allows(share, user, Role.VIEWER) or share.openings.filter(time__gt=timezone.now() - _ONE_VISIT).exists():
        return
    share.openings.create()


def offered_exports(share: Share, *, whole_report: bool = False) -> dict[str, str]:
    barred = [*(_OF_ONE_RESULT if whole_report else []), *([] if share.allow_data else ["bundle"])]
    return {kind: label for kind, label in EXPORTS.items() if kind not in barred}


def exported(share: Share, kind: str, number: int | None, table: int = 0) -> HttpResponseBase:
    """One result of the link, or without `number` all of them."""
    entries = list(share.entries.all()) if number is None else [entry_of(share, number)]
    runs = [entry.run for entry in entries]
    if kind == "bundle":
        _require_data(share)
    if kind not in offered_exports(share, whole_report=len(runs) > 1):
        raise Http404
    notes = [(f"{entry.number}. {entry.run}", entry.note) for entry in entries if entry.note]
    cover = None if share.run_id else Cover(share.title, share.notes, notes)
    return export(kind, runs, view=partial(visible, share), table=table, with_data=share.allow_data, cover=cover)


def data_files(share: Share, entries: list[Entry]) -> QuerySet[DatasetVersion]:
    runs = [entry.run_id for entry in entries] if share.allow_data else []
    return DatasetVersion.objects.filter(runs__in=runs).select_related("dataset").distinct().order_by("created")


def data_file(share: Share, pk: UUID) -> HttpResponseBase:
    _require_data(share)
    return as_download(get_object_or_404(data_files(share, list(share.entries.all())), pk=pk))


@transaction.atomic
def comment(entry: Entry, *, name: str, text: str, parent: UUID | None = None) -> Comment:
    require_comments(entry.share)
    _limit_rate(entry.share)
    return add_guest_comment(run=entry.run, link=entry.share_id, name=name, text=text, parent=parent)


@transaction.atomic
def decide(entry: Entry, *, name: str, outcome: str, text: str = "") -> Decision:
    share, run, accepted = entry.share, entry.run, outcome == Outcome.ACCEPTED
    require_comments(share)
    name = " ".join(name.split())
    if not accepted and not text.strip():
        raise ValidationError({"text": "Say what should change."})
    if share.decisions.count() >= _MOST_DECISIONS:
        raise ValidationError("This link takes no more decisions. Ask the person who sent it for a new one.")
    _limit_rate(share)
    verb = "accepted" if accepted else "requested changes to"
    record(project=share.project, user=None, guest=name, verb=verb, subject=str(run), url=run.get_absolute_url())
    return share.decisions.create(
        run=run, name=name, outcome=outcome, text=text, digest=digest_of(run), had_data=share.allow_data
    )


def require_comments(share: Share) -> None:
    if not share.allow_comments:
        raise PermissionDenied("This link is for reading only. Ask the person who sent it for one that takes comments.")


def _limit_rate(share: Share) -> None:
    """Comments and decisions count together, for the link and not for a name, which anyone can change."""
    since = timezone.now() - timedelta(minutes=_POSTS_MINUTES)
    comments = Comment.objects.filter(project=share.project_id, link=share.pk, created__gt=since)
    if comments.count() + share.decisions.filter(created__gt=since).count() >= MOST_POSTS:
        limit = f"{MOST_POSTS} comments and decisions in {_POSTS_MINUTES} min"
        raise ValidationError({"text": f"This link takes {limit}. Wait a few minutes, and send it again."})


def _require_data(share: Share) -> None:
    if not share.allow_data:
        raise PermissionDenied("This link withholds the raw data. Ask the person who sent it for them.")
