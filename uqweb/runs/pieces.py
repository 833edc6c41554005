"""The pieces of a run that is spread over workers. Each is held by a lease, as a run is.

Every write locks the run's row first. So the last piece in always sees the others, on any database.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet, Sum
from django.utils import timezone

from uqweb.runs.engine import Message
from uqweb.runs.lease import GAVE_UP, LEASE, MAX_INTERRUPTIONS, Lease
from uqweb.runs.live import LiveView
from uqweb.runs.models import Piece, Run, Status, this_release

CHILD_START = 1.0  # seconds


@dataclass(slots=True)
class Trail:
    """What a child has said of its pieces: those that it has finished, and how far the current one has got."""

    outcomes: dict[tuple[int, int], str] = field(default_factory=dict)
    current: dict[str, Any] | None = None
    call_began: float = 0
    origin: dict[str, Any] | None = None
    """The first report of the current piece. Later ones count from it."""
    reports: list[dict[str, Any]] = field(default_factory=list)

    def add(self, message: Message) -> None:
        match message:
            case {"began": piece}:
                self.current, self.origin, self.reports = piece, None, []
                if piece["index"] == 0:
                    self.call_began = time.monotonic()
            case {"progress": report} if self.current:
                self.origin = self.origin or report
                self.reports.append(
                    report | {key: report[key] - self.origin[key] for key in ("fraction", "model_runs")}
                )
            case {"outcome": outcome} if self.current:
                self.outcomes[self.current["call"], self.current["index"]] = outcome
                self.current = None

    def take_reports(self) -> list[dict[str, Any]]:
        reports, self.reports = self.reports, []
        return reports

    def pays_to_spread(self) -> bool:
        """Some piece has not begun, and so far a piece takes much longer than a new child needs to reach it."""
        if not (piece := self.current) or piece["index"] + 1 == piece["size"]:
            return False
        each = (time.monotonic() - self.call_began) / (piece["index"] + 1)
        return bool(each >= settings.SPREAD_RATIO * (CHILD_START + piece["lead"]))


@dataclass(frozen=True, slots=True)
class PieceLease:
    run: Run
    piece: Piece

    @classmethod
    def spread(cls, lease: Lease, trail: Trail, live: LiveView) -> Self | None:
        """Suspend the run and queue the pieces that have not begun. The holder keeps the one that is under way."""
        assert trail.current
        run, call, index = lease.run, trail.current["call"], trail.current["index"]
        last = (trail.take_reports() or [{"fraction": 0, "model_runs": 0}])[-1]
        with transaction.atomic():
            if not lease.suspend(**live.fields()):
                return None
            Piece.objects.bulk_create(
                Piece(run=run, call=place[0], index=place[1], status=Status.DONE, outcome=outcome)
                for place, outcome in trail.outcomes.items()
            )
            Piece.objects.bulk_create(
                Piece(run=run, call=call, index=later) for later in range(index + 1, trail.current["size"])
            )
            so_far = {"progress": last["fraction"], "model_runs": last["model_runs"]}
            held = {"status": Status.RUNNING, "attempt": 1, "due": timezone.now() + LEASE}
            return cls(run, run.pieces.create(call=call, index=index, **so_far, **held))

    @classmethod
    @transaction.atomic
    def claim(cls, run_id: UUID) -> Self | None:
        """The first queued piece of this run."""
        run, now = _spread(run_id).select_for_update().first(), timezone.now()
        if not run or not (piece := run.pieces.filter(status=Status.QUEUED).first()):
            return None
        if piece.release != this_release():  # the run starts over
            _spread(run_id).update(status=Status.QUEUED, spread=False, due=now)
            return None
        piece.status, piece.attempt, piece.due = Status.RUNNING, piece.attempt + 1, now + LEASE
        piece.save()
        _spread(run_id).update(served=now, due=now)
        return cls(run, piece)

    def renew(self, reports: list[dict[str, Any]], seconds: float) -> bool:
        """Add this piece's progress to the run's. False once the run has ended, or another worker has the piece."""
        with self._locked() as piece:
            if not piece:
                return False
            live, others = LiveView.of(piece.run), piece.run.pieces.filter(call=piece.call)
            # Two bounds have a line each in the live plot. Levels would cross on one, so they draw in turn.
            draws = others.count() == 2 or not others.filter(index__lt=piece.index).exclude(status=Status.DONE).exists()
            for report in reports:
                if report["model_runs"] >= piece.model_runs:  # or else an earlier attempt got further
                    totals = {
                        "fraction": live.progress + max(report["fraction"] - piece.progress, 0),
                        "model_runs": live.model_runs + report["model_runs"] - piece.model_runs,
                    }
                    live.add(report | totals | ({} if draws else {"estimate": None}))
                    piece.progress, piece.model_runs = max(piece.progress, report["fraction"]), report["model_runs"]
            piece.seconds, piece.due = seconds, timezone.now() + LEASE
            piece.save()
            _spread(self.run.pk).update(**live.fields())
            return True

    def finish(self, outcome: str) -> None:
        """The last piece queues the run, which then only has to put the outcomes together."""
        with self._locked() as piece:
            if piece:
                self._held().update(status=Status.DONE, outcome=outcome)
                if not self.run.pieces.exclude(status=Status.DONE).exists():
                    _spread(self.run.pk).update(status=Status.QUEUED, spread=False, long=False, due=timezone.now())

    def fail(self, message: str) -> None:
        """The whole run fails, and its other pieces end with it."""
        with self._locked() as piece:
            if piece:
                message = message.replace("\0", "")
                _spread(self.run.pk).update(status=Status.FAILED, message=message, finished=timezone.now())
                self.run.pieces.all().delete()

    def hand_back(self) -> None:
        with self._locked() as piece:
            if piece:
                self._queue(piece.interruptions)

    def interrupt(self, **only_if: Any) -> None:
        with self._locked(**only_if) as piece:
            if piece and piece.interruptions + 1 >= MAX_INTERRUPTIONS:
                self.fail(GAVE_UP)
            elif piece:
                self._queue(piece.interruptions + 1)

    def _queue(self, interruptions: int) -> None:
        self._held().update(status=Status.QUEUED, interruptions=interruptions, seconds=0)
        _spread(self.run.pk).update(due=timezone.now())

    @contextmanager
    def _locked(self, **only_if: Any) -> Iterator[Piece | None]:
        """The piece as it is now, if it is still held."""
        with transaction.atomic():
            run = _spread(self.run.pk).select_for_update().defer("document").first()
            yield run.pieces.filter(pk__in=self._held(), **only_if).first() if run else None

    def _held(self) -> QuerySet[Piece]:
        return Piece.objects.filter(pk=self.piece.pk, status=Status.RUNNING, attempt=self.piece.attempt)


def outcomes_of(run: Run) -> list[tuple[int, int, str]]:
    done = run.pieces.filter(status=Status.DONE, format=Piece.FORMAT)
    return list(done.values_list("call", "index", "outcome"))


def seconds_of(run: Run) -> float:
    """The time that its pieces have taken, all added up."""
    return run.pieces.aggregate(total=Sum(F("seconds")))["total"] or 0.0


def requeue_lapsed_pieces() -> None:
    now = timezone.now()
    for piece in Piece.objects.filter(status=Status.RUNNING, due__lte=now).select_related("run"):
        PieceLease(piece.run, piece).interrupt(due__lte=now)


def _spread(run_id: UUID) -> QuerySet[Run]:
    return Run.objects.filter(pk=run_id, status=Status.RUNNING, spread=True)
