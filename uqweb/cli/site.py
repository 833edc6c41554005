"""Brings up Django on a data folder, for the commands that need it."""

import os

import click

from uqweb.environment import ConfigurationError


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


def migrate() -> None:
    """Create or upgrade the database, one command at a time."""
    from django.conf import settings
    from django.core.management import call_command
    from django.db import DatabaseError, connection
    from filelock import FileLock

    try:
        with FileLock(settings.DATA_DIR / "migrate.lock"):
            call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
    except (DatabaseError, OSError) as error:
        raise click.ClickException(
            f"The database in {settings.DATA_DIR} cannot be used ({error}). "
            "Check the folder's permissions and free space, or restore it from a backup."
        ) from None
    finally:
        connection.close()
