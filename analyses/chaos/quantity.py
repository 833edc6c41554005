"""The runs of a chaos method, and the quantity that was asked for on top of the expansions of its outputs."""

from collections.abc import Callable, Mapping

import numpy as np

from analyses.chaos.expansion import Expansion
from analyses.emulation.stand_in import warn_if_poor
from analyses.errors import AnalysisError
from analyses.formula import Program
from analyses.job import Job
from analyses.models.response import run_outputs
from analyses.numerics.arrays import Array, Values
from analyses.results import SurrogateUse
from analyses.surrogates.pce import Chaos

DEVIATIONS = 2.0

Columns = Mapping[str, Values]
Predict = Callable[[Chaos], Array]
"""Evaluates an expansion at the points in question."""


class Runs:
    """Spends the runs. `columns` and `outputs` hold those that succeeded."""

    def __init__(self, job: Job, output: str, design: Mapping[str, Array]) -> None:
        from scipy.spatial import KDTree  # slow to import

        model = job.model.opaque()
        job.report("Running the model", 0.02)
        outputs = run_outputs(model, model.outputs_of(model.output(output)), design, job.log)
        self.succeeded = np.asarray(np.isfinite(list(outputs.values())).all(axis=0))
        if self.succeeded.mean() < 0.5 or self.succeeded.sum() < 3:
            raise AnalysisError(
                f"Too many runs gave no finite number; for one, {job.log.failure_cause}. Correct the model."
            )
        self.columns = {name: column[self.succeeded] for name, column in design.items()}
        self.outputs = {name: y[self.succeeded] for name, y in outputs.items()}
        self._widths = {name: np.ptp(column) for name, column in design.items() if np.ptp(column)}
        self._tree = None if self.succeeded.all() else KDTree(self._scaled(design, self.succeeded.size))
        self.count = int(self.succeeded.sum())
        if self.count < max(10, 3 + len(self._widths)):
            job.log.warn(
                f"{self.count} runs are too few to judge an expansion, so its error may be far too small. "
                "Raise the budget.",
                caveat="there are too few runs to judge the surrogate",
                converged=False,
            )

    def near_failure(self, columns: Columns, count: int) -> Array:
        """Whether each point's nearest run failed. A polynomial must not smooth that over."""
        if self._tree is None:
            return np.zeros(count, dtype=bool)
        return np.asarray(~self.succeeded[self._tree.query(self._scaled(columns, count))[1]])

    def _scaled(self, columns: Columns, count: int) -> Array:
        scaled = [np.broadcast_to(columns[name] / width, count) for name, width in self._widths.items()]
        return np.nan_to_num(np.column_stack(scaled)).clip(-1e100, 1e100)


class Quantity:
    """Each output of the model has an expansion. Derived lines are evaluated exactly."""

    def __init__(self, job: Job, output: str, runs: Runs, fit: Callable[[Array], Expansion]) -> None:
        self.runs, self.expansions = runs, dict[str, Expansion]()
        self._program = Program(job.model.opaque().output(output))
        self.reads_inputs = not set(self._program.names).issubset(runs.outputs) or not runs.succeeded.all()
        for done, (name, y) in enumerate(runs.outputs.items()):
            job.report(f"Expanding {name}", 0.05 + 0.35 * done / len(runs.outputs))
            self.expansions[name] = expansion = fit(y)
            job.surrogates[name] = SurrogateUse(method="pce", runs=runs.count, loo_error=expansion.error)
            warn_if_poor(job, name, expansion.error)

    def outputs(self, predict: Predict) -> dict[str, Array]:
        return {name: predict(expansion.chaos) for name, expansion in self.expansions.items()}

    def values(self, columns: Columns, predict: Predict) -> Array:
        return self._of({**columns, **self.outputs(predict)})

    def reach(self, columns: Columns, deviation: Callable[[Expansion], Array], predict: Predict) -> Array:
        """How far the expansions' errors may move each value."""
        known = {**columns, **self.outputs(predict)}
        values = self._of(known)
        reach = np.zeros(values.size)
        for name, expansion in self.expansions.items():
            shift = DEVIATIONS * deviation(expansion)
            moved = [self._of(known | {name: known[name] + sign * shift}) for sign in (-1, 1)]
            reach += np.nan_to_num(np.fmax(*np.abs(moved - values)))
        return reach

    def _of(self, columns: Columns) -> Array:
        values = self._program(columns)
        return np.where(np.isfinite(values), values, np.nan)
