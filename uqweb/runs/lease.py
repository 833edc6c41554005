"""A worker's hold on a run. Every write names the attempt, so a worker that lost its hold changes nothing."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self
from uuid import UUID

from django.db import transaction
from django.db.models import F, Q, QuerySet, Value
from django.db.models.functions import Coalesce
from django.utils import timezone

from uqweb.runs.models import Checkpoint, Piece, Run, Status, this_release

LEASE = timedelta(seconds=8)
MAX_INTERRUPTIONS = 5
GAVE_UP = (
    f"This run was interrupted {MAX_INTERRUPTIONS} times, so it was not started again. The server may be running out "
    "of memory. Run it again, and if that fails too, tell whoever runs this server."
)
FRESH: dict[str, Any] = {"stage": "", "progress": 0, "model_runs": 0, "estimates": []}


@dataclass(frozen=True, slots=True)
class Lease:
    run: Run

    @classmethod
    def claim(cls, run_id: UUID | str) -> Self | None:
        """Of all who are told about a queued run, exactly one gets it."""
        now = timezone.now()
        with transaction.atomic():
            claimed = Run.objects.filter(pk=run_id, status=Status.QUEUED).update(
                status=Status.RUNNING,
                attempt=F("attempt") + 1,
                started=Coalesce("started", Value(now)),
                served=now,
                due=now + LEASE,
            )
            if claimed and (pieces := Piece.objects.filter(run__pk=run_id)).exclude(release=this_release()).exists():
                pieces.delete()
                Run.objects.filter(pk=run_id).update(**FRESH)
            return cls(Run.objects.get(pk=run_id)) if claimed else None

    def renew(self, **progress: Any) -> bool:
        """False once the run was cancelled or given to another worker."""
        return bool(self._held().update(due=timezone.now() + LEASE, **progress))

    @transaction.atomic
    def keep(self, state: str) -> None:
        if self.renew():
            Checkpoint.objects.update_or_create(run=self.run, defaults={"state": state, "format": Checkpoint.FORMAT})

    @transaction.atomic
    def wait(self, **progress: Any) -> bool:
        """Let go of the run until its simulator has answered. It has got further, so interruptions count anew."""
        if held := self._held().update(status=Status.WAITING, interruptions=0, long=False, **progress):
            Checkpoint.objects.get_or_create(run=self.run)
            Checkpoint.objects.filter(run=self.run).update(waits=F("waits") + 1)
        return bool(held)

    def suspend(self, **progress: Any) -> bool:
        """Let go of the run until its pieces are in. To its user it is still running."""
        return bool(self._held().update(spread=True, long=True, pauses=F("pauses") + 1, due=timezone.now(), **progress))

    def make_way(self) -> None:
        """The run is no short job, and this worker has no room for another long one."""
        _queue(self._held(), long=True, pauses=F("pauses") + 1)

    def finish(self, result: dict[str, Any]) -> bool:
        """False if the run was no longer held."""
        return self._end(
            status=Status.DONE, result=result, progress=1, model_runs=result["model_runs"], stage="", estimates=[]
        )

    def fail(self, message: str) -> None:
        self._end(status=Status.FAILED, message=message.replace("\0", ""))

    def hand_back(self) -> None:
        """The worker is stopping in good order, which does not count against the run."""
        _queue(self._held())

    def interrupt(self) -> None:
        requeue(self._held())

    def _end(self, **fields: Any) -> bool:
        if ended := self._held().update(finished=timezone.now(), **fields):
            Checkpoint.objects.filter(run=self.run).delete()
            self.run.pieces.all().delete()
        return bool(ended)

    def _held(self) -> QuerySet[Run]:
        return Run.objects.filter(pk=self.run.pk, status=Status.RUNNING, spread=False, attempt=self.run.attempt)


def requeue(interrupted: QuerySet[Run]) -> None:
    """Queue runs again whose process was killed, but give up on one that keeps killing it."""
    now, count = timezone.now(), F("interruptions") + 1
    last = MAX_INTERRUPTIONS - 1
    interrupted.filter(interruptions__gte=last).update(
        status=Status.FAILED, interruptions=count, message=GAVE_UP, finished=now
    )
    Piece.objects.filter(run__status=Status.FAILED).delete()
    _queue(interrupted.filter(interruptions__lt=last), interruptions=count)


def _queue(runs: QuerySet[Run], **fields: Any) -> None:
    """A run with a checkpoint or pieces keeps its progress, and any other starts over."""
    fields |= {"status": Status.QUEUED, "due": timezone.now()}
    resumable = Q(pk__in=Checkpoint.objects.values("run")) | Q(pk__in=Piece.objects.values("run"))
    runs.filter(resumable).update(**fields)
    runs.exclude(resumable).update(**fields, **FRESH)
