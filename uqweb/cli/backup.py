"""`uqweb backup` and `uqweb restore`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from uqweb.cli.site import check_storage, data_dir_option, migrate, only_server, schema_lock, start_django


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@data_dir_option
def backup(file: Path) -> None:
    """Write the database and the files to FILE. The server may be running."""
    start_django()

    from uqweb.backups.writing import write_backup

    check_storage()
    with schema_lock(), _explained(f"{file} was not written."):
        missing = write_backup(file)
    for name in missing:
        click.echo(f"Warning: {name} is missing from the server's storage, and so from the backup.", err=True)
    click.echo(f"Wrote {file}.")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@data_dir_option
def restore(file: Path) -> None:
    """Restore a backup into a server that is stopped and has no account."""
    with only_server():
        start_django()

        from uqweb.backups.restoring import restore_backup

        check_storage()
        with schema_lock(), _explained("Nothing was restored."):
            restore_backup(file)
        migrate()
    click.echo(f"Restored {file}.")


@contextmanager
def _explained(outcome: str) -> Iterator[None]:
    from uqweb.backups.archive import BackupError

    try:
        yield
    except BackupError as error:
        raise click.ClickException(f"{error} {outcome}") from None
    except OSError as error:
        raise click.ClickException(f"{error}. {outcome}") from None
