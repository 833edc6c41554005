"""Reading a version into its profile. The row is the truth about the job; a message only wakes a worker."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from analyses.tables import ReadOptions, TableError, read_table
from uqweb.celery import app
from uqweb.datasets.models import ColumnView, DatasetVersion, Status
from uqweb.datasets.profile import Problem, Profile, first_cells, profile_column, profile_table

logger = logging.getLogger(__name__)

SMALL_FILE = 2_000_000  # bytes that are read while the user waits
LEASE = timedelta(seconds=20)
HEARTBEAT = 0.5  # seconds
MOST_INTERRUPTIONS = 3


@dataclass(frozen=True, slots=True)
class Outcome:
    status: Status
    profile: Profile
    views: list[ColumnView]


def start_reading(version: DatasetVersion, read: dict[str, Any]) -> None:
    """Read the version with these overrides: at once if it is small, else in a worker. Earlier attempts are void."""
    DatasetVersion.objects.filter(pk=version.pk).update(
        read=read,
        status=Status.READING,
        progress=0,
        profile=None,
        attempt=F("attempt") + 1,
        claimed=False,
        interruptions=0,
        due=timezone.now() + LEASE,
    )
    if version.size <= SMALL_FILE:
        read_version(version.pk)
    else:
        _send(version.pk)
    version.refresh_from_db()


def read_version(pk: UUID | str) -> None:
    """Claim the reading and do it. A second message for the same reading does nothing."""
    with transaction.atomic():
        waiting = DatasetVersion.objects.filter(pk=pk, status=Status.READING, claimed=False)
        if not waiting.update(claimed=True, attempt=F("attempt") + 1, due=timezone.now() + LEASE):
            return
        version = DatasetVersion.objects.select_related("dataset").get(pk=pk)
    mine = DatasetVersion.objects.filter(pk=pk, attempt=version.attempt)

    # The reader can be silent for long (inside a workbook, say), so it has a thread and this one renews the lease.
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(_read, version, lambda fraction: setattr(version, "progress", fraction))
        while wait([future], timeout=HEARTBEAT).not_done:
            mine.update(progress=version.progress, due=timezone.now() + LEASE)
    _store(mine, future.result())


def resume_readings() -> None:
    """For the sweeper: send again each reading whose message was lost or whose process was killed."""
    overdue = DatasetVersion.objects.filter(status=Status.READING, due__lt=timezone.now())
    for version in overdue.select_related("dataset"):
        row = overdue.filter(pk=version.pk, attempt=version.attempt)
        interruptions = version.interruptions + version.claimed
        if interruptions >= MOST_INTERRUPTIONS:
            message = (
                f"Reading {version.dataset.name} was interrupted {interruptions} times, perhaps for lack of memory. "
                "Upload a file with fewer rows or columns."
            )
            _store(row, _failure(Problem(message=message)))
        elif row.update(
            claimed=False, attempt=F("attempt") + 1, interruptions=interruptions, due=timezone.now() + LEASE
        ):
            _send(version.pk)


def send_next() -> None:
    """Wake a worker for the large file that has waited longest. Its own message may have met a busy one."""
    waiting = DatasetVersion.objects.filter(status=Status.READING, claimed=False, size__gt=SMALL_FILE)
    if version := waiting.order_by("created").first():
        _send(version.pk)


def _send(pk: UUID) -> None:
    # Robust: when the broker is away the upload still stands, and the sweeper sends the message later.
    transaction.on_commit(lambda: app.send_task("datasets.read", [str(pk)]), robust=True)


def _read(version: DatasetVersion, progress: Callable[[float], None]) -> Outcome:
    name = version.dataset.name
    try:
        read = ReadOptions.model_validate(version.read)
        table = read_table(version.content(), name, read, progress=lambda fraction: progress(0.6 * fraction))
        columns, views = [], []
        for column in table.columns:
            found, plots = profile_column(column)
            columns.append(found)
            stored = plots.model_dump_json() if plots else ""
            views.append(ColumnView(version=version, index=column.index, cells=first_cells(column), plots=stored))
            progress(0.6 + 0.4 * len(columns) / len(table.columns))
        return Outcome(Status.READY, profile_table(table, columns), views)
    except TableError as error:
        return _failure(Problem.of(error))
    except Exception:
        logger.exception("Reading dataset version %s failed", version.pk)
        message = f"{name} could not be read, for a reason that is in the server's log. Save it as CSV and upload that."
        return _failure(Problem(message=message))


def _failure(problem: Problem) -> Outcome:
    status = Status.NEEDS_CHOICE if problem.option or problem.choices else Status.FAILED
    return Outcome(status, Profile(problem=problem), [])


@transaction.atomic
def _store(row: QuerySet[DatasetVersion], outcome: Outcome) -> None:
    """Write the outcome, unless `row` is empty because a later attempt has begun."""
    if version := row.select_for_update().first():
        profile = outcome.profile.model_dump(mode="json", exclude_unset=outcome.status != Status.READY)
        version.status, version.profile = outcome.status, {"format": outcome.profile.format, **profile}
        version.progress, version.claimed = 1, False
        version.save(update_fields=["status", "profile", "progress", "claimed"])
        version.column_views.all().delete()
        ColumnView.objects.bulk_create(outcome.views)
