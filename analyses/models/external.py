"""An external simulator as one analysis sees it. A point is asked for only if no run answers it."""

from collections.abc import Mapping, Sequence

import numpy as np

from analyses.ledger import Entry, Ledger, key_of
from analyses.numerics.arrays import Array, Values

Key = tuple[tuple[str, float], ...]


class Simulator:
    def __init__(self, ledger: Ledger, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        self._ledger, self._inputs, self._outputs, self.closed = ledger, inputs, outputs, ledger.closed
        fitting = (run for run in ledger.earlier if run.inputs.keys() == set(inputs) and run.answers(outputs))
        self._earlier = {key_of(run.inputs): run for run in fitting}
        self._used: dict[Key, Entry] = {}

    def earlier(self) -> dict[str, Array]:
        """The points that cost nothing, by input."""
        return {name: np.array([run.inputs[name] for run in self._earlier.values()]) for name in self._inputs}

    def failed_earlier(self, columns: Mapping[str, Array]) -> Array:
        """For some of those points, whether the run failed."""
        return np.array([self._earlier[key].failed for key in self._keys(columns, len(columns[self._inputs[0]]))])

    def cost(self, columns: Mapping[str, Values], count: int) -> int:
        return len(self._missing(self._keys(columns, count)))

    def run(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        keys = self._keys(columns, len(columns[self._inputs[0]]))
        self._used |= {key: self._earlier[key] for key in keys if key in self._earlier}
        if missing := self._missing(keys):
            points = [{name: dict(key)[name] for name in self._inputs} for key in missing]
            self._used |= zip(missing, self._ledger.ask(points), strict=True)
        runs = [self._used[key] for key in keys]
        return {name: np.array([np.nan if run.failed else run.outputs[name] for run in runs]) for name in self._outputs}

    def numbers(self, *, reused: bool) -> list[int]:
        """Of the runs that were used, in the order of their use."""
        return [run.number for key, run in self._used.items() if (key in self._earlier) == reused]

    def new_runs(self) -> list[Entry]:
        return [run for key, run in self._used.items() if key not in self._earlier]

    def _keys(self, columns: Mapping[str, Values], count: int) -> list[Key]:
        rows = np.transpose([np.broadcast_to(columns[name], count) for name in self._inputs]).tolist()
        return [key_of(dict(zip(self._inputs, row, strict=True))) for row in rows]

    def _missing(self, keys: Sequence[Key]) -> list[Key]:
        return [key for key in dict.fromkeys(keys) if key not in self._used and key not in self._earlier]
