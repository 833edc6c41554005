"""The Celery task: it holds the lease on a run, or on a piece of one, while a child process computes it."""

import base64
import logging
import threading
import time
from contextlib import closing
from datetime import timedelta
from typing import Any
from uuid import UUID

from celery.signals import worker_ready, worker_shutting_down
from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from uqweb.celery import app
from uqweb.runs.engine import ONGOING, Engine, Message, Reserve
from uqweb.runs.lease import Lease
from uqweb.runs.live import LiveView
from uqweb.runs.models import Checkpoint
from uqweb.runs.pieces import PieceLease, Trail, outcomes_of, seconds_of
from uqweb.runs.turns import Slot, claim_next, in_line
from uqweb.simulators import batches
from uqweb.surrogates.services import keep_surrogates

logger = logging.getLogger(__name__)

HEARTBEAT = 0.4
FIRST_RESEND = timedelta(seconds=5)
KILLED = {-1, -2, -9, -15}  # exit by SIGHUP, SIGINT, SIGKILL or SIGTERM: done to the child, not by it
CRASHED = (
    "The analysis ended abruptly (exit status {status}), perhaps because it needed more than the {memory} MB of "
    "memory that a run may use. Ask for fewer samples or try another method. The server's log has the details."
)
TOO_LONG = (
    "The analysis was stopped after {seconds:g} s, the longest that a run may take. Ask for fewer samples, "
    "run the study with `uqweb run`, or have UQWEB_RUN_TIME_LIMIT raised on the server."
)
BROKEN = "The server could not carry out this run. Run it again, and if that fails too, see the server's log."

reserve = Reserve()
stopping = threading.Event()


@app.task(name="uqweb.runs.execute")
def execute_run(run_id: str) -> None:
    """Carry out one job: this run or a piece of it, unless it is another user's turn."""
    with closing(Slot()) as slot:
        if stopping.is_set() or not (lease := claim_next(run_id, slot)):
            return
        _wake_another(run_id)
        try:
            with closing(reserve.take()) as engine:
                engine.begin(_job(lease), {version.checksum: version.file for version in lease.run.files()})
                trail, began = Trail(), time.monotonic()
                if isinstance(lease, Lease):
                    lease = _supervise(engine, lease, trail, slot) or lease
                if isinstance(lease, PieceLease):
                    _supervise_piece(engine, lease, trail, began)
        except (OperationalError, InterfaceError):
            logger.exception("The database is away. Run %s goes on when its lease has ended", lease.run.pk)
            return
        except Exception:
            logger.exception("Run %s could not be carried out", lease.run.pk)
            lease.fail(BROKEN)
    if not stopping.is_set():
        reserve.refill()
        _wake_another(lease.run.pk)


def send(run_id: UUID) -> None:
    """Wake a worker. If the broker is down the row stays queued, and a later sweep tries again."""
    try:
        execute_run.delay(str(run_id))
    except Exception:
        logger.exception("Run %s could not be sent to the broker", run_id)
        in_line().filter(pk=run_id).update(due=timezone.now() + FIRST_RESEND)


def _wake_another(run_id: UUID | str) -> None:
    """For this run if it wants a worker, or else for a long job, whose own message may have found no room."""
    waiting = in_line().values_list("pk", flat=True)
    if wanted := waiting.filter(pk=run_id).first() or waiting.filter(long=True).first():
        send(wanted)


def _job(lease: Lease | PieceLease) -> dict[str, Any]:
    run = lease.run
    saved = Checkpoint.objects.filter(run=run, format=Checkpoint.FORMAT).first()
    return {
        "document": run.document,
        "analysis": run.analysis,
        "memory_limit": settings.RUN_MEMORY_LIMIT,
        "checkpoint": saved.state if saved else "",
        "ledger": batches.known_to(run),
        "outcomes": outcomes_of(run),
        "piece": [lease.piece.call, lease.piece.index] if isinstance(lease, PieceLease) else None,
    }


def _supervise(engine: Engine, lease: Lease, trail: Trail, slot: Slot) -> PieceLease | None:
    """Watch the run to its end. If it is spread before that, give the piece that the engine is at."""
    live, began = LiveView.of(lease.run), time.monotonic()
    deadline = began + settings.RUN_TIME_LIMIT - seconds_of(lease.run)
    while lease.renew(**live.fields()):
        heard = engine.listen(HEARTBEAT)
        if states := [message["checkpoint"] for message in heard if "checkpoint" in message]:
            lease.keep(states[-1])
        for message in heard:
            trail.add(message)
            if "progress" in message:
                live.add(message["progress"])
            elif message.keys() - ONGOING:
                _conclude(lease, message, live)
                return None
        if stopping.is_set():
            lease.hand_back()
        elif time.monotonic() > deadline:
            lease.fail(TOO_LONG.format(seconds=settings.RUN_TIME_LIMIT))
        elif trail.pays_to_spread() and slot.take():
            piece = PieceLease.spread(lease, trail, live)
            _wake_another(lease.run.pk)
            return piece
        elif time.monotonic() - began > settings.SHORT_JOB and not slot.take():
            lease.make_way()
        else:
            continue
        break
    return None


def _supervise_piece(engine: Engine, lease: PieceLease, trail: Trail, began: float) -> None:
    while lease.renew(trail.take_reports(), time.monotonic() - began):
        if seconds_of(lease.run) > settings.RUN_TIME_LIMIT:
            return lease.fail(TOO_LONG.format(seconds=settings.RUN_TIME_LIMIT))
        if stopping.is_set():
            return lease.hand_back()
        for message in engine.listen(HEARTBEAT):
            trail.add(message)
            if "outcome" in message:
                lease.renew(trail.take_reports(), time.monotonic() - began)
                return lease.finish(message["outcome"])
            if message.keys() - ONGOING:
                return _without_answer(lease, message)
    return None


def _conclude(lease: Lease, message: Message, live: LiveView) -> None:
    match message:
        case {"waiting": points}:
            with transaction.atomic():  # if all of them have been run already, the next sweep sends it on
                if lease.wait(**live.fields()):
                    batches.ask(lease.run, points)
        case {"result": result, "surrogates": files} if files:
            contents = {name: base64.b64decode(file) for name, file in files.items()}
            keep_surrogates(lease.run, contents, lambda: lease.finish(result))
        case {"result": result}:
            lease.finish(result)
        case _:
            _without_answer(lease, message)


def _without_answer(lease: Lease | PieceLease, message: Message) -> None:
    """The child has ended without what it was asked for."""
    match message:
        case {"failure": failure}:
            lease.fail(failure)
        case {"exit": status} if status in KILLED:
            lease.interrupt()
        case _:
            lease.fail(CRASHED.format(status=message["exit"], memory=settings.RUN_MEMORY_LIMIT))


@worker_ready.connect
def _on_ready(**_: Any) -> None:
    """Messages that an earlier worker had fetched went down with it, so every queued run is due to be sent again."""
    in_line().update(due=timezone.now())
    reserve.open()


@worker_shutting_down.connect
def _on_shutting_down(**_: Any) -> None:
    stopping.set()
