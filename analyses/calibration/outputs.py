"""The observed outputs from one run at each point, of the model or of its surrogates."""

from collections.abc import Mapping, Sequence

import numpy as np

from analyses.formula import Program
from analyses.job import Job
from analyses.log import BudgetSpent
from analyses.models.response import run_outputs
from analyses.numerics.arrays import Array, Values


class Outputs:
    def __init__(self, job: Job, names: Sequence[str]) -> None:
        self.job, self.names = job, list(names)
        self._programs = [Program(job.model.output(name)) for name in names]
        self._all = job.response(node := job.model.expression(" + ".join(names) or "0", "observed"))
        self.inputs, self._costly = self._all.inputs, job.model.outputs_of(node)

    def __call__(self, columns: Mapping[str, Values], shape: tuple[int, ...]) -> Array:
        """A first axis for the outputs. A point at which one of them is no finite number has NaN in all."""
        log, count = self.job.log, int(np.prod(shape))
        if count > log.runs_left:
            raise BudgetSpent
        if not self.names:
            return np.empty((0, *shape))
        before, columns = log.failed_runs, {name: columns[name] for name in self.inputs}
        if self._costly:
            flat = {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}
            found = run_outputs(self.job.model, self._costly, flat, log)
            columns |= {name: values.reshape(shape) for name, values in found.items()}
        else:
            log.model_runs += count
        values = np.array([np.broadcast_to(program(columns), shape) for program in self._programs], dtype=float)
        if (failed := ~np.isfinite(values).all(axis=0)).any():
            log.failed_runs, values[:, failed] = before + int(failed.sum()), np.nan
            point = {name: np.broadcast_to(column, shape).flat[failed.argmax()] for name, column in columns.items()}
            log.failure_cause = log.failure_cause or self._all.explain(point, 1, 0)
        return values

    def outside(self, columns: Mapping[str, Values], shape: tuple[int, ...]) -> float:
        """The share of the points at which a surrogate extrapolates."""
        flat = {name: np.broadcast_to(columns[name], shape).ravel() for name in self.inputs}
        return float(self._all.outside(flat, int(np.prod(shape))).mean())

    def check_domain(self, columns: Mapping[str, Values], shape: tuple[int, ...]) -> None:
        box = self._all.black_box
        if box and self.outside(columns, shape) > 0.02 + min(box.natural_outside, 0.1):
            self.job.log.warn(
                "A notable share of what fits the observations lies outside the range of the runs. There the "
                "surrogate is an extrapolation, which no error covers. Add runs out there.",
                caveat="it rests on extrapolation beyond the runs",
                converged=False,
            )
