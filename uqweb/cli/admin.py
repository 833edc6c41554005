"""The operator's commands."""

import sys

import click

from uqweb.cli.site import data_dir_option, migrate, start_django


@click.command()
@click.argument("name")
@click.option("--admin", is_flag=True, help="Make the account an administrator of the server.")
@click.option("--password-stdin", is_flag=True, help="Read the password from the first line of standard input.")
@click.option("--token", is_flag=True, help="Print an API token as the last line.")
@data_dir_option
def adduser(name: str, admin: bool, password_stdin: bool, token: bool) -> None:
    """Create an account.

    The password is asked for on a terminal. In a script, --token alone makes an account for the API only.
    """
    if password_stdin:
        password = sys.stdin.readline().rstrip("\r\n")
    elif sys.stdin.isatty():
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    elif token:
        password = None
    else:
        raise click.UsageError("There is no terminal to ask for a password. Use --password-stdin, --token or both.")
    start_django()
    migrate()

    from django.core.exceptions import ValidationError

    from uqweb.accounts.services import create_token, create_user

    try:
        user = create_user(username=name, password=password, admin=admin)
    except ValidationError as error:
        raise click.ClickException(" ".join(error.messages)) from None
    click.echo(f"Created the account {user.username}{' with no password' if password is None else ''}.", err=True)
    if token:
        click.echo(create_token(user=user, name="Command line")[1])


@click.command(add_help_option=False, context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def manage(arguments: tuple[str, ...]) -> None:
    """Run one of Django's commands, such as changepassword."""
    from django.core.management import execute_from_command_line

    start_django()
    execute_from_command_line(["uqweb manage", *arguments])
