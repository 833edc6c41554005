"""Whose turn it is. A message wakes a worker, and the rows say what it takes."""

import threading
from collections import Counter
from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.db.models import Case, Max, Q, QuerySet, When
from django.utils import timezone

from uqweb.runs.lease import Lease
from uqweb.runs.models import Piece, Run, Status
from uqweb.runs.pieces import PieceLease

MEMORY = timedelta(days=1)  # of who was served when

long_jobs = threading.Semaphore(settings.LONG_JOBS)


class Slot:
    """The right to run a long job in this worker. There is one fewer than the worker has threads."""

    def __init__(self) -> None:
        self._taken = False

    def take(self) -> bool:
        self._taken = self._taken or long_jobs.acquire(blocking=False)
        return self._taken

    def close(self) -> None:
        if self._taken:
            self._taken = False
            long_jobs.release()


def in_line() -> QuerySet[Run]:
    """The runs that want a worker, for themselves or for a piece."""
    with_pieces = Piece.objects.filter(status=Status.QUEUED).values("run")
    wanting = Q(status=Status.QUEUED) | Q(spread=True, pk__in=with_pieces)
    return Run.objects.filter(wanting, status__in=[Status.QUEUED, Status.RUNNING]).order_by("created")


def claim_next(named: UUID | str, slot: Slot) -> Lease | PieceLease | None:
    """A job of the user whose turn it is: the one that the message names, or else the oldest."""
    runs = in_line().only("long", "spread").order_by(Case(When(pk=named, then=0), default=1), "created")
    while users := _by_turn(runs):
        if not (run := runs.filter(started_by=users[0]).first()):
            continue
        if run.long and not slot.take():
            # The next sweep asks again, and may reach a worker that has room.
            Run.objects.filter(pk__in=in_line().filter(long=True).values("pk")[:1], long=True).filter(
                Q(status=Status.QUEUED) | Q(spread=True)
            ).update(due=timezone.now())
            runs = runs.filter(long=False)
        elif lease := PieceLease.claim(run.pk) if run.spread else Lease.claim(run.pk):
            return lease
        else:
            slot.close()
    return None


def _by_turn(runs: QuerySet[Run]) -> list[UUID]:
    """Their users: first who has the fewest jobs running, and of those who was served longest ago."""
    users = list(runs.order_by().values_list("started_by", flat=True).distinct())
    if len(users) < 2:
        return users
    busy = Counter(Run.objects.filter(status=Status.RUNNING, spread=False).values_list("started_by", flat=True))
    busy.update(Piece.objects.filter(status=Status.RUNNING).values_list("run__started_by", flat=True))
    long_ago = timezone.now() - MEMORY
    served = dict(Run.objects.filter(served__gt=long_ago).order_by().values_list("started_by").annotate(Max("served")))
    return sorted(users, key=lambda user: (busy[user], served.get(user, long_ago)))
