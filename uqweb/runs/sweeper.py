"""Mends what a killed worker or a lost message leaves behind. It runs outside the job pool, and twice is harmless."""

import logging
import threading
from datetime import timedelta
from functools import partial

from django.db import close_old_connections, connection, transaction
from django.utils import timezone

from uqweb.datasets.reading import resume_readings
from uqweb.runs.lease import requeue
from uqweb.runs.models import Run, Status
from uqweb.runs.pieces import requeue_lapsed_pieces
from uqweb.runs.tasks import FIRST_RESEND, send
from uqweb.runs.turns import in_line
from uqweb.simulators import batches
from uqweb.simulators.models import Simulator

logger = logging.getLogger(__name__)

INTERVAL = 1.0
LONGEST_RESEND = timedelta(minutes=10)


@transaction.atomic
def resume_runs(simulator: Simulator) -> None:
    """Queue the analyses whose batch this simulator has completed."""
    simulator.lock()
    for run_id in list(batches.complete().filter(use__simulator=simulator).values_list("pk", flat=True)):
        waiting = Run.objects.filter(pk=run_id, status=Status.WAITING)
        if waiting.update(status=Status.QUEUED, due=timezone.now() + FIRST_RESEND):
            transaction.on_commit(partial(send, run_id))


def sweep() -> None:
    """Queue again the runs whose lease has ended or whose batch is in, and send again those still queued.

    Each pause between two messages is as long as the run has waited, so a long queue does not flood the broker.
    Pieces and datasets follow suit.
    """
    now = timezone.now()
    if (stale := Run.objects.filter(status=Status.RUNNING, spread=False, due__lte=now)).exists():
        requeue(stale)
    requeue_lapsed_pieces()
    for simulator in Simulator.objects.filter(uses__run__in=batches.complete()).distinct():
        resume_runs(simulator)
    overdue = in_line().filter(due__lte=timezone.now())
    for run_id, created in list(overdue.values_list("pk", "created")):
        if overdue.filter(pk=run_id).update(due=now + min(max(now - created, FIRST_RESEND), LONGEST_RESEND)):
            send(run_id)
    resume_readings()


def sweep_forever(stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            close_old_connections()
            sweep()
        except Exception:
            logger.exception("The sweep failed, and will be tried again")
        stop.wait(INTERVAL)
    connection.close()
