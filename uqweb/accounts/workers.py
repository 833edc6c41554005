"""Each Celery worker notes that it lives, since the broker cannot be asked."""

import logging
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from threading import Event, Thread
from typing import Any

from celery.worker import state
from django.db import DatabaseError, InterfaceError, connection
from django.utils import timezone

from analyses.version import __version__
from uqweb.accounts.models import Worker

logger = logging.getLogger(__name__)

FORGOTTEN = timedelta(hours=1)


class Heartbeat:
    """`start` and `stop` receive Celery's signals."""

    def __init__(self) -> None:
        self._stopped = Event()
        self._thread: Thread | None = None

    def start(self, sender: Any, **_: Any) -> None:
        threads = sender.controller.concurrency
        self._thread = Thread(target=self._keep, args=[lambda: beat(threads, len(state.active_requests))], daemon=True)
        self._thread.start()

    def stop(self, **_: Any) -> None:
        self._stopped.set()
        if self._thread:
            self._thread.join(timeout=2)

    def _keep(self, note: Callable[[], None]) -> None:
        while not self._stopped.is_set():
            try:
                note()
            except (DatabaseError, InterfaceError) as error:
                logger.warning("The worker could not note that it lives: %s", error)
            connection.close()  # so the next beat outlives a restart of the database
            self._stopped.wait(Worker.BEAT.total_seconds())
        with suppress(DatabaseError, InterfaceError):
            Worker.objects.filter(name=_name()).delete()
        connection.close()


def beat(threads: int, busy: int) -> None:
    now = timezone.now()
    values = {"release": __version__, "threads": threads, "busy": busy, "seen": now}
    if not Worker.objects.filter(name=_name()).update(**values):
        Worker.objects.filter(seen__lt=now - FORGOTTEN).delete()
        Worker.objects.create(name=_name(), **values)


def _name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"
