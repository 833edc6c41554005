"""Brings up Django on a data folder, for the commands that need it."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import click

from uqweb.environment import ConfigurationError, data_folder

SCHEMA_LOCK = int.from_bytes(b"uqweb")  # PostgreSQL names a lock by a number
CLOCK_GAP = 3  # seconds


def _use_folder(context: click.Context, option: click.Parameter, folder: str | None) -> None:
    if folder:
        os.environ["UQWEB_DATA_DIR"] = folder


data_dir_option = click.option(
    "--data-dir",
    metavar="DIR",
    expose_value=False,
    callback=_use_folder,
    help="Where everything is stored. Default: UQWEB_DATA_DIR, or else your user's data folder.",
)


def start_django() -> None:
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "uqweb.settings"
    try:
        django.setup()
    except ConfigurationError as error:
        raise click.ClickException(str(error)) from None


@contextmanager
def only_server() -> Iterator[Path]:
    """Hold the data folder. The system drops the lock when this process ends, however it ends."""
    from filelock import FileLock, Timeout

    try:
        folder = data_folder()
        held = FileLock(folder / "serve.lock").acquire(timeout=1)
    except Timeout:
        raise click.ClickException(
            f"Another uqweb server is already using {folder}. Stop it, or choose another folder with --data-dir."
        ) from None
    except (ConfigurationError, OSError) as error:
        raise click.ClickException(str(error)) from None
    with held:
        yield folder


def migrate() -> None:
    """Create or upgrade the database."""
    from django.core.management import call_command

    with schema_lock():
        call_command("migrate", interactive=False, verbosity=0, skip_checks=True)


@contextmanager
def schema_lock() -> Iterator[None]:
    """One command at a time, on whichever machine, may change the tables or rely on their shape."""
    from django.conf import settings
    from django.db import Error, connection
    from filelock import FileLock

    try:
        with FileLock(settings.DATA_DIR / "migrate.lock"):
            if connection.vendor == "postgresql":
                with connection.cursor() as cursor:
                    cursor.execute("SELECT pg_advisory_lock(%s)", [SCHEMA_LOCK])  # until the connection closes
            yield
    except (Error, OSError) as error:
        if connection.vendor == "postgresql":
            raise click.ClickException(
                f"The PostgreSQL database cannot be used ({_first_line(error)}). "
                "Check that it runs, and the host, name, user and password in UQWEB_DATABASE_URL."
            ) from None
        raise click.ClickException(
            f"The database in {settings.DATA_DIR} cannot be used ({error}). "
            "Check the folder's permissions and free space, or restore it from a backup."
        ) from None
    finally:
        connection.close()


def check_broker() -> None:
    from django.conf import settings

    from uqweb.celery import app

    if settings.REDIS_URL:
        try:
            with app.connection_for_write() as broker:
                broker.ensure_connection(max_retries=0)
        except Exception as error:
            raise click.ClickException(
                f"Redis cannot be used ({_first_line(error)}). "
                "Check that it runs, and the host, port and password in UQWEB_REDIS_URL."
            ) from None


def check_storage() -> None:
    from django.conf import settings
    from django.core.files.base import ContentFile
    from django.core.files.storage import FileSystemStorage, default_storage

    try:
        default_storage.delete(default_storage.save(f"probe-{uuid4()}", ContentFile(b"")))
    except Exception as error:  # each storage has errors of its own
        if isinstance(default_storage, FileSystemStorage):
            advice = f"Check the permissions of {settings.MEDIA_ROOT}, or set UQWEB_FILES_DIR."
        else:
            advice = "Check that the bucket exists, and the UQWEB_S3_ settings."
        raise click.ClickException(f"Files cannot be stored ({_first_line(error)}). {advice}") from None


def start_site() -> None:
    """Everything that a server or a worker needs is then known to answer."""
    start_django()
    migrate()
    check_broker()
    check_storage()
    _check_clock()


def _check_clock() -> None:
    """One machine writes when a lease ends, and another reads it."""
    from django.db import connection

    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            before = time.time()
            cursor.execute("SELECT extract(epoch FROM clock_timestamp())")
            theirs = float(cursor.fetchone()[0])
        connection.close()
        if (gap := max(before - theirs, theirs - time.time())) > CLOCK_GAP:
            raise click.ClickException(
                f"This machine's clock is {gap:.0f} s off the database's, so its jobs would seem abandoned. "
                "Set both by NTP."
            )


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0].rstrip(".")
