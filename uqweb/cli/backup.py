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

    from uqweb.backups.writing import incomplete, write_backup

    check_storage()
    with schema_lock(), _explained(f"{file} was not written."):
        missing = write_backup(file)
    for name in missing:
        click.echo(f"{name} is missing from the server's storage.", err=True)
    if missing:
        raise click.ClickException(
            f"{file} was not written, since files are missing. All the rest is in {incomplete(file)}. "
            "Check that this command has the server's settings for files, and that their folder is mounted."
        )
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
            missing = restore_backup(file)
        migrate()
    for name in missing:
        click.echo(f"Warning: {name} was not in the backup.", err=True)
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
