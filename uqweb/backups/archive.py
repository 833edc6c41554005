"""The backup's format: a zip of `manifest.json`, `tables/NAME.jsonl` and `files/NAME`.

A table's first line names its columns, and each further line is a row. The manifest names the migrations that shaped
the tables, so that a later release can build them as they were and then upgrade them.
"""

import hashlib
import zlib
from collections.abc import Iterable
from typing import Literal
from zipfile import BadZipFile, ZipFile

from django.db.migrations.loader import MigrationLoader
from django.db.models import FileField, Model
from pydantic import BaseModel, ValidationError

MANIFEST = "manifest.json"
Migrations = list[tuple[str, str]]


class BackupError(Exception):
    """The message says what is wrong, and what to do."""


class _Versioned(BaseModel):
    format: int


class Manifest(BaseModel):
    format: Literal[1] = 1
    release: str
    migrations: Migrations
    checksums: dict[str, str]  # the SHA-256 of every other member


def verified_manifest(archive: ZipFile) -> Manifest:
    """Reads the whole archive."""
    name = MANIFEST
    try:
        text = archive.read(name)
        if _Versioned.model_validate_json(text).format > 1:
            raise BackupError("A later release of uqweb wrote this backup. Upgrade to restore it.")
        manifest = Manifest.model_validate_json(text)
        for name in sorted({*manifest.checksums, *archive.namelist()} - {MANIFEST}):
            with archive.open(name) as member:
                if hashlib.file_digest(member, "sha256").hexdigest() != manifest.checksums[name]:  # type: ignore[call-overload]
                    raise BadZipFile
    except (BadZipFile, EOFError, KeyError, OSError, RuntimeError, ValidationError, zlib.error):
        raise damaged(name) from None
    return manifest


def damaged(part: str) -> BackupError:
    return BackupError(f"The backup is damaged, or is none: {part} is missing or changed. Use another copy.")


def models_after(migrations: Migrations) -> dict[str, type[Model]]:
    """The models as these migrations leave them, by the member that holds their rows."""
    loader = MigrationLoader(None)
    if unknown := sorted(set(migrations) - set(loader.graph.nodes)):
        raise BackupError(f"The data come from a later release of uqweb ({'.'.join(unknown[0])}). Upgrade first.")
    models = loader.project_state(migrations).apps.get_models(include_auto_created=True)
    return {f"tables/{model._meta.db_table}.jsonl": model for model in models if not model._meta.proxy}


def files_named(models: Iterable[type[Model]]) -> set[str]:
    """The stored files that the rows of these models refer to."""
    return {
        name
        for model in models
        for field in model._meta.concrete_fields
        if isinstance(field, FileField)
        for name in model._base_manager.values_list(field.attname, flat=True)
        if name
    }
