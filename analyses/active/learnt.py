"""Spending a budget: the loop runs on the model, and its last surrogates stand in for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from analyses.active.fit import Fit
from analyses.active.loop import Task, drive, with_runs
from analyses.active.region import Region
from analyses.active.state import State
from analyses.context import Estimate
from analyses.emulation.earlier import earlier_points
from analyses.emulation.stand_in import StandIn
from analyses.errors import AnalysisError
from analyses.job import Job
from analyses.models.response import run_outputs
from analyses.numerics.arrays import Array
from analyses.results import SurrogateUse
from analyses.surrogates.fit import surrogate_of

MOST_RUNS = 600
"""Kriging's cost grows with the cube of its runs."""


@dataclass(frozen=True)
class Learnt:
    state: State
    fit: Fit
    stand_in: StandIn


def learn(job: Job, task: Task, purpose: str, live: Callable[[State], list[Estimate]] = lambda _: []) -> Learnt:
    """The context may keep each state, and hand one back to go on from."""
    simulator, saved = job.model.black_box and job.model.black_box.simulator, job.context.resume(job.name)
    earlier = _earlier(job, task.region)
    task = replace(task, budget=earlier.shape[1] + (0 if simulator and simulator.closed else task.budget))

    def run(x: Array) -> dict[str, Array]:
        columns = dict(zip(task.region.names, x, strict=True))
        values = run_outputs(job.model, task.quantity.outputs, columns, job.log)
        if job.log.model_runs == x.shape[1] > 10 and np.isnan(list(values.values())).any(axis=0).mean() > 0.8:
            cause = job.log.failure_cause
            raise AnalysisError(f"Most runs gave no finite number; for one, {cause}. Correct the model.")
        return values

    def heard(state: State) -> None:
        for estimate in [None, *live(state)]:
            job.report("Learning the model", 0.5 * len(state.x) / task.budget, estimate)

    if saved and simulator:  # it has these runs, and notes that they are used
        start = State.model_validate(saved)
        run(np.reshape(start.x, (-1, len(task.region.names))).T)
    elif saved:
        start = State.model_validate(saved)
        job.log.model_runs += len(start.x)
        job.log.failed_runs += sum(None in values for values in zip(*start.outputs.values(), strict=True))
    else:
        start = with_runs(State(), earlier, run(earlier)) if earlier.size else State()
    state, fit = drive(task, start, run, heard, lambda s: job.context.checkpoint(job.name, s.model_dump(mode="json")))
    surrogates = {}
    for output, learner in fit.learners.items():
        units = {name: unit for name in (*task.region.names, output) if (unit := job.model.units.get(name))}
        surrogates[output] = found = replace(surrogate_of(learner.trial, output), purpose=purpose, units=units)
        job.surrogates[output] = SurrogateUse(method=found.method, runs=found.runs, loo_error=found.loo_error)
        job.context.keep(job.name if len(fit.learners) == 1 else f"{job.name}.{output}", found.to_bytes())
    _warn_of_plateau(job, fit)
    doubt = max(surrogate.loo_error for surrogate in surrogates.values())
    return Learnt(state, fit, StandIn(surrogates, doubt, own_design=True, thrift=1 if task.region.is_precise else 4))


def _earlier(job: Job, region: Region) -> Array:
    """If they are too many, those that lie far apart are taken, since runs crowd where earlier analyses learnt.

    Failed runs come first, up to half of all, so that the surrogate does not smooth them over.
    """
    simulator, columns = job.model.black_box and job.model.black_box.simulator, earlier_points(job)
    x = np.array(list(columns.values()))
    if not simulator or x.shape[1] <= MOST_RUNS:
        return x
    failed = simulator.failed_earlier(columns)
    first = min(failed.sum(), MOST_RUNS // 2)
    job.log.warn(f"Of {x.shape[1]:,} earlier runs, the surrogate takes {MOST_RUNS} that lie well apart.")
    scores, room, chosen = region.scores(x), np.full(x.shape[1], np.inf), []
    for count in range(MOST_RUNS):
        chosen.append(np.where(failed | (count >= first), room, -1).argmax())
        room = np.minimum(room, np.linalg.norm(scores - scores[:, chosen[-1:]], axis=0))
    return np.asarray(x[:, np.unique(chosen)])


def warn_unsettled(job: Job, task: Task, state: State, cause: str, caveat: str) -> None:
    cure = "Raise the budget."
    if job.log.model_runs < task.budget:
        cure = "No point was left that a run could decide."
    elif task.budget >= MOST_RUNS:
        cure = "A surrogate takes no more runs than that: use auto without a budget if the model allows it."
    job.log.warn(f"Learning ended after {len(state.x)} runs: {cause}. {cure}", caveat=caveat, converged=False)


def warn_if_undefined(job: Job, fit: Fit) -> None:
    if fit.undefined.any():
        job.log.warn(
            "The region without a value is known only as well as the runs around it. Define the model there.",
            caveat="some runs gave no number",
            converged=False,
        )


def _warn_of_plateau(job: Job, fit: Fit) -> None:
    if np.unique(fit.at_runs[np.isfinite(fit.at_runs)], return_counts=True)[1].max(initial=0) >= 3:
        job.log.warn(
            "Several runs gave the very same value, as a clipped or yes-or-no output does. A smooth surrogate "
            "misplaces the edge of such a plateau by more than its error. Use an output that goes on changing.",
            caveat="the output has a plateau that the surrogate cannot follow",
            converged=False,
        )
