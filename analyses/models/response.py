"""The one way in which methods run the model. It counts the runs and records those that fail."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from analyses.formula import Node, Program
from analyses.log import BudgetSpent, Log
from analyses.models.model import BlackBox, Model
from analyses.numerics.arrays import Array, Values

_BLOCK = 2**14
_SYMBOLS = {"/": "the division", "^": "the power", "*": "the product", "+": "the sum", "-": "the difference"}


class Response:
    """One quantity of the model: an output, or a margin over several."""

    def __init__(self, model: Model, node: Node, log: Log, after_run: Callable[[], None] = lambda: None) -> None:
        self._program, self._log, self._after_run = Program(node), log, after_run
        opaque = model.black_box is not None and not set(self._program.names).issubset(model.inputs)
        self.black_box = model.black_box if opaque else None
        self.inputs = model.inputs_of(node)
        self.formula = None if opaque else self._program
        """The quantity's structure, where methods may read it."""

    def __call__(self, columns: Mapping[str, Values], count: int) -> Array:
        """The quantity at `count` points; NaN where it is not a finite number."""
        if _cost(self.black_box, columns, count) > self._log.runs_left:
            raise BudgetSpent
        values = np.empty(count)
        for start in range(0, count, _BLOCK):
            rows = slice(start, start + _BLOCK)
            values[rows] = self._run({k: v[rows] if np.ndim(v) else v for k, v in columns.items()}, values[rows].size)
        return values

    def outside(self, columns: Mapping[str, Values], count: int) -> Array:
        """Whether a surrogate extrapolates at each point."""
        if not self.black_box or not self.black_box.outside:
            return np.zeros(count, dtype=bool)
        return self.black_box.outside({name: np.broadcast_to(column, count) for name, column in columns.items()})

    def _run(self, columns: dict[str, Values], count: int) -> Array:
        cost = _cost(self.black_box, columns, count)
        if self.black_box:
            columns |= self.black_box.run({name: np.broadcast_to(v, count) for name, v in columns.items()})
        values = np.broadcast_to(self._program(columns), count)
        self._log.model_runs += cost
        if not (finite := np.isfinite(values)).all():
            self._log.failed_runs += count - int(np.count_nonzero(finite))
            if not self._log.failure_cause:
                point = {name: np.broadcast_to(column, count)[finite.argmin()] for name, column in columns.items()}
                self._log.failure_cause = self.explain(point)
            values = np.where(finite, values, np.nan)
        self._after_run()
        return values

    def explain(self, point: Mapping[str, float]) -> str:
        step = self._program.undefined_step(point)
        cause = f"{step.name} is not finite"
        if step.operation != "name":
            operation = _SYMBOLS.get(step.operation, step.operation)
            cause = f"{operation} in {step.source}, line {step.line}, column {step.column}, has no finite value"
        where = ", ".join(f"{name} = {point[name]:.6g}" for name in self.inputs[:20])
        return f"{cause} at {where}" if where else cause


def run_outputs(model: Model, outputs: Sequence[str], columns: Mapping[str, Array], log: Log) -> dict[str, Array]:
    """Several of the model's own outputs from one run at each point; NaN where one is not a finite number."""
    black_box, count = model.opaque().black_box, len(next(iter(columns.values())))
    assert black_box
    cost, returned = _cost(black_box, columns, count), black_box.run(columns)
    values = {
        name: np.broadcast_to(np.where(np.isfinite(returned[name]), returned[name], np.nan), count) for name in outputs
    }
    failed = np.isnan(list(values.values()))
    log.model_runs, log.failed_runs = log.model_runs + cost, log.failed_runs + int(failed.any(axis=0).sum())
    if failed.any() and not log.failure_cause:
        output, row = np.argwhere(failed)[0]
        point = {name: column[row] for name, column in (*columns.items(), *values.items())}
        log.failure_cause = Response(model, model.scope[outputs[output]], log).explain(point)
    return values


def _cost(black_box: BlackBox | None, columns: Mapping[str, Values], count: int) -> int:
    return black_box.simulator.cost(columns, count) if black_box and black_box.simulator else count
