"""The worker's end of the engine's process. `uqweb.runs.child` is the other end, and describes what is said."""

import contextlib
import json
import logging
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from typing import Any

from django.core.files import File

logger = logging.getLogger(__name__)

COMMAND = [sys.executable, "-P", "-m", "uqweb.runs.child"]
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1")
UNREADABLE = "A file of this run cannot be read from the server's storage. Upload it again, or restore a backup."
ONGOING = {"progress", "checkpoint", "began", "outcome"}

Message = dict[str, Any]


class Engine:
    """A child process that loads the engine at once, and then waits for its one job."""

    def __init__(self) -> None:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("UQWEB_")}
        self._process = subprocess.Popen(
            COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment | ONE_THREAD,
            process_group=0,  # Ctrl-C is for the worker, which then hands the run back
        )
        self._messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._talker: threading.Thread | None = None

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def begin(self, job: dict[str, Any], files: Mapping[str, File]) -> None:
        """Hand over the job, and its files by checksum, without waiting for the child to take them."""
        self._talker = threading.Thread(target=self._talk, args=[job, files], daemon=True)
        self._talker.start()

    def listen(self, seconds: float) -> list[Message]:
        """What the child says in this time. The message that ends the job comes last, and is not kept waiting."""
        deadline = time.monotonic() + seconds
        heard: list[Message] = []
        with contextlib.suppress(queue.Empty):
            while (left := deadline - time.monotonic()) > 0 and (not heard or heard[-1].keys() <= ONGOING):
                heard.append(self._messages.get(timeout=left))
        return heard

    def close(self) -> None:
        self._process.kill()
        if self._talker:
            self._talker.join(timeout=5)
        with contextlib.suppress(OSError), self._process:  # closes the pipes and reaps the child
            pass

    def _talk(self, job: dict[str, Any], files: Mapping[str, File]) -> None:
        assert self._process.stdout
        try:
            self._send(job, files)
        except BrokenPipeError:
            pass  # the child has gone, and its exit status says why
        except Exception:
            logger.exception("The files of a run could not be read")
            self._messages.put({"failure": UNREADABLE})
            return
        for line in self._process.stdout:
            if line.endswith(b"\n"):
                self._messages.put(json.loads(line))
        self._messages.put({"exit": self._process.wait()})

    def _send(self, job: dict[str, Any], files: Mapping[str, File]) -> None:
        pipe = self._process.stdin
        assert pipe
        sizes = {checksum: file.size for checksum, file in files.items()}
        pipe.write(json.dumps({**job, "files": sizes}).encode() + b"\n")
        for file in files.values():
            with file.open("rb"):
                pipe.writelines(file.chunks())
        pipe.flush()


class Reserve:
    """One engine started ahead of time, so that a run does not wait for NumPy and SciPy to load."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._wanted = False
        self._spare: Engine | None = None

    def open(self) -> None:
        self._wanted = True
        self.refill()

    def refill(self) -> None:
        with self._lock:
            if self._wanted and self._spare is None:
                self._spare = Engine()

    def take(self) -> Engine:
        with self._lock:
            spare, self._spare = self._spare, None
        return spare if spare and spare.alive else Engine()
