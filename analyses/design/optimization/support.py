"""The runs that Kriging in a trust region rests on: a hybrid design, less what earlier runs already cover."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from analyses.active.learnt import MOST_RUNS
from analyses.active.region import Region, outwards, points
from analyses.design.box import DesignBox, DesignProblem
from analyses.emulation.earlier import earlier_points
from analyses.errors import AnalysisError
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.models.response import run_outputs
from analyses.numerics.arrays import Array
from analyses.reliability.mixture import Mixture
from analyses.surrogates.design import unit_design
from analyses.surrogates.fit import Runs

_REACH = 4.0  # standard deviations


def placed(problem: DesignProblem, u: Array, cube: Array, rng: np.random.Generator) -> Array:
    """The points of these draws. The rows of `cube` spread them over the designs, and then over θ."""
    x, theta = np.split(cube, [problem.box.size])
    shares = outwards(rng.random((len(problem.space.variables), u.shape[1])))
    return points(problem.space, Draws(u), problem.t(x, outwards(theta)), shares)


@dataclass(frozen=True, slots=True)
class Support:
    runs: Runs
    targeted: Array
    """The rows of the new runs that were drawn from the targeted density."""
    scores: Array
    """Theirs, as standard normal ones: the draws, and then the unknowns of the space."""
    weights: Array


class Stock:
    """Every run so far. `job` has the design inputs opened, and a simulator's earlier runs join as they are needed."""

    def __init__(self, job: Job, outputs: Sequence[str], budget: float) -> None:
        simulator = job.model.black_box and job.model.black_box.simulator
        self.left = 0 if simulator and simulator.closed else budget
        self._names, self._outputs = job.model.inputs, outputs
        self._x = np.column_stack(list(earlier_points(job).values()))
        self._y, self._is_run = np.empty((len(self._x), len(outputs))), np.zeros(len(self._x), dtype=bool)

    def support(
        self,
        job: Job,
        problem: DesignProblem,
        counts: Sequence[int],
        most: float,
        target: Mixture | None,
        rng: np.random.Generator,
    ) -> Support:
        """In the box of `problem`, with at `most` so many new runs. `counts` are the space-filling and the targeted
        points. Each earlier run takes the place of the nearest, but a third stay: those runs may all crowd together."""
        dimension, fixed = problem.space.dimension, problem.box.size + problem.unknowns
        cube = unit_design(sum(counts), fixed, "lhs", rng)
        filling = _REACH * (2 * unit_design(counts[0], dimension, "lhs", rng) - 1)
        aimed = target.draw(counts[1], rng) if target and counts[1] else rng.standard_normal((dimension, counts[1]))
        x = placed(problem, u := np.hstack([filling, aimed]), cube, rng)

        distances = self._distances(problem.box)
        reused, wanted = np.flatnonzero(distances == 0)[::-1][:MOST_RUNS], np.ones(sum(counts), dtype=bool)
        if reused.size:
            region = Region(problem.space)
            wanted[cdist(region.scores(self._x[reused].T).T, region.scores(x).T).argmin(axis=1)] = False
        order = np.argsort(rng.random(wanted.size) - wanted)
        new = np.sort(order[: int(np.clip(most, 0, max(wanted.sum(), wanted.size // 3)))])
        if (lacking := fewest_runs(problem) - reused.size - new.size) > 0:
            reused = np.argsort(distances, kind="stable")[: reused.size + lacking]
        rows = np.append(reused, self._added(x[:, new].T))
        self._run(job, rows[~self._is_run[rows]])
        if np.isfinite(self._y[rows]).sum(axis=0).min(initial=rows.size) < 3:
            cause = job.log.failure_cause and f"; for one, {job.log.failure_cause}"
            cure = "Start from another design, or use auto."
            raise AnalysisError(f"Fewer than three runs in the trust region gave a finite number{cause}. {cure}")

        outputs = dict(zip(self._outputs, self._y[rows].T, strict=True))
        runs = Runs(self._names, [None] * len(self._names), self._x[rows], outputs, False)
        telling = new[new >= counts[0]]
        t = problem.t(*np.split(cube[:, telling], [problem.box.size]))
        weights = target.weights(u[:, telling]) if target else np.ones(telling.size)
        return Support(
            runs, np.arange(rows.size - telling.size, rows.size), np.vstack([u[:, telling], ndtri(t)]), weights
        )

    def within(self, box: DesignBox) -> int:
        return int(np.count_nonzero(self._distances(box) == 0))

    def _distances(self, box: DesignBox) -> Array:
        """How far beyond the box each run lies, in its widths."""
        low, high = np.transpose([box.bounds[name] for name in box.names])
        shares = (self._x[:, [self._names.index(name) for name in box.names]] - low) / (high - low)
        return np.asarray(np.maximum(np.abs(shares - 0.5) - 0.5, 0).max(axis=1))

    def _added(self, x: Array) -> Array:
        self._x, self._y = np.vstack([self._x, x]), np.pad(self._y, ((0, len(x)), (0, 0)))
        self._is_run, self.left = np.pad(self._is_run, (0, len(x))), self.left - len(x)
        return np.arange(len(self._x) - len(x), len(self._x))

    def _run(self, job: Job, rows: Array) -> None:
        if rows.size:
            values = run_outputs(
                job.model, self._outputs, dict(zip(self._names, self._x[rows].T, strict=True)), job.log
            )
            self._y[rows], self._is_run[rows] = np.column_stack(list(values.values())), True


def varying(problem: DesignProblem) -> list[str]:
    return [name for name, one in problem.space.variables.items() if one.is_random or one.unknowns]


def fewest_runs(problem: DesignProblem) -> int:
    """For a linear trend, and as many again to judge it by."""
    return 2 * len(varying(problem)) + 4
