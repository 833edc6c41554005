"""The ledger on disk: a line of JSON that names the simulator, then a line for each request and each outcome."""

import hashlib
import json
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from analyses.ledger import Entry, Point, key_of
from analyses.results import Record
from uqweb.agent.outcome import Outcome, SetupError
from uqweb.agent.storage import append, replace

FORMAT = 1


class Run(Record):
    """A run gets its number when it is asked for, so that the order does not depend on which solver ends first."""

    number: int
    inputs: Point
    outcome: Outcome | None = None
    ended: datetime | None = None
    checksum: str | None = None
    """Of the simulator's files."""

    def entry(self) -> Entry:
        assert self.outcome
        failed = self.outcome.status != "done"
        return Entry(number=self.number, inputs=self.inputs, outputs=self.outcome.outputs, failed=failed)


class DiskLedger:
    def __init__(self, path: Path, simulator: tuple[str, str]) -> None:
        self.path, self._writing = path, threading.Lock()
        self.runs: dict[int, Run] = {}
        head = {"format": FORMAT, "simulator": simulator[0], "version": simulator[1]}
        content = path.read_bytes().removeprefix(b"\xef\xbb\xbf") if path.exists() else b""
        if not content.strip():
            replace(path, json.dumps(head) + "\n")
            return
        lines = content.splitlines(keepends=True)
        self._check(lines[0], head)
        for number, line in enumerate(lines[1:], 2):
            try:
                if line.strip():
                    run = Run.model_validate_json(line)
                    self.runs[run.number] = run
            except ValidationError:
                if number < len(lines) or line.endswith(b"\n"):
                    raise SetupError(f"{path}, line {number}: This is not a run. Mend or delete the line.") from None
                with path.open("r+b") as file:  # the writer was killed
                    file.truncate(path.stat().st_size - len(line))
                return
        if not content.endswith(b"\n"):
            append(path, "\n")

    def _check(self, line: bytes, head: dict[str, object]) -> None:
        try:
            found = json.loads(line)
            is_later = found["format"] > FORMAT
        except (ValueError, KeyError, TypeError):
            raise SetupError(f"{self.path}, line 1: This is not the start of a ledger in UTF-8.") from None
        if is_later:
            raise SetupError(f"{self.path} was written by a later release of uqweb. Upgrade to use it.")
        if found != head:
            raise SetupError(f"{self.path} is the ledger of another simulator or version.")

    def finished(self) -> list[Run]:
        """The latest finished run at each point, in the order asked."""
        latest = {key_of(run.inputs): run for _, run in sorted(self.runs.items()) if run.outcome}
        return sorted(latest.values(), key=lambda run: run.number)

    def request(self, points: Sequence[Point]) -> list[Run]:
        """A point that was asked for before, and has no outcome yet, keeps its number."""
        pending = {key_of(run.inputs): run for run in self.runs.values() if not run.outcome}
        first, fresh = max(self.runs, default=0) + 1, [point for point in points if key_of(point) not in pending]
        new = [Run(number=number, inputs=point) for number, point in enumerate(fresh, first)]
        self._write(new)
        pending |= {key_of(run.inputs): run for run in new}
        return [pending[key_of(point)] for point in points]

    def record(self, run: Run, outcome: Outcome, checksum: str) -> None:
        self._write([run.model_copy(update={"outcome": outcome, "ended": datetime.now(UTC), "checksum": checksum})])

    def _write(self, runs: Sequence[Run]) -> None:
        with self._writing:
            append(self.path, "".join(f"{run.model_dump_json(exclude_none=True)}\n" for run in runs))
            self.runs |= {run.number: run for run in runs}


@contextmanager
def open_ledger(folder: Path, simulator: tuple[str, str], say: Callable[[str], None]) -> Iterator[DiskLedger]:
    """One process has a ledger at a time. The system drops the lock when that ends, however it ends."""
    label = re.sub(r"[^a-z0-9]+", "-", " ".join(simulator).lower())[:60].strip("-") or "simulator"
    own = folder / f"{label}-{hashlib.sha256(json.dumps(simulator).encode()).hexdigest()[:12]}"
    try:
        own.mkdir(parents=True, exist_ok=True)
        lock = FileLock(own / "lock")
        try:
            held = lock.acquire(timeout=0)
        except Timeout:
            say(f"Another uqweb run is using the ledger in {own}. This one starts when that has ended.")
            held = lock.acquire(poll_interval=0.2)
        with held:
            yield DiskLedger(own / "runs.jsonl", simulator)
    except OSError as error:
        raise SetupError(f"The ledger in {own} cannot be used ({error.strerror}). --ledger names another.") from None
