"""Restores a backup into an empty server, wholly or not at all."""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile, ZipFile

from django.apps import apps
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management.color import no_style
from django.db import DatabaseError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Field, Model

from uqweb.accounts.models import User
from uqweb.backups.archive import BackupError, Migrations, damaged, files_named, models_after, verified_manifest
from uqweb.projects.models import Project


def restore_backup(path: Path) -> list[str]:
    """Leaves the tables as the backup's release had them: migrate afterwards. Gives the files that it lacked."""
    try:
        archive = ZipFile(path)
    except (BadZipFile, NotImplementedError, ValueError):
        raise damaged("its list of contents") from None
    with archive, ExitStack() as undo:
        manifest = verified_manifest(archive)
        models = models_after(manifest.migrations)
        if odd := set(models) ^ {name for name in manifest.checksums if not name.startswith("files/")}:
            raise damaged(min(odd))
        # SQLite changes tables inside a transaction only if its checks were switched off before.
        with connection.constraint_checks_disabled(), transaction.atomic():
            _require_empty()
            _build_tables(manifest.migrations)
            for name, model in models.items():
                with archive.open(name) as member:
                    _load(model, member)
            connection.check_constraints()
            with connection.cursor() as cursor:
                for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
                    cursor.execute(statement)
            for name in sorted(set(manifest.checksums) - set(models)):
                with archive.open(name) as member:
                    _store(name.removeprefix("files/"), member, undo)
        undo.pop_all()
    return [name for name in sorted(files_named(models.values())) if not default_storage.exists(name)]


def _require_empty() -> None:
    """A server that was started but never got an account counts as empty."""
    tables = set(connection.introspection.table_names())
    ours = {"django_migrations", *(model._meta.db_table for model in apps.get_models(include_auto_created=True))}
    if tables - ours or any(m._meta.db_table in tables and m._base_manager.exists() for m in (User, Project)):
        raise BackupError("The database is not empty. Restore into a new data folder or a new database.")


def _build_tables(migrations: Migrations) -> None:
    with connection.schema_editor() as editor:
        for table in connection.introspection.table_names():
            editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})
    executor = MigrationExecutor(connection)
    graph = executor.loader.graph
    steps = dict.fromkeys(step for migration in migrations for step in graph.forwards_plan(migration))
    executor.migrate(migrations, plan=[(graph.nodes[step], False) for step in steps])


def _load(model: type[Model], member: IO[bytes]) -> None:
    """In plain SQL, because saving a model would renew its dates."""
    table, quote = model._meta.db_table, connection.ops.quote_name
    known = {field.attname: field for field in model._meta.concrete_fields}
    try:
        fields = [known[name] for name in json.loads(member.readline())]
        columns, slots = ", ".join(quote(str(field.column)) for field in fields), ", ".join(["%s"] * len(fields))
        with connection.cursor() as cursor:
            cursor.executemany(f"INSERT INTO {quote(table)} ({columns}) VALUES ({slots})", _rows(fields, member))  # type: ignore[arg-type]
    except (DatabaseError, KeyError, ValueError) as error:
        cause = str(error).partition("\n")[0]  # further lines quote the row
        raise BackupError(f"The table {table} cannot be restored ({cause}).") from None


def _rows(fields: list[Field], member: IO[bytes]) -> Iterator[list[Any]]:
    for line in member:
        yield [_stored(field, value) for field, value in zip(fields, json.loads(line), strict=True)]


def _stored(field: Field, value: Any) -> Any:
    if field.get_internal_type() != "TextField":  # a document is parsed already
        value = field.to_python(value)
    return field.get_db_prep_save(value, connection)


def _store(name: str, member: IO[bytes], undo: ExitStack) -> None:
    """The same file may be there already, as when only the database moves."""
    if not default_storage.exists(name):
        undo.callback(default_storage.delete, name)
        default_storage.save(name, File(member))
        return
    with default_storage.open(name) as present:
        if present.read() != member.read():
            raise BackupError(f"The storage holds another {name}. Restore into an empty folder or bucket.")
