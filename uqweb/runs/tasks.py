"""The Celery task: it holds the lease on a run while a child process computes it."""

import base64
import logging
import threading
import time
from contextlib import closing
from typing import Any

from celery.signals import worker_ready, worker_shutting_down
from django.conf import settings
from django.db import OperationalError, transaction
from django.utils import timezone

from uqweb.celery import app
from uqweb.runs.engine import ONGOING, Engine, Message, Reserve
from uqweb.runs.lease import Lease
from uqweb.runs.live import LiveView
from uqweb.runs.models import Checkpoint, Run, Status
from uqweb.simulators import batches
from uqweb.surrogates.services import keep_surrogates

logger = logging.getLogger(__name__)

HEARTBEAT = 0.4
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
    if stopping.is_set() or not (lease := Lease.claim(run_id)):
        return
    try:
        with closing(reserve.take()) as engine:
            _supervise(engine, lease)
    except OperationalError:
        logger.exception("The database is away. Run %s starts again when its lease has ended", run_id)
    except Exception:
        logger.exception("Run %s could not be carried out", run_id)
        lease.fail(BROKEN)
    if not stopping.is_set():
        reserve.refill()


def _supervise(engine: Engine, lease: Lease) -> None:
    run, live = lease.run, LiveView.of(lease.run)
    saved = Checkpoint.objects.filter(run=run, format=Checkpoint.FORMAT).first()
    job = {
        "document": run.document,
        "analysis": run.analysis,
        "memory_limit": settings.RUN_MEMORY_LIMIT,
        "checkpoint": saved.state if saved else "",
        "ledger": batches.known_to(run),
    }
    engine.begin(job, {version.checksum: version.file for version in run.files()})
    deadline = time.monotonic() + settings.RUN_TIME_LIMIT
    while lease.renew(**live.fields()):
        heard = engine.listen(HEARTBEAT)
        if states := [message["checkpoint"] for message in heard if "checkpoint" in message]:
            lease.keep(states[-1])
        for message in heard:
            if "progress" in message:
                live.add(message["progress"])
            elif message.keys() - ONGOING:
                return _conclude(lease, message, live)
        if stopping.is_set():
            return lease.hand_back()
        if time.monotonic() > deadline:
            return lease.fail(TOO_LONG.format(seconds=settings.RUN_TIME_LIMIT))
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
        case {"failure": failure}:
            lease.fail(failure)
        case {"exit": status} if status in KILLED:
            lease.interrupt()
        case _:
            lease.fail(CRASHED.format(status=message["exit"], memory=settings.RUN_MEMORY_LIMIT))


@worker_ready.connect
def _on_ready(**_: Any) -> None:
    """Messages that an earlier worker had fetched went down with it, so every queued run is due to be sent again."""
    Run.objects.filter(status=Status.QUEUED).update(due=timezone.now())
    reserve.open()


@worker_shutting_down.connect
def _on_shutting_down(**_: Any) -> None:
    stopping.set()
