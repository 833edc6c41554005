"""A study with its simulator on this machine: runs come from the ledger or the solver, and a stopped study resumes."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from analyses import __version__
from analyses.assembly import simulator_fields
from analyses.context import Context, Progress
from analyses.ledger import Entry, Ledger, Point, coordinates, key_of, marks, unmarked
from analyses.study import Study, observation_tables
from uqweb.agent import storage
from uqweb.agent.ledger import DiskLedger, Run
from uqweb.agent.outcome import SetupError
from uqweb.agent.pool import solvers
from uqweb.agent.simulator import Simulator


class Place(BaseModel):
    """How far one analysis has come. Runs are named by their numbers."""

    earlier: list[int]
    asked: list[int] = []
    checkpoint: dict[str, Any] | None = None


class Bookmark(BaseModel):
    """It stays until the whole study is done, so that a finished analysis is replayed and spends nothing again."""

    format: Literal[1] = 1
    analyses: dict[str, Place] = {}


def identity(study: Study, folder: Path, only: str | None, seed: int | None) -> str:
    """Equal for two commands only if one may go on from where the other stopped."""
    digest = hashlib.sha256(json.dumps([__version__, study.document(), only, seed]).encode())
    document = study.document()
    for table in [*document.get("inputs", {}).values(), *(table for _, table in observation_tables(document))]:
        if dataset := table.get("dataset"):
            with suppress(OSError):  # the engine says so
                digest.update((folder / dataset).read_bytes())
    return digest.hexdigest()[:24]


class Session:
    def __init__(
        self, study: Study, simulator: Simulator, ledger: DiskLedger, *, key: str, jobs: int, say: Callable[[str], None]
    ) -> None:
        self._simulator, self._ledger, self._jobs, self._say = simulator, ledger, jobs, say
        meshes = simulator_fields(study)
        self._fields, self._marks = coordinates(meshes), marks({n: meshes[n] for n in study.inputs if n in meshes})
        self._inputs, self._outputs = {*study.inputs, *self._marks}, list((study.model and study.model.outputs) or ())
        self._checksum = simulator.checksum()
        self._path = ledger.path.with_name(f"unfinished-{key}.json")
        self._bookmark = self._read()
        self._listener: Callable[[Progress], None] = lambda _: None
        self._progress = Progress(analysis="Failed runs", stage="", fraction=0, model_runs=0)

    @contextmanager
    def context(self, base: Context, *, retry: bool) -> Iterator[Context]:
        """The engine's context for the whole study."""
        self._listener = base.progress
        if any(run.checksum != self._checksum for run in self._ledger.finished()):
            self._say(
                "Warning: the simulator's files have changed since some runs in the ledger, which are used all the "
                "same. If its results have changed, set a new version under [model]."
            )
        try:
            if retry:
                self._retry()
            if self._bookmark.analyses:
                self._say("Going on from where this study stopped.")
            yield replace(base, ledger=self._start, checkpoint=self._keep, resume=self._kept, progress=self._hear)
            self._path.unlink(missing_ok=True)
        finally:
            self._tell_of_failures()

    def _start(self, analysis: str) -> Ledger:
        if analysis not in self._bookmark.analyses:
            self._bookmark.analyses[analysis] = Place(earlier=[run.number for run in self._ledger.finished()])
            self._save()
        place = self._bookmark.analyses[analysis]
        return Ledger(self._entries(place.earlier), lambda points: self._ask(place, points))

    def _ask(self, place: Place, points: Sequence[Point]) -> list[Entry]:
        runs = self._ledger.runs
        usable = [run for run in self._ledger.finished() if self._answers(run)]
        pinned = [runs[number] for number in place.asked if not runs[number].outcome or self._answers(runs[number])]
        known = {key_of(run.inputs): run for run in [*usable, *pinned]}
        requested = self._ledger.request([point for point in points if key_of(point) not in known])
        known |= {key_of(run.inputs): run for run in requested}
        numbers = [known[key_of(point)].number for point in points]
        place.asked = list(dict.fromkeys([*place.asked, *numbers]))
        self._save()
        self._solve([runs[number] for number in numbers if not runs[number].outcome])
        return self._entries(numbers)

    def _answers(self, run: Run) -> bool:
        return run.entry().answers(self._outputs)

    def _entries(self, numbers: Sequence[int]) -> list[Entry]:
        return [self._ledger.runs[number].entry() for number in numbers]

    def _solve(self, runs: Sequence[Run], on_success: Callable[[], None] = lambda: None) -> None:
        with solvers(self._jobs) as (pool, stop):

            def solve(run: Run) -> None:
                outcome = self._simulator.run(unmarked(run.inputs), self._outputs, stop, self._fields)
                if outcome.status == "done":
                    on_success()
                self._ledger.record(run, outcome, self._checksum)

            for done, future in enumerate(as_completed([pool.submit(solve, run) for run in runs]), 1):
                future.result()
                now = {"stage": f"Simulator, {done} of {len(runs)}", "model_runs": self._progress.model_runs + done}
                self._listener(self._progress.model_copy(update=now))

    def _retry(self) -> None:
        """What was built on a failure that is now mended is of no use, so the study then starts anew."""

        def forget() -> None:
            self._bookmark = Bookmark()
            self._path.unlink(missing_ok=True)

        self._solve(self._ledger.request([run.inputs for run in self._failed()]), forget)

    def _failed(self) -> list[Run]:
        own = (run for run in self._ledger.finished() if run.inputs.keys() == self._inputs)
        return [run for run in own if self._marks.items() <= run.inputs.items() and run.entry().failed]

    def _tell_of_failures(self) -> None:
        if (failed := self._failed()) and (outcome := failed[-1].outcome):
            lines = outcome.log.splitlines()
            head = f"Failed runs in {self._ledger.path}: {len(failed)}. --retry-failed runs them again."
            self._say("\n  ".join([head, f"Run {failed[-1].number}: {outcome.cause}", *lines[1:][-8:]]))

    def _hear(self, progress: Progress) -> None:
        self._progress = progress
        self._listener(progress)

    def _keep(self, analysis: str, state: dict[str, Any]) -> None:
        if place := self._bookmark.analyses.get(analysis):
            place.checkpoint = state
            self._save()

    def _kept(self, analysis: str) -> dict[str, Any] | None:
        place = self._bookmark.analyses.get(analysis)
        return place.checkpoint if place else None

    def _save(self) -> None:
        storage.replace(self._path, json.dumps(self._bookmark.model_dump()))

    def _read(self) -> Bookmark:
        if not self._path.exists():
            return Bookmark()
        with suppress(ValueError, ValidationError):
            bookmark, runs = Bookmark.model_validate(json.loads(self._path.read_bytes())), self._ledger.runs
            finished = {number for number, run in runs.items() if run.outcome}
            if all({*p.earlier} <= finished and {*p.asked} <= runs.keys() for p in bookmark.analyses.values()):
                return bookmark
        raise SetupError(f"{self._path} does not fit the ledger. Delete it: the study then starts anew from all runs.")
