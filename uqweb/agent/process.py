"""Runs one program, and sees to it that nothing which it started outlives it."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from uqweb.agent.outcome import SetupError, Stopped

GRACE = 3.0
"""Seconds between SIGTERM, which lets a launcher cancel its job, and SIGKILL."""
LONGEST_START = 300.0
_TAIL = 8000

# It leads the solver's process group, and kills the group when its input closes: even if this process is killed.
_GUARD = """
import os, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
os.read(0, 1)
os.killpg(os.getpid(), signal.SIGKILL)
"""


def execute(
    command: Sequence[str], folder: Path, *, limit: float | None, stop: threading.Event, started: Path | None = None
) -> int | None:
    """The exit status, or None at the time limit, which counts from when the file `started` appears.

    The program runs in `folder`, and prints to the files stdout and stderr beside it.
    """
    with _running(command, folder) as process:
        deadline = time.monotonic() + LONGEST_START
        waiting = True
        while process.returncode is None and not stop.is_set():
            if waiting and (started is None or started.exists()):
                waiting, deadline = False, time.monotonic() + (limit or float("inf"))
            if time.monotonic() > deadline:
                return None
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.05)
        status = process.returncode
    # A scheduler or a shutdown signals every process at once, and the solver may be the first to hear it.
    if stop.wait(0.2 if status else 0):
        raise Stopped
    return status


@contextmanager
def _running(command: Sequence[str], folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    with (folder.parent / "stdout").open("wb") as out, (folder.parent / "stderr").open("wb") as err, _group() as group:
        options: dict[str, Any] = {"process_group": group} if group else {"creationflags": 0x200}  # a new group
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=_environment(folder),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                **options,
            )
        except OSError as error:
            raise SetupError(
                f"command: {command[0]} cannot be started ({error.strerror}). If it is a script, check its #! line."
            ) from None
        try:
            yield process
        finally:
            _end(process, group)


@contextmanager
def _group() -> Iterator[int | None]:
    if sys.platform == "win32":
        yield None
        return
    command = [sys.executable, "-I", "-S", "-c", _GUARD]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=_environment(Path()), process_group=0) as guard:
        yield guard.pid


def _end(process: subprocess.Popen[bytes], group: int | None) -> None:
    if group is None:
        if process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        with suppress(subprocess.TimeoutExpired, ProcessLookupError, PermissionError):
            if process.poll() is None:
                os.killpg(group, signal.SIGTERM)
                process.wait(GRACE)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)
    process.kill()  # it may have left the group
    process.wait()


def _secret() -> str:
    token = os.environ.get("UQWEB_TOKEN", "").strip()
    return token if len(token) >= 12 else ""


def _environment(folder: Path) -> dict[str, str]:
    """Without the token, under any name."""
    secret = _secret()
    kept = {name: value for name, value in os.environ.items() if not (secret and secret in value)}
    return {name: value for name, value in kept.items() if name != "UQWEB_TOKEN"} | {"PWD": str(folder.absolute())}


def excerpt(root: Path, cause: str = "") -> str:
    """The cause, and the end of what the program printed. It has less than 20,000 characters."""
    parts = [cause[:2000]]
    for name in ("stdout", "stderr"):
        with (root / name).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 4 * _TAIL))
            text = _without_token(file.read().decode(errors="replace")).strip()
        parts.append(text if len(text) <= _TAIL else f"…{text[-_TAIL:]}")
    log = _without_token("\n".join(filter(None, parts)))
    return log.replace("\0", "").encode(errors="replace").decode()


def _without_token(text: str) -> str:
    return text.replace(secret, "[token]") if (secret := _secret()) else text
