"""An external simulator as one analysis sees it. A point is asked for only if no run answers it."""

from collections.abc import Mapping, Sequence

import numpy as np

from analyses.errors import AnalysisError
from analyses.ledger import Entry, Ledger, Point, marks
from analyses.numerics.arrays import Array, Values
from analyses.numerics.mesh import Mesh, per_run


class Simulator:
    def __init__(
        self, ledger: Ledger, inputs: Sequence[str], outputs: Sequence[str], meshes: Mapping[str, Mesh] | None = None
    ) -> None:
        """`meshes` has the fields among the inputs and the outputs."""
        self._ledger, self._inputs, self._outputs, self.closed = ledger, inputs, outputs, ledger.closed
        meshes = meshes or {}
        self._shapes = {name: (meshes[name].size,) if name in meshes else () for name in (*inputs, *outputs)}
        self._marks = marks({name: meshes[name] for name in inputs if name in meshes})
        fitting = (run for run in ledger.earlier if self._fits(run.inputs) and run.answers(outputs))
        self._earlier = {_key(np.hstack([run.inputs[name] for name in inputs])): run for run in fitting}
        self._used: dict[bytes, Entry] = {}

    def earlier(self) -> dict[str, Array]:
        """The points that cost nothing, by input."""
        runs = self._earlier.values()
        return {
            name: np.reshape([run.inputs[name] for run in runs], (-1, *self._shapes[name])) for name in self._inputs
        }

    def failed_earlier(self, columns: Mapping[str, Array]) -> Array:
        """For some of those points, whether the run failed."""
        return np.array([self._earlier[key].failed for key in self._keys(columns, len(columns[self._inputs[0]]))])

    def cost(self, columns: Mapping[str, Values], count: int) -> int:
        return len(self._missing(self._keys(columns, count)))

    def run(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        keys = self._keys(columns, len(columns[self._inputs[0]]))
        self._used |= {key: self._earlier[key] for key in keys if key in self._earlier}
        if missing := self._missing(keys):
            self._used |= zip(missing, self._ledger.ask([self._point(key) for key in missing]), strict=True)
        return {name: np.array([self._output(self._used[key], name) for key in keys]) for name in self._outputs}

    def numbers(self, *, reused: bool) -> list[int]:
        """Of the runs that were used, in the order of their use."""
        return [run.number for key, run in self._used.items() if (key in self._earlier) == reused]

    def new_runs(self) -> list[Entry]:
        return [run for key, run in self._used.items() if key not in self._earlier]

    def _fits(self, point: Point) -> bool:
        return (
            point.keys() == {*self._inputs, *self._marks}
            and all(point[name] == mark for name, mark in self._marks.items())
            and all(np.shape(point[name]) == self._shapes[name] for name in self._inputs)
        )

    def _point(self, key: bytes) -> Point:
        ends = np.cumsum([np.prod(self._shapes[name], dtype=int) for name in self._inputs])
        parts = zip(self._inputs, np.split(np.frombuffer(key), ends[:-1]), strict=True)
        return {**{name: part.reshape(self._shapes[name]).tolist() for name, part in parts}, **self._marks}

    def _output(self, run: Entry, name: str) -> Array:
        shape = self._shapes[name]
        value = np.full(shape, np.nan) if run.failed else np.array(run.outputs[name])
        if value.shape != shape:
            found, wanted = (f"a list of {one[0]:,}" if one else "one number" for one in (value.shape, shape))
            raise AnalysisError(
                f"Run {run.number} of the simulator has {found} for {name}, where this study expects {wanted}. "
                "If the simulator has changed, give it a new version."
            )
        return value

    def _keys(self, columns: Mapping[str, Values], count: int) -> list[bytes]:
        return [_key(row) for row in np.column_stack([per_run(columns[name], count) for name in self._inputs])]

    def _missing(self, keys: Sequence[bytes]) -> list[bytes]:
        return [key for key in dict.fromkeys(keys) if key not in self._used and key not in self._earlier]


def _key(values: Array) -> bytes:
    return (values.astype(float) + 0.0).tobytes()
