"""The `uqweb` command. Each command imports what it needs when it runs, so that `uqweb run` never loads Django."""

import io
import os
import sys

import click

from uqweb.cli.admin import adduser, manage
from uqweb.cli.agent import agent
from uqweb.cli.backup import backup, restore
from uqweb.cli.design import design
from uqweb.cli.run import run
from uqweb.cli.serve import serve
from uqweb.cli.verify import verify
from uqweb.cli.worker import add_worker


@click.group(
    commands=[serve, add_worker, run, agent, design, verify, adduser, backup, restore, manage],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="uqweb", message="uqweb %(version)s")
def main() -> None:
    """Honest bounds on outputs and failure probabilities when data are scarce."""
    # The order of a threaded sum changes its last digits. Set before NumPy loads, this gives the worker's numbers.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
