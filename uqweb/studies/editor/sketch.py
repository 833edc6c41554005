"""A p-box or a random field as the paths of a small SVG."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analyses.describe.result import FieldResult
from analyses.numerics.arrays import Array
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
    about: str = "Cumulative probability, rising"
    shades: Sequence[str] = ()
    """Areas that darken where they overlap."""
    marks: str = ""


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
    return Sketch(
        _path([(x, y - 13), (x, y + 13)]), "", f"{rail}Z", *numbers.bounds((low, high), digits=3), [], "A choice"
    )


def field(result: FieldResult) -> Sketch | None:
    """One realisation with the observations: over its 90 % band along a line, or in shades over a plane."""
    points, drawn = np.reshape(result.points, (len(result.points), -1)).T, np.array(result.realisations[0])
    seen, band = np.reshape(result.observed_at, (-1, len(points))).T, np.array(result.band).T
    ups = points[1] if len(points) == 2 else np.r_[drawn, band.ravel()]
    if not (0 < np.ptp(points[0]) < np.inf and np.ptp(ups) < np.inf):
        return None

    def placed(x: Array, y: Array) -> list[tuple[float, float]]:
        x, y = WIDTH * (x - points[0].min()) / np.ptp(points[0]), HEIGHT * (ups.max() - y) / (np.ptp(ups) or 1)
        return list(zip(x.round(1).tolist(), y.round(1).tolist(), strict=True))

    left, right = (f"x = {numbers.number(end, 3)}" for end in (points[0].min(), points[0].max()))
    dots = placed(seen[0], seen[1] if len(seen) == 2 else np.array(result.observed))
    marks = "".join(f"M{x:g} {y:g}h0" for x, y in dots if 0 <= x <= WIDTH and 0 <= y <= HEIGHT)
    bare = Sketch("", "", "", left, right, [], "A realisation of the field,", marks=marks)
    if len(points) == 2:
        return replace(bare, shades=_shades(placed(*points), drawn, result.shape))
    x = points[0][order := np.argsort(points[0])]
    outline = placed(x, band[0, order]) + placed(x, band[1, order])[::-1]
    return replace(bare, upper=_path(placed(x, drawn[order])), band=f"{_path(outline)}Z")


def _shades(centres: list[tuple[float, float]], values: Array, shape: list[int] | None) -> list[str]:
    """For each of a few levels, the cells that reach it."""
    reach = np.array([WIDTH, HEIGHT]) / (np.array(shape) - 1) / 2 if shape else np.array([2, 2])
    low, high = (np.clip(centres + side * reach, 0, [WIDTH, HEIGHT]).round(1) for side in (-1, 1))
    cells = np.array([f"M{a:g} {b:g}H{c:g}V{d:g}H{a:g}Z" for a, b, c, d in np.hstack([low, high])])
    return ["".join(cells[values >= level]) for level in np.linspace(values.min(), values.max(), 6, endpoint=False)]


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
