"""The draws, cut into cells of known mass, with proven limits of the response in each."""

from dataclasses import dataclass, fields

import numpy as np

from analyses.formula import Program
from analyses.numerics.arrays import Array
from analyses.numerics.intervals import Span
from analyses.numerics.scores import log_mass
from analyses.outer.enclosure import Enclosure, ThetaBox
from analyses.outer.limits import Limits
from analyses.search.deep import Cells

_TAIL_STEP = 4.0
_OVERHEAD = 600  # a round of array operations costs as much as so many cells


@dataclass(frozen=True, slots=True)
class Paving:
    """The last axis of each array is the cell."""

    low: Array
    high: Array
    masses: Array
    outer: Array
    """No response of the cell's draws lies beyond this."""
    inner: Array
    """Each of them reaches this. The two close in as the cell is halved."""
    axis: Array
    """Along which to halve it; −1 if that gains nothing."""

    def replaced(self, cells: Array, new: "Paving") -> "Paving":
        keys = (field.name for field in fields(self))
        return Paving(*(np.hstack([np.delete(getattr(self, key), cells, axis=-1), getattr(new, key)]) for key in keys))


class Paver:
    """Bounds the least response of each draw (`side` +1), or the greatest."""

    def __init__(self, formula: Program, enclosure: Enclosure, side: int) -> None:
        self.enclosure, self.side, self._formula = enclosure, side, formula
        self._names = list(enclosure.space.variables)
        self._limits = Limits(Cells(formula, self._names, side))

    @property
    def work(self) -> int:
        """Cells times the steps that each takes."""
        return self._limits.spent * (len(self._formula.steps) + len(self._names))

    def whole(self, theta: ThetaBox) -> Paving:
        everything = np.full((self.enclosure.space.dimension, 1), np.inf)
        return self._paved(-everything, everything, theta, np.array([-self.side * np.inf]))

    def renewed(self, paving: Paving, cells: Array, theta: ThetaBox) -> Paving:
        """With these cells bounded again, for a smaller box of unknowns."""
        return paving.replaced(
            cells, self._paved(paving.low[:, cells], paving.high[:, cells], theta, paving.outer[cells])
        )

    def halved(self, paving: Paving, cells: Array, theta: ThetaBox) -> Paving:
        low, high, axis = paving.low[:, cells], paving.high[:, cells], paving.axis[cells]
        cut = np.arange(len(low))[:, None] == axis
        middle = self._middles(low, high)
        low, high = np.hstack([low, np.where(cut, middle, low)]), np.hstack([np.where(cut, middle, high), high])
        return paving.replaced(cells, self._paved(low, high, theta, np.tile(paving.outer[cells], 2)))

    @np.errstate(all="ignore")
    def _paved(self, low: Array, high: Array, theta: ThetaBox, known: Array) -> Paving:
        sides = self.enclosure.sides(Span(low, high), theta)
        limit, reach = self._limits.least(sides)
        self._limits.spent += _OVERHEAD
        limit = np.maximum(limit, self.side * known)
        masses, axis = np.exp(log_mass(low, high).sum(axis=0)), self._axes(sides, np.minimum(high - low, 100))
        return Paving(low, high, masses, self.side * limit, self.side * np.maximum(reach, limit), axis)

    def _axes(self, sides: Array, widths: Array) -> Array:
        """The row of u that moves the response most. Where that has no limit, the widest row."""
        slopes = self._formula.slopes(dict(zip(self._names, map(Span, sides[0, 0], sides[1, 1]), strict=True)))[1]
        moves = np.where(sides[:, 1] > sides[:, 0], sides[:, 1] - sides[:, 0], 0).max(axis=0)
        effects = np.zeros_like(widths)
        for name, move in zip(self._names, moves, strict=True):
            rows, effect = self.enclosure.axes[name], move * (np.maximum(*map(np.abs, slopes[name])) + 1e-200)
            effect = np.where(np.isfinite(effect), effect / widths[rows].sum(axis=0), 1e300)
            effects[rows] += np.where(move > 0, effect, 0) * widths[rows]
        effects[widths < 1e-7] = 0
        return np.where(effects.any(axis=0), effects.argmax(axis=0), -1)

    @np.errstate(invalid="ignore")
    def _middles(self, low: Array, high: Array) -> Array:
        open_low, open_high = np.isinf(low), np.isinf(high)
        middles = np.select(
            [open_low & open_high, open_low, open_high], [0.0, high - _TAIL_STEP, low + _TAIL_STEP], (low + high) / 2
        )
        for row, edges in self.enclosure.steps.items():
            if edges.size:
                between = np.searchsorted(edges, low[row], side="right") + np.searchsorted(edges, high[row]) - 1
                middles[row] = edges[np.clip(between // 2, 0, edges.size - 1)]
        return middles
