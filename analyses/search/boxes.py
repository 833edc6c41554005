"""The least or greatest response in the box of each draw.

For a formula, interval slopes first fix every side along which the response surely rises or falls: over the hull of
all boxes, then box by box. For a learnt surrogate, probes do. What is left is searched.
A search can only miss an extreme, so it is audited.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analyses.inputs.space import Boxes
from analyses.log import Log
from analyses.models.response import Response
from analyses.numerics import intervals as iv
from analyses.numerics.arrays import Array
from analyses.numerics.intervals import Span
from analyses.numerics.mesh import per_run
from analyses.numerics.minimise import Effort, Minimum, minimise
from analyses.search.deep import search_deeply

LOWER, UPPER = 1, -1
"""The sign that turns each extreme into a minimum."""

_BLOCK = 2**13
_EFFORTS = (Effort(), Effort().times(4), Effort().times(16))
_ON_A_SURROGATE = Effort(points=4, starts=1, steps=10)
_MOST_HOLLOWS = 12


@dataclass(frozen=True, slots=True)
class Extreme:
    value: Array
    """Over the points that have a value; NaN where none has."""
    failed: Array
    """Whether some point of the box has no value."""
    sign: int

    @property
    def cautious(self) -> Array:
        """With a failed point taken as beyond every value."""
        return np.where(self.failed, -self.sign * np.inf, self.value)


class BoxSearch:
    def __init__(self, response: Response) -> None:
        self.response, self.effort = response, _EFFORTS[0]
        self.searched = 0
        """How many boxes slopes alone did not settle."""
        self._probes = bool(response.black_box and response.black_box.thrift > 1)
        if self._probes:
            self.effort = _ON_A_SURROGATE
        self._hollows: dict[int, list[dict[str, float]]] = {LOWER: [], UPPER: []}
        """Points that the audit found and the ordinary search missed."""
        self._hull: dict[str, Span] = {}
        self._rising: dict[str, bool] = {}

    def extreme(self, boxes: Boxes, count: int, sign: int, settle_at: float | None = None) -> Extreme:
        """With `settle_at`, a value need only be on the right side of that number: above it, or not."""
        rising = self._probed(boxes, count) if self._probes else self._directions(boxes)
        boxes = {
            name: (ends[rising[name] == (sign == UPPER)],) * 2 if name in rising else ends
            for name, ends in boxes.items()
        }
        if all(low is high for low, high in boxes.values()):
            values = self.response({name: low for name, (low, _) in boxes.items()}, count)
            return Extreme(values, np.isnan(values), sign)
        value, failed = np.empty(count), np.empty(count, dtype=bool)
        for start in range(0, count, _BLOCK):
            rows = slice(start, start + _BLOCK)
            least = self._least(_rows(boxes, rows), value[rows].size, sign, settle_at)
            value[rows], failed[rows] = np.where(np.isinf(least.value), np.nan, sign * least.value), least.failed
        return Extreme(value, failed, sign)

    def audit(self, boxes: Boxes, count: int, sign: int, log: Log) -> bool:
        """Search a few boxes far harder, and say whether the ordinary search had to change.

        A point that it missed is offered to every later box. If that does not do, its effort is raised.
        """
        searched, found = self.searched, self.extreme(boxes, count, sign)
        if self.searched == searched and (not self._probes or all(low is high for low, high in boxes.values())):
            return False
        deep = search_deeply(self.response, boxes, count, sign, self.effort.times(10))
        values = deep.value[np.isfinite(deep.value)]
        scale = (np.median(np.abs(values - np.median(values))) or np.abs(values).max()) if values.size else 0

        def shortfalls(found: Extreme) -> Array:
            gap = np.where(deep.failed & ~found.failed, np.inf, np.nan_to_num(sign * found.value - deep.value))
            return np.where(gap > 0.01 * scale, gap, 0)

        missed, changed = shortfalls(found), False
        if self._probes and np.count_nonzero(missed) > 0.03 * count:
            self._probes, self.effort = False, _EFFORTS[0]
            missed, changed = shortfalls(self.extreme(boxes, count, sign)), True
        elif self._probes:
            return False
        while missed.any() and len(self._hollows[sign]) < _MOST_HOLLOWS:
            self._hollows[sign].append(deep.at(int(missed.argmax()), failure_first=bool(np.isinf(missed.max()))))
            before, missed = np.count_nonzero(missed), shortfalls(self.extreme(boxes, count, sign))
            if np.count_nonzero(missed) == before - 1 and count > 50 and before <= 0.01 * count:
                self._hollows[sign].pop()  # an odd box, not a pattern
                break
            changed = True
        while (misses := np.count_nonzero(missed)) > 0.01 * count and self.effort != _EFFORTS[-1]:
            self.effort, changed = _EFFORTS[_EFFORTS.index(self.effort) + 1], True
            missed = shortfalls(self.extreme(boxes, count, sign))
        if misses > 0.01 * count:
            log.warn(
                "The model is so rugged within the inputs' intervals that a harder search still found further "
                "extremes. The true bounds may be wider. Narrow the intervals, or smooth the model.",
                caveat="the search may have missed extremes",
                converged=False,
            )
        return changed

    def lessons(self) -> dict[str, Any]:
        """What the audits have taught it, as plain data."""
        return {"effort": asdict(self.effort), "probes": self._probes, "hollows": list(self._hollows.values())}

    def learn(self, lessons: dict[str, Any]) -> None:
        """Search from now on as the one that gave these lessons."""
        self.effort, self._probes = Effort(**lessons["effort"]), lessons["probes"]
        self._hollows = dict(zip(self._hollows, map(list, lessons["hollows"]), strict=True))

    def _directions(self, boxes: Boxes) -> dict[str, bool]:
        """For each side along which the response is monotone over the hull of all boxes, whether it rises.

        The largest hull on which all sides were monotone is kept, since the next boxes mostly lie within it.
        """
        sides = [name for name, (low, high) in boxes.items() if low is not high]
        if not sides or not self.response.formula:
            return {}
        hull = {name: Span(np.min(low), np.max(high)) for name, (low, high) in boxes.items()}
        joined = {name: iv.hull(span, self._hull.get(name, span)) for name, span in hull.items()}
        if joined == self._hull:
            return self._rising
        for spans in (joined, hull) if self._hull else (hull,):
            values, slopes = self.response.formula.slopes(spans)
            monotone = [name for name in sides if slopes[name].low >= 0 or slopes[name].high <= 0]
            rising = {name: bool(slopes[name].low >= 0) for name in monotone if np.isfinite(values).all()}
            if len(rising) == len(sides):
                self._hull, self._rising = spans, rising
                break
        return rising

    def _probed(self, boxes: Boxes, count: int) -> dict[str, bool]:
        """The same for a smooth surrogate, from three points along each side of a sample of the boxes."""
        sides = [name for name, (low, high) in boxes.items() if low is not high]
        if not sides or not count:
            return {}
        rng = np.random.default_rng(count)
        rows = rng.integers(count, size=int(np.clip(count // 64, 24, 256)))
        fields = {name: per_run(low, count)[rows] for name, (low, _) in boxes.items() if np.ndim(low) > 1}
        numbers = {name: box for name, box in boxes.items() if name not in fields}
        ends = {name: np.array([np.broadcast_to(end, count)[rows] for end in box]) for name, box in numbers.items()}
        shape = len(sides), 3, rows.size
        points = {
            name: np.broadcast_to(low + rng.integers(3, size=rows.size) / 2 * (high - low), shape).copy()
            for name, (low, high) in ends.items()
        }
        for index, name in enumerate(sides):
            points[name][index] = np.linspace(ends[name][0], ends[name][1], 3)
        columns = {name: np.tile(x, (3 * len(sides), 1)) for name, x in fields.items()}
        columns |= {name: x.ravel() for name, x in points.items()}
        values = self.response(columns, math.prod(shape)).reshape(shape)
        steps = np.diff(values, axis=1)
        slack = 0.005 * np.abs(steps).sum(axis=(0, 1))
        rises, falls = ((way * steps >= -slack).all(axis=(1, 2)) for way in (1, -1))
        return {name: bool(steps[i].sum() >= 0) for i, name in enumerate(sides) if rises[i] or falls[i]}

    def _least(self, boxes: Boxes, count: int, sign: int, settle_at: float | None) -> Minimum:
        names = [name for name, (low, high) in boxes.items() if low is not high]
        points = {name: low for name, (low, high) in boxes.items() if low is high}
        low, high = (np.array([np.broadcast_to(boxes[name][end], count) for name in names]) for end in (0, 1))
        enough = enough_for(sign, settle_at)
        if self.response.formula:
            self._fix_sides(names, points, low, high, sign, np.inf if settle_at is None else enough)
        self.searched += int(np.count_nonzero((low < high).any(axis=0)))

        def signed(rows: Array, x: Array) -> Array:
            return sign * self.response.beside(points, rows, dict(zip(names, x, strict=True)))

        least = minimise(signed, low, high, self.effort, enough)
        open_rows = np.flatnonzero((low < high).any(axis=0) & (least.value > enough))
        for hollow in self._hollows[sign]:
            offer = np.array([[hollow[name]] for name in names])
            offered = signed(open_rows, np.clip(offer, low[:, open_rows], high[:, open_rows]))
            least.value[open_rows] = np.fmin(least.value[open_rows], offered)
            least.failed[open_rows] |= np.isnan(offered)
        return least

    def _fix_sides(
        self, names: list[str], points: dict[str, Array], low: Array, high: Array, sign: int, out_of_reach: float
    ) -> None:
        """Shrink the boxes in place to the faces that hold their extremes."""
        assert self.response.formula
        spans = {name: Span(low[i], high[i]) for i, name in enumerate(names)}
        values, slopes = self.response.formula.slopes(spans | {name: iv.point(x) for name, x in points.items()})
        defined = np.isfinite(values.low) & np.isfinite(values.high)
        settled = (values.low if sign == LOWER else -values.high) > out_of_reach
        directions = [(slopes[name].low >= 0, slopes[name].high <= 0)[::sign] for name in names]
        for i, (rising, falling) in enumerate(directions):
            high[i] = np.where(defined & (rising | (settled & ~falling)), low[i], high[i])
            low[i] = np.where(defined & falling, high[i], low[i])


def enough_for(sign: int, settle_at: float | None) -> float:
    """The value of sign × response that settles a box: one point at or below `settle_at`, or one above it."""
    if settle_at is None:
        return -np.inf
    return settle_at if sign == LOWER else float(np.nextafter(-settle_at, -np.inf))


def _rows(boxes: Boxes, rows: slice) -> Boxes:
    part = {}
    for name, (low, high) in boxes.items():
        first = low[rows] if np.ndim(low) else low
        part[name] = first, first if low is high else high[rows] if np.ndim(high) else high
    return part
