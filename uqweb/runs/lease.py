"""A worker's hold on a run. Every write names the attempt, so a worker that lost its hold changes nothing."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self
from uuid import UUID

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from uqweb.runs.models import Run, Status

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
                status=Status.RUNNING, attempt=F("attempt") + 1, started=now, due=now + LEASE
            )
            return cls(Run.objects.get(pk=run_id)) if claimed else None

    def renew(self, **progress: Any) -> bool:
        """False once the run was cancelled or given to another worker."""
        return bool(self._held().update(due=timezone.now() + LEASE, **progress))

    def finish(self, result: dict[str, Any]) -> bool:
        """False if the run was no longer held."""
        return self._end(
            status=Status.DONE, result=result, progress=1, model_runs=result["model_runs"], stage="", estimates=[]
        )

    def fail(self, message: str) -> None:
        self._end(status=Status.FAILED, message=message.replace("\0", ""))

    def hand_back(self) -> None:
        """The worker is stopping in good order, which does not count against the run."""
        self._held().update(status=Status.QUEUED, due=timezone.now(), **FRESH)

    def interrupt(self) -> None:
        requeue(self._held())

    def _end(self, **fields: Any) -> bool:
        return bool(self._held().update(finished=timezone.now(), **fields))

    def _held(self) -> QuerySet[Run]:
        return Run.objects.filter(pk=self.run.pk, status=Status.RUNNING, attempt=self.run.attempt)


def requeue(interrupted: QuerySet[Run]) -> None:
    """Queue runs again whose process was killed, but give up on one that keeps killing it."""
    now, count = timezone.now(), F("interruptions") + 1
    last = MAX_INTERRUPTIONS - 1
    interrupted.filter(interruptions__gte=last).update(
        status=Status.FAILED, interruptions=count, message=GAVE_UP, finished=now
    )
    interrupted.filter(interruptions__lt=last).update(status=Status.QUEUED, interruptions=count, due=now, **FRESH)
