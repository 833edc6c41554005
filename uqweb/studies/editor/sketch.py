"""A p-box as the paths of a small SVG."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from analyses.results import Curve, Envelope
from frontend.summaries import numbers

WIDTH, HEIGHT = 160, 44
TAIL = 0.002


@dataclass(frozen=True, slots=True)
class Sketch:
    upper: str
    lower: str
    band: str
    left: str
    right: str
    """The values at the two ends of the plot."""
    levels: list[str]
    """The bands of the higher α-levels."""


def sketch(envelope: Envelope, levels: Iterable[Envelope] = ()) -> Sketch | None:
    upper, lower = envelope.upper, envelope.lower
    if not (upper.x and lower.x):
        return None
    start = upper.x[min(int(np.searchsorted(upper.p, TAIL)), len(upper.x) - 1)]
    stop = lower.x[min(int(np.searchsorted(lower.p, 1 - TAIL)), len(lower.x) - 1)]
    start, stop = sorted((start, stop))
    margin = (stop - start) * 0.08 or abs(start) * 0.1 or 1
    start, stop = start - margin, stop + margin
    if not 0 < stop - start < np.inf:
        return None
    above, below = _points(upper, start, stop), _points(lower, start, stop)
    left, right = numbers.bounds((start + margin, stop - margin), digits=2)
    inner = [_band(level, start, stop) for level in levels if level.upper.x and level.lower.x]
    return Sketch(_path(above), _path(below), _band(envelope, start, stop), left, right, inner)


def choice(bounds: Sequence[float], value: float) -> Sketch | None:
    """A design input: its bounds as a rail, with a mark at its value."""
    low, high = bounds
    if not 0 < high - low < np.inf:
        return None
    x, y = round(WIDTH * (value - low) / (high - low), 1), HEIGHT * 0.6
    rail = _path([(0, y - 4), (WIDTH, y - 4), (WIDTH, y + 4), (0, y + 4)])
    return Sketch(_path([(x, y - 13), (x, y + 13)]), "", f"{rail}Z", *numbers.bounds((low, high), digits=3), [])


def _band(envelope: Envelope, start: float, stop: float) -> str:
    return f"{_path(_points(envelope.upper, start, stop) + _points(envelope.lower, start, stop)[::-1])}Z"


@np.errstate(over="ignore")
def _points(curve: Curve, start: float, stop: float) -> list[tuple[float, float]]:
    x = np.clip((np.array(curve.x) - start) / (stop - start), 0, 1) * WIDTH
    y = (1 - np.array(curve.p)) * HEIGHT
    points = zip(np.r_[0, x, WIDTH], np.r_[y[0], y, y[-1]], strict=True)
    return list(dict.fromkeys((round(2 * x) / 2, round(4 * y) / 4) for x, y in points))


def _path(points: list[tuple[float, float]]) -> str:
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in points)
