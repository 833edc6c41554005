"""One analysis at work: its inputs, model, random numbers, progress and pieces."""

import copy
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from analyses.context import Context, Estimate, Piece, Progress
from analyses.formula import Node
from analyses.inputs.fitted_copula import FittedCopula
from analyses.inputs.inference import Inference
from analyses.inputs.resolve import Inputs
from analyses.inputs.space import Space
from analyses.log import Log
from analyses.models.model import Model
from analyses.models.response import Response
from analyses.results import Inferred, Result, SurrogateUse

_REPORT_EVERY = 0.2  # seconds


class Job:
    def __init__(
        self, name: str, inputs: Inputs, model: Model, context: Context, seed: int, spawn_key: tuple[int, ...] = ()
    ) -> None:
        self.name, self.inputs, self.model, self.context, self.seed = name, inputs, model, context, seed
        self.log = Log()
        self.inferred: dict[str, Inferred] = {}
        self.surrogates: dict[str, SurrogateUse] = {}
        self.rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=spawn_key))
        self._spawn_key, self._spawned = spawn_key, 0
        self._stage, self.fraction, self._reported = "", 0.0, 0.0
        self._listener: Callable[[str, float, int, Estimate | None], None] = self._tell_context

    def response(self, node: Node) -> Response:
        return Response(self.model, node, self.log, self._after_run)

    def space(self, names: Iterable[str]) -> Space:
        space = self.inputs.space(names)
        self.note_data(space.variables)
        return space

    def note_data(self, names: Iterable[str]) -> None:
        """Carry into the result what inference made of these inputs, and what it doubts."""
        names = list(names)
        sources: list[Inference | FittedCopula] = [*self.inputs.fitted_groups(names)]
        for name in filter(self.inputs.is_data, names):
            sources.append(inference := self.inputs.inference(name))
            self.inferred[name] = inference.summary(self.inputs.alpha)
        for source in sources:
            self.log.absorb(source.log)

    def at_level(self, alpha: float) -> "Job":
        """This job with its fuzzy inputs cut at `alpha`. Every level draws the same random numbers."""
        return self.with_inputs(self.inputs.at_level(alpha))

    def with_inputs(self, inputs: Inputs) -> "Job":
        """This job on other inputs, with the same log. All such jobs draw the same random numbers."""
        job = Job(self.name, inputs, self.model, self.context, self.seed)
        job.log, job._listener = self.log, self._listener
        return job

    def afresh(self, inputs: Inputs) -> "Job":
        """A job of its own on these inputs, with random numbers that no other has drawn."""
        self._spawned += 1
        return Job(self.name, inputs, self.model, self.context, self.seed, (*self._spawn_key, self._spawned - 1))

    def with_model(self, model: Model) -> "Job":
        """This very job, seeing the model in another form."""
        job = copy.copy(self)
        job.model = model
        return job

    def on(self, model: Model) -> "Job":
        """A job of its own on a stand-in for the model, whose runs do not count. All such jobs draw alike."""
        return Job(self.name, self.inputs, model, self.context, self.seed, self._spawn_key)

    @contextmanager
    def relaying(self, inner: "Job", until: float, *, estimates: bool = True) -> Iterator[None]:
        """Report the progress of a job on a stand-in as this job's, from here up to `until`."""
        start = self.fraction
        inner._listener = lambda stage, fraction, _, estimate: self.report(
            stage, start + (until - start) * fraction, estimate if estimates else None
        )
        yield
        self.fraction = until

    def adopt(self, inner: "Job", *, warnings: bool = True) -> None:
        """Take over what a job on a stand-in noticed, but not its runs."""
        self.inferred |= inner.inferred
        if warnings:
            self.log.absorb(inner.log.model_copy(update={"model_runs": 0, "failed_runs": 0, "failure_cause": ""}))

    def report(self, stage: str, fraction: float, estimate: Estimate | None = None) -> None:
        self._stage, self.fraction, self._reported = stage, max(fraction, self.fraction), time.monotonic()
        self._listener(stage, self.fraction, self.log.model_runs, estimate)

    def map(self, function: Callable[..., Any], arguments: Sequence[dict[str, Any]], until: float = 1.0) -> list[Any]:
        """Call `function(job, **plain_arguments)` for each entry, each with a job and a seed of its own.

        The function stands at a module's top level and returns plain data, so the context may run it anywhere.
        """
        name, first, start = f"{function.__module__}.{function.__name__}", self._spawned, self.fraction
        pieces = [
            Piece(function=name, arguments=entry, spawn_key=(*self._spawn_key, first + index))
            for index, entry in enumerate(arguments)
        ]
        self._spawned += len(pieces)
        until = max(start, until)
        progress: dict[tuple[int, ...], tuple[float, int]] = {}

        def compute(piece: Piece) -> dict[str, Any]:
            def relay(stage: str, fraction: float, runs: int, estimate: Estimate | None) -> None:
                progress[piece.spawn_key] = fraction, runs
                done, spent = map(sum, zip(*progress.values(), strict=True))
                self._stage, self.fraction = stage, min(start + (until - start) * done / len(pieces), until)
                self._listener(stage, self.fraction, self.log.model_runs + spent, estimate)

            job = Job(self.name, self.inputs, self.model, self.context, self.seed, piece.spawn_key)
            job._listener = relay
            job.report(self._stage, 0)
            value = function(job, **piece.arguments)
            job.report(job._stage, 1)
            return {"value": value, "log": job.log.model_dump()}

        outcomes = self.context.map(pieces, compute)
        self.fraction = until
        for outcome in outcomes:
            self.log.absorb(Log.model_validate(outcome["log"]))
        return [outcome["value"] for outcome in outcomes]

    def _after_run(self) -> None:
        if time.monotonic() - self._reported > _REPORT_EVERY:
            self.report(self._stage, self.fraction)

    def _tell_context(self, stage: str, fraction: float, runs: int, estimate: Estimate | None) -> None:
        self.context.progress(
            Progress(analysis=self.name, stage=stage, fraction=fraction, model_runs=runs, estimate=estimate)
        )


Analyse = Callable[[Job, Any], Result]
"""A method that is ready to answer a question, at whatever inputs the job has: an α-level, or pinched ones.

A method for costly models has spent its runs by then, so that they serve every such question.
"""
