"""The one way in which methods run the model. It counts the runs and records those that fail."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from analyses.formula import Node, Program
from analyses.log import BudgetSpent, Log
from analyses.models.model import BlackBox, Model
from analyses.numerics.arrays import Array, Values
from analyses.numerics.mesh import per_run

_BLOCK, _BLOCK_OF_FIELDS = 2**14, 2**22  # runs, and values
_SYMBOLS = {"/": "the division", "^": "the power", "*": "the product", "+": "the sum", "-": "the difference"}


class Response:
    """One quantity of the model: an output, or a margin over several."""

    def __init__(self, model: Model, node: Node, log: Log, after_run: Callable[[], None] = lambda: None) -> None:
        self._program, self._log, self._after_run = Program(node), log, after_run
        opaque = model.black_box is not None and not set(self._program.names).issubset(model.inputs)
        self.black_box = model.black_box if opaque else None
        self.inputs = model.inputs_of(node)
        self.formula = None if opaque or self._program.widest else self._program
        """The quantity's structure, where methods may read it."""
        widest = max([1, self._program.widest, *(model.meshes[n].size for n in self.inputs if n in model.meshes)])
        self._block = min(_BLOCK, _BLOCK_OF_FIELDS // widest)

    def __call__(self, columns: Mapping[str, Values], count: int) -> Array:
        """The quantity at `count` points; NaN where it is not a finite number."""
        if _cost(self.black_box, columns, count) > self._log.runs_left:
            raise BudgetSpent
        values = np.empty(count)
        for start in range(0, count, self._block):
            rows = slice(start, start + self._block)
            values[rows] = self._run({k: v[rows] if np.ndim(v) else v for k, v in columns.items()}, values[rows].size)
        return values

    def beside(self, fixed: Mapping[str, Values], rows: Array, varied: Mapping[str, Array]) -> Array:
        """The quantity at these rows of the `fixed` columns, which are copied a block at a time."""
        values = np.empty(rows.size)
        for start in range(0, rows.size, self._block):
            part = slice(start, start + self._block)
            columns = {name: column[rows[part]] if np.ndim(column) else column for name, column in fixed.items()}
            values[part] = self(columns | {name: column[part] for name, column in varied.items()}, values[part].size)
        return values

    def outside(self, columns: Mapping[str, Values], count: int) -> Array:
        """Whether a surrogate extrapolates at each point."""
        if not self.black_box or not self.black_box.outside:
            return np.zeros(count, dtype=bool)
        return self.black_box.outside({name: per_run(column, count) for name, column in columns.items()})

    def _run(self, columns: dict[str, Values], count: int) -> Array:
        cost = _cost(self.black_box, columns, count)
        if self.black_box:
            columns |= self.black_box.run({name: per_run(v, count) for name, v in columns.items()})
        values = np.broadcast_to(self._program(columns), count)
        self._log.model_runs += cost
        if not (finite := np.isfinite(values)).all():
            self._log.failed_runs += count - int(np.count_nonzero(finite))
            if not self._log.failure_cause:
                self._log.failure_cause = self.explain(columns, count, int(finite.argmin()))
            values = np.where(finite, values, np.nan)
        self._after_run()
        return values

    def explain(self, columns: Mapping[str, Values], count: int, row: int) -> str:
        """Why one of the runs has no value."""
        point = {name: per_run(column, count)[row : row + 1] for name, column in columns.items()}
        step = self._program.undefined_step(point)
        cause = f"{step.name} is not finite"
        if step.operation != "name":
            operation = _SYMBOLS.get(step.operation, step.operation)
            cause = f"{operation} in {step.source}, line {step.line}, column {step.column}, has no finite value"
        where = ", ".join(_shown(name, point[name]) for name in self.inputs[:20])
        return f"{cause} at {where}" if where else cause


def run_outputs(model: Model, outputs: Sequence[str], columns: Mapping[str, Array], log: Log) -> dict[str, Array]:
    """Several of the model's own outputs from one run at each point; NaN where one is not a finite number."""
    black_box, count = model.opaque().black_box, len(next(iter(columns.values())))
    assert black_box
    cost, returned = _cost(black_box, columns, count), black_box.run(columns)
    values = {name: per_run(np.where(np.isfinite(returned[name]), returned[name], np.nan), count) for name in outputs}
    failed = np.array([np.isnan(column).any(axis=tuple(range(1, column.ndim))) for column in values.values()])
    log.model_runs, log.failed_runs = log.model_runs + cost, log.failed_runs + int(failed.any(axis=0).sum())
    if failed.any() and not log.failure_cause:
        output, row = np.argwhere(failed)[0]
        response = Response(model, model.scope[outputs[output]], log)
        log.failure_cause = response.explain({**columns, **values}, count, row)
    return values


def _shown(name: str, values: Array) -> str:
    return (
        f"{name} = {values.item():.6g}" if values.size == 1 else f"{name} from {values.min():.6g} to {values.max():.6g}"
    )


def _cost(black_box: BlackBox | None, columns: Mapping[str, Values], count: int) -> int:
    return black_box.simulator.cost(columns, count) if black_box and black_box.simulator else count
