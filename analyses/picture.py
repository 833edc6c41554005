"""The picture of one run of a built-in model. It is of a run that the analysis made anyway, so it changes no number."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analyses.context import Piece
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.results import Picture

Plain = dict[str, Any]
_KEY = "pictured"
_DIGITS = 5


class Witness:
    """Remembers the most severe run of a job, also across its checkpoints and the pieces that run elsewhere."""

    def __init__(self, job: Job) -> None:
        self._model, self._context, self._seen = job.model, job.context, dict[str, Any]()
        if (box := job.model.black_box) and box.portrait:
            self._box, self._portrait = box, box.portrait
            job.model = job.model.with_black_box(replace(box, run=self._run, unwatched=box))
            job.context = replace(job.context, map=self._map, checkpoint=self._checkpoint, resume=self._resume)

    @np.errstate(all="ignore")
    def picture(self) -> Picture | None:
        if not self._seen:
            return None
        point, portrait = self._seen["point"], self._portrait
        return Picture(
            model=self._model.spec.builtin or "",
            output=portrait.output,
            unit=self._model.units.get(portrait.output),
            greatest=portrait.greatest,
            value=self._seen["value"],
            inputs={name: value for name, value in point.items() if not np.ndim(value)},
            data=_plain(portrait.draw({name: np.array([value]) for name, value in point.items()})),
        )

    def _run(self, columns: Mapping[str, Array]) -> Mapping[str, Array]:
        outputs = self._box.run(columns)
        values = outputs[self._portrait.output]
        if (rows := np.flatnonzero(np.isfinite(values))).size:
            row = rows[self._severity(values[rows]).argmax()]
            given = {name: np.atleast_1d(columns[name]) for name in self._box.inputs or ()}
            point = {name: column[row % len(column)].astype(float).tolist() for name, column in given.items()}
            self._note({"value": float(values[row]), "point": point})
        return outputs

    def _severity(self, values: Any) -> Any:
        return values if self._portrait.greatest else -values

    def _note(self, run: Plain | None) -> None:
        if run and (not self._seen or self._severity(run["value"]) > self._severity(self._seen["value"])):
            self._seen = run

    def _map(self, pieces: Sequence[Piece], compute: Callable[[Piece], Any]) -> list[Any]:
        outcomes = self._context.map(pieces, lambda piece: compute(piece) | {_KEY: self._seen})
        for outcome in outcomes:
            self._note(outcome.get(_KEY))
        return outcomes

    def _checkpoint(self, name: str, state: Plain) -> None:
        self._context.checkpoint(name, state | {_KEY: self._seen})

    def _resume(self, name: str) -> Plain | None:
        if not (state := self._context.resume(name)):
            return None
        self._note(state.get(_KEY))
        return {key: value for key, value in state.items() if key != _KEY}


def _plain(drawn: Any) -> Any:
    """Arrays as lists, with the digits that a drawing needs and None for what is not finite."""
    match drawn:
        case Mapping():
            return {key: _plain(part) for key, part in drawn.items()}
        case np.ndarray() | np.generic():
            return _plain(drawn.tolist())
        case list() | tuple():
            return [_plain(part) for part in drawn]
        case float():
            return float(f"{drawn:.{_DIGITS}g}") if np.isfinite(drawn) else None
    return drawn
