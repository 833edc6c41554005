"""The Celery worker: how `uqweb serve` and `uqweb worker` keep one, and what runs in it.

The worker lives as long as its standard input is open. Only the command holds the other end, so the worker
stops when the command closes it, and just the same when the command is killed.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import click

from uqweb.cli.lifetime import in_background, until_stopped
from uqweb.cli.site import data_dir_option, start_site

logger = logging.getLogger(__name__)

COMMAND = [sys.executable, "-P", "-c", "from uqweb.cli.worker import work; work()"]
GRACE = 8.0  # seconds that a worker has to hand back its jobs
LONGEST_PAUSE = 30.0


@click.command("worker")
@data_dir_option
def add_worker() -> None:
    """Run one more worker until stopped. Give it the server's settings."""
    with until_stopped():
        start_site()
        _check_shared()

        from django.conf import settings

        with in_background(keep_worker):
            source = "Redis" if settings.REDIS_URL else f"the server that uses {settings.DATA_DIR}"
            click.echo(f"This worker takes jobs from {source}.\nPress Ctrl+C to stop.")
            while True:
                time.sleep(60)


def _check_shared() -> None:
    """Settings that work by themselves may still not be the server's."""
    from django.conf import settings
    from django.core.files.storage import default_storage
    from django.db import connection

    from uqweb.datasets.models import DatasetVersion

    newest = DatasetVersion.objects.order_by("-created").values_list("file", flat=True)[:5]
    if newest and not any(map(default_storage.exists, newest)):
        raise click.ClickException(
            "The server's files are not here. Give this worker the server's UQWEB_FILES_DIR or UQWEB_S3_ settings."
        )
    connection.close()
    is_local = connection.vendor == "sqlite" or not settings.REDIS_URL
    if is_local and not (settings.DATA_DIR / "serve.lock").exists():
        click.echo(
            f"Warning: no server uses {settings.DATA_DIR}, so no job may come. Give the server's --data-dir, "
            "or on another machine both UQWEB_DATABASE_URL and UQWEB_REDIS_URL.",
            err=True,
        )


def keep_worker(stop: threading.Event) -> None:
    """Run a worker until `stop` is set, and start another when one dies: ever more slowly if they die young."""
    pause = 0.0
    while not stop.wait(pause):
        started = time.monotonic()
        try:
            outcome = f"ended with status {_run_worker(stop)}"
        except OSError as error:
            outcome = f"could not start ({error})"
        if not stop.is_set():
            pause = 0.5 if time.monotonic() - started > 10 else min(pause * 2 + 0.5, LONGEST_PAUSE)
            logger.warning("The worker %s. Another starts in %g s.", outcome, pause)


def _run_worker(stop: threading.Event) -> int:
    # A process group of its own keeps Ctrl+C from the worker. Celery prints only greetings on standard output.
    with subprocess.Popen(COMMAND, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=0) as worker:
        while worker.poll() is None and not stop.wait(0.2):
            pass
        try:
            worker.communicate(timeout=GRACE)
        except subprocess.TimeoutExpired:
            worker.kill()
    return worker.returncode


def work() -> None:
    """The worker's process."""
    threading.Thread(target=_stop_with_server, daemon=True).start()

    from celery.exceptions import SecurityWarning
    from celery.signals import setup_logging

    from uqweb.celery import app

    setup_logging.connect(_keep_django_logging)
    warnings.simplefilter("ignore", SecurityWarning)  # about root and pickles, which are never accepted
    app.worker_main(["--quiet", "worker", "--without-gossip", "--without-mingle", "--without-heartbeat"])


def _keep_django_logging(**_: object) -> None:
    """Celery leaves logging alone once this signal has a receiver."""


def _stop_with_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE)
    os._exit(1)
