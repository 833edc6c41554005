"""Tells a monitor or a script whether the server can take work."""

import logging
from functools import cache
from tempfile import TemporaryFile
from uuid import uuid4

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import DatabaseError, connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from uqweb.celery import app
from uqweb.runs.models import Run

logger = logging.getLogger(__name__)


@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """Work is taken once its row is stored, so only the database matters: a worker may come later."""
    try:
        Run.objects.exists()
    except DatabaseError:
        return JsonResponse({"status": "unavailable", "detail": "The database cannot be read."}, status=503)
    return JsonResponse({"status": "ok"})


@never_cache
@require_safe
def readyz(request: HttpRequest) -> JsonResponse:
    """Whether all that the server stands on works. Anyone may ask, so the causes go only to the log."""
    checks = {"database": Run.objects.exists, "migrations": _migrations, "broker": _broker, "storage": _storage}
    found = dict.fromkeys(checks, "ok")
    for name, check in checks.items():
        try:
            check()
        except Exception as error:  # each backend has errors of its own
            logger.warning("The check of the %s failed: %s", name, error)
            found[name] = "failed"
    ready = "failed" not in found.values()
    return JsonResponse({"status": "ok" if ready else "unavailable", "checks": found}, status=200 if ready else 503)


def _migrations() -> None:
    if missing := _latest_migrations() - MigrationRecorder(connection).applied_migrations().keys():
        raise DatabaseError(f"{', '.join(sorted(map('.'.join, missing)))} is not applied.")


@cache
def _latest_migrations() -> set[tuple[str, str]]:
    return set(MigrationLoader(None).graph.leaf_nodes())


def _broker() -> None:
    options = {"socket_timeout": 2, "socket_connect_timeout": 2}
    with app.connection_for_write(connect_timeout=2, transport_options=options) as broker:
        broker.ensure_connection(max_retries=0)
        if folder := broker.transport_options.get("data_folder_out"):
            TemporaryFile(dir=folder).close()


def _storage() -> None:
    name = f"ready-{uuid4()}"
    try:
        default_storage.save(name, ContentFile(b"ready"))
    finally:
        default_storage.delete(name)
