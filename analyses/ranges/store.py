"""One store of runs for every box and both bounds. Points are rows, with a column for each input."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from analyses.formula import Node, Program
from analyses.job import Job
from analyses.log import BudgetSpent
from analyses.numerics.arrays import Array

Ends = tuple[tuple[float, float], ...]
_GRAIN = 2.0**-42  # of the widest box


@dataclass(frozen=True, slots=True)
class Box:
    """Searches see the unit cube of its open sides."""

    ends: Ends
    widest: Ends
    """Of all boxes of the store. They share one fine grid, so that round-off does not make a stored point new."""

    @property
    def low(self) -> Array:
        return np.array([low for low, _ in self.ends])

    @property
    def high(self) -> Array:
        return np.array([high for _, high in self.ends])

    @property
    def open(self) -> Array:
        return np.flatnonzero(self.low < self.high)

    @property
    def dimension(self) -> int:
        return self.open.size

    @property
    def centre(self) -> Array:
        return self.place(np.full((1, self.dimension), 0.5))

    def place(self, unit: Array) -> Array:
        low, high, shares = self.low, self.high, np.zeros((len(unit), len(self.ends)))
        shares[:, low < high] = unit
        grain = np.ldexp(_GRAIN, np.frexp([b - a for a, b in self.widest])[1])
        points = np.round(np.where(low < high, low * (1 - shares) + high * shares, 0) / grain) * grain
        return np.where(points <= low + grain, low, np.where(points >= high - grain, high, points))

    def unit(self, points: Array) -> Array:
        sides = self.open
        return np.asarray((points[..., sides] - self.low[sides]) / (self.high - self.low)[sides])

    def holds(self, points: Array) -> Array:
        return np.asarray(((self.low <= points) & (points <= self.high)).all(axis=-1))


class Store:
    """No point is run twice. A value is NaN where the model gave no finite number."""

    def __init__(self, job: Job, target: Node) -> None:
        self._log, self._response = job.log, job.response(target)
        self.names = self._response.inputs
        self._rows: dict[bytes, int] = {}
        self._points, self._values = np.empty((0, len(self.names))), np.empty(0)
        self._outputs: list[Mapping[str, Array]] = []
        self._program: Program | None = None
        self._allowed = np.inf
        if black_box := self._response.black_box:

            def run(columns: Mapping[str, Array]) -> Mapping[str, Array]:
                outputs, count = black_box.run(columns), len(columns[self.names[0]])
                self._outputs.append({n: np.broadcast_to(outputs[n], count) for n in job.model.outputs_of(target)})
                return outputs

            self._response.black_box = replace(black_box, run=run)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def points(self) -> Array:
        return self._points[: len(self)]

    @property
    def values(self) -> Array:
        return self._values[: len(self)]

    @property
    def left(self) -> float:
        return min(self._log.runs_left, self._allowed - len(self))

    def __call__(self, points: Array) -> Array:
        """The new points make one batch. If they are too many, the first are run and `BudgetSpent` is raised."""
        keys = [point.tobytes() for point in points + 0.0]
        new = list({key: row for row, key in enumerate(keys) if key not in self._rows}.values())
        if paid := new[: int(min(self.left, len(new)))]:
            self._add(points[paid], [keys[row] for row in paid])
        if len(paid) < len(new):
            raise BudgetSpent
        return self._values[[self._rows[key] for key in keys]]

    def reuse(self, points: Array) -> None:
        """Add distinct points that cost no run."""
        if len(points):
            self._add(points, [point.tobytes() for point in points + 0.0])

    @contextmanager
    def allowing(self, runs: float) -> Iterator[None]:
        """The block ends when it has spent that many, or the budget."""
        before, self._allowed = self._allowed, min(self._allowed, len(self) + float(np.ceil(runs)))
        with suppress(BudgetSpent):
            yield
        self._allowed = before

    def of(self, node: Node) -> Array:
        """Another quantity of the same outputs, at every stored point."""
        return self._evaluated(Program(node), self.points, self._outputs)

    def switch_to(self, node: Node) -> None:
        self._program = Program(node)
        self.values[:] = np.where(np.isnan(self.values), np.nan, self.of(node))

    def _add(self, points: Array, keys: list[bytes]) -> None:
        start, batches = len(self), len(self._outputs)
        values = self._response(dict(zip(self.names, points.T, strict=True)), len(points))
        if self._program:
            values = np.where(np.isnan(values), np.nan, self._evaluated(self._program, points, self._outputs[batches:]))
        if (end := start + len(points)) > self._values.size:
            self._points = np.resize(self._points, (2 * end, len(self.names)))
            self._values = np.resize(self._values, 2 * end)
        self._points[start:end], self._values[start:end] = points, values
        self._rows.update(zip(keys, range(start, end), strict=True))

    def _evaluated(self, program: Program, points: Array, batches: list[Mapping[str, Array]]) -> Array:
        outputs = {name: np.concatenate([batch[name] for batch in batches]) for name in next(iter(batches), ())}
        return np.broadcast_to(program(dict(zip(self.names, points.T, strict=True)) | outputs), len(points))


class Search:
    """For the least of sign × value in one box."""

    def __init__(self, store: Store, box: Box, sign: int) -> None:
        self.store, self.box, self.sign = store, box, sign
        self.doubt = np.inf if box.dimension else 0.0
        """How far beyond the best run the bound may lie. Infinite until the search has settled."""
        self.paths: list[Array] = []

    def __call__(self, unit: Array) -> Array:
        return self._signed(self.store(self.box.place(unit)))

    def known(self) -> tuple[Array, Array]:
        """The stored points of the box and their signed values, the best first."""
        rows = np.flatnonzero(self.box.holds(self.store.points))
        values = self._signed(self.store.values[rows])
        order = np.argsort(values, kind="stable")
        return self.box.unit(self.store.points[rows[order]]), values[order]

    def best(self) -> tuple[Array, float]:
        points, values = self.known()
        return (points[0], float(values[0])) if values.size else (np.full(self.box.dimension, 0.5), np.inf)

    @property
    def spread(self) -> float:
        """The scale of the values in the box."""
        values = self.store.values[self.box.holds(self.store.points)]
        finite = values[np.isfinite(values)]
        return float(np.ptp(finite) or abs(finite[0]) or 1) if finite.size else 1.0

    def _signed(self, values: Array) -> Array:
        return np.where(np.isnan(values), np.inf, self.sign * values)
