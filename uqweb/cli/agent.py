"""`uqweb agent`, and what it shares with `uqweb run --simulator`."""

import os
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn
from urllib.parse import urlsplit
from uuid import UUID

import click

from uqweb.cli.failures import Failed, Invalid

SIMULATOR_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
jobs_option = click.option(
    "--jobs", metavar="N", type=click.IntRange(1, 1000), help="Run the simulator at up to N points at once. Default: 1."
)


def _address(context: click.Context, option: click.Parameter, url: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not re.search(r"[\s@?#]", url):
            return url
    raise click.BadParameter("Give the server's address alone, such as https://uq.example.org.")


@click.command()
@click.option("--url", required=True, metavar="URL", callback=_address, help="The address of the server.")
@click.option("--study", required=True, metavar="ID", type=click.UUID, help="The study, as its simulator page says.")
@click.option("--simulator", required=True, type=SIMULATOR_FILE, help="The file that says how to run the simulator.")
@jobs_option
@click.option(
    "--spool",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where results wait until the server has them. Default: your user's state folder.",
)
def agent(url: str, study: UUID, simulator: Path, jobs: int | None, spool: Path | None) -> None:
    """Run a simulator for a study on a server, until stopped. The API token is read from UQWEB_TOKEN.

    Exit status: 0 stopped by a signal, 1 refused by the server, 2 the set-up is at fault.
    """
    token = os.environ.get("UQWEB_TOKEN", "").strip()
    if not re.fullmatch(r"[!-~]+", token):
        raise Invalid("Put an API token, and nothing else, in the environment variable UQWEB_TOKEN.")
    with suppress(KeyboardInterrupt), interruptible():
        from platformdirs import user_state_path

        from uqweb.agent.client import Client, Refused, is_local
        from uqweb.agent.outcome import SetupError
        from uqweb.agent.remote import Agent
        from uqweb.agent.simulator import Simulator
        from uqweb.agent.spool import Spool

        if urlsplit(url).scheme == "http" and not is_local(url):
            say("Warning: with http, others on the network can read the token. Use https if the server has it.")
        folder = (spool or user_state_path("uqweb", appauthor=False) / "spool") / str(study)
        try:
            Agent(Client(url, study, token), Simulator(simulator), Spool(folder, say), jobs or 1, say).work()
        except (SetupError, OSError) as error:
            raise Invalid(str(error)) from None
        except Refused as error:
            raise Failed(str(error)) from None
    say("Stopped.")


def say(message: str) -> None:
    from uqweb.cli.terminal import printable

    with suppress(OSError):  # the terminal may be gone
        sys.stderr.write(f"{printable(message)}\n")  # click.echo would write into a progress bar


@contextmanager
def interruptible() -> Iterator[None]:
    """SIGINT, SIGTERM and a closed terminal raise `KeyboardInterrupt`, once, so that the solvers are ended in order."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)

    def interrupt(number: int, frame: object) -> NoReturn:
        for other in numbers:
            signal.signal(other, lambda *_: None)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
