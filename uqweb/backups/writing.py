"""Writes a backup while the server runs."""

import hashlib
import json
import os
from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile
from zipfile import ZIP_DEFLATED, ZipFile

from django.core.files.storage import default_storage
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Model

from analyses.version import __version__
from uqweb.backups.archive import MANIFEST, BackupError, Manifest, files_named, models_after


def write_backup(path: Path) -> list[str]:
    """The file appears whole or not at all, and only its owner can read it.

    Gives the files that the storage has lost. If there are any, the rest goes to `incomplete(path)` instead.
    """
    with NamedTemporaryFile(dir=path.parent, prefix=f"{path.name}.", suffix=".part", delete=False) as draft:
        try:
            with ZipFile(draft, "w", ZIP_DEFLATED) as archive:
                missing = _fill(archive)
            draft.flush()
            os.fsync(draft.fileno())
            draft.close()
            Path(draft.name).replace(incomplete(path) if missing else path)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    return missing


def incomplete(path: Path) -> Path:
    return path.with_name(f"{path.name}.incomplete")


def _fill(archive: ZipFile) -> list[str]:
    with _snapshot():
        migrations = sorted(MigrationRecorder(connection).applied_migrations())
        if not migrations:
            raise BackupError("There is nothing to back up. Give the server's --data-dir or UQWEB_DATABASE_URL.")
        models = models_after(migrations)
        checksums = {member: _add(archive, member, _lines(model)) for member, model in models.items()}
        files = files_named(models.values())
    missing = []
    for name in sorted(files):  # a file is stored before its row and never changes, so it needs no snapshot
        try:
            file = default_storage.open(name)
        except FileNotFoundError:
            missing.append(name)
            continue
        with file:
            checksums[f"files/{name}"] = _add(archive, f"files/{name}", file.chunks())
    manifest = Manifest(release=__version__, migrations=migrations, checksums=checksums)
    archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    return sorted(files_named(models.values()).intersection(missing))  # the others were erased meanwhile


@contextmanager
def _snapshot() -> Iterator[None]:
    """Every query sees one moment. `atomic` would hold up SQLite's writers."""
    with connection.cursor() as cursor:
        cursor.execute("BEGIN" if connection.vendor == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _add(archive: ZipFile, name: str, chunks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as member:
        for chunk in chunks:
            member.write(chunk)
            digest.update(chunk)
    return digest.hexdigest()


def _lines(model: type[Model]) -> Iterator[bytes]:
    columns = [field.attname for field in model._meta.concrete_fields]
    yield f"{json.dumps(columns)}\n".encode()
    for row in model._base_manager.order_by("pk").values_list(*columns).iterator(chunk_size=100):
        yield f"{json.dumps(row, default=_text)}\n".encode()


def _text(value: object) -> str:
    """As a field's `to_python` reads it. Django's own encoder would drop microseconds."""
    return b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)
