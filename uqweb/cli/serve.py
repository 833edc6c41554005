"""`uqweb serve`: the web server and the sweeper in this process, and a Celery worker in a child."""

import errno
import gc
import ipaddress
import os
import socket
from contextlib import closing
from pathlib import Path

import click

from uqweb.cli.lifetime import in_background, until_stopped
from uqweb.cli.site import data_dir_option, only_server, start_site
from uqweb.cli.worker import keep_worker


@click.command()
@click.option("--host", default="127.0.0.1", envvar="UQWEB_HOST", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    default=8000,
    envvar="UQWEB_PORT",
    show_default=True,
    type=click.IntRange(0, 65535),
    help="0 takes any free port.",
)
@click.option("--no-worker", is_flag=True, help="Leave the jobs to `uqweb worker`.")
@data_dir_option
def serve(host: str, port: int, no_worker: bool) -> None:
    """Run the web app and its worker until stopped."""
    with until_stopped(), only_server() as folder, _listen(host, port) as listener:
        address = _address(host, listener)
        start_site()

        from django.conf import settings
        from django.urls import reverse

        from uqweb.runs.sweeper import sweep_forever
        from uqweb.web_server import web_server

        server = web_server(listener)
        works = [sweep_forever] if no_worker else [keep_worker, sweep_forever]
        with in_background(*works), closing(server):
            reverse("healthz")  # loads every view, so that the first visitor does not wait for them
            gc.freeze()  # or every full collection walks all that is loaded, while the pages wait
            _announce(address, settings.PUBLIC_URL, folder)
            server.run()


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            message = f"Port {port} is already in use on {host}. Stop what uses it, or choose another with --port."
        else:
            message = f"Cannot listen on {host}, port {port}: {error}. Choose another --host or --port."
        raise click.ClickException(message) from None


def _address(host: str, listener: socket.socket) -> str:
    """Where a browser finds the listener. A host that was named is also the public address, unless that is set."""
    bound, port = listener.getsockname()[:2]
    if ipaddress.ip_address(bound).is_unspecified:
        if not os.environ.get("UQWEB_PUBLIC_URL"):
            click.echo("Other machines are refused until UQWEB_PUBLIC_URL names the address that they use.", err=True)
        return f"http://localhost:{port}"
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    if host not in ("localhost", "127.0.0.1", "::1"):
        os.environ.setdefault("UQWEB_PUBLIC_URL", address)
    return address


def _announce(address: str, public_url: str, folder: Path) -> None:
    from django.db import connection

    from uqweb.accounts.services import needs_setup, setup_path

    lines = [f"uqweb is running at {click.style(address, bold=True)}"]
    if public_url not in ("", address):
        lines.append(f"Its public address is {public_url}")
    lines.append(f"Its data are in {'PostgreSQL' if connection.vendor == 'postgresql' else folder}")
    if needs_setup():
        link = click.style((public_url or address) + setup_path(), bold=True)
        lines += ["", "Open this link to create your account. It works once:", "", f"    {link}", ""]
    click.echo("\n".join([*lines, "Press Ctrl+C to stop."]))
