"""Messages with an exit status."""

import click


class Failed(click.ClickException):
    exit_code = 1

    def format_message(self) -> str:
        from uqweb.cli.terminal import printable

        return printable(self.message)


class Invalid(Failed):
    exit_code = 2


class Interrupted(Failed):
    exit_code = 130
