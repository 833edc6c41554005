"""The extreme of a response over one box. For a formula, bisection with intervals also proves how far off it can be."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analyses.formula import Program
from analyses.models.response import Response
from analyses.numerics import intervals as iv
from analyses.numerics.arrays import Array, between
from analyses.numerics.minimise import Effort, minimise, screening_points
from analyses.search.boxes import LOWER

_THOROUGH = Effort(points=2048, starts=16, steps=200)
_CELLS_A_ROUND = 2048
_MOST_WORK = 4_000_000  # cells times steps of the formula


@dataclass(frozen=True, slots=True)
class Optimum:
    value: float
    """NaN if no point had a value."""
    point: dict[str, float]
    failed: bool
    limit: float
    """No value lies beyond this. Infinite where nothing is proven."""


@np.errstate(invalid="ignore")
def optimum(response: Response, box: Mapping[str, tuple[float, float]], sign: int) -> Optimum:
    names = list(box)
    low, high = np.array([box[name] for name in names], dtype=float).reshape(-1, 2).T[:, :, None]

    def signed(rows: Array, x: Array) -> Array:
        return sign * response(dict(zip(names, x, strict=True)), rows.size)

    best = minimise(signed, low, high, _THOROUGH)
    value, point, failed, limit = best.value[0], best.point[:, 0], bool(best.failed[0]), -np.inf
    if formula := response.formula:
        probes = between(low, high, screening_points(len(names), 16))
        probed = signed(np.arange(probes.shape[1]), probes)
        tolerance = 1e-4 * np.max(probed - value, where=np.isfinite(probed - value), initial=0)
        width, limits = np.where(high > low, high - low, np.inf), _limits(formula, names, low, high, sign)[0]
        for _ in range(min(200, _MOST_WORK // (_CELLS_A_ROUND * len(formula.steps)) + 20)):
            order = np.argsort(limits)
            split = order[: min(_CELLS_A_ROUND // 2, np.count_nonzero(limits < value - tolerance))]
            if not split.size or not np.any(high > low):
                break
            halves = _halves(low[:, split], high[:, split], width)
            new_limits, *cells = _limits(formula, names, *halves, sign)
            middles = (cells[0] + cells[1]) / 2
            found = signed(new_limits, middles)
            failed |= bool(np.isnan(found).any())
            if np.any(found < value):
                value, point = np.nanmin(found), middles[:, np.nanargmin(found)]
            rest = order[split.size :]
            low, high = np.hstack([low[:, rest], cells[0]]), np.hstack([high[:, rest], cells[1]])
            limits = np.append(limits[rest], new_limits)
        limit = min(limits.min(), value)
    found_at = dict(zip(names, point.tolist(), strict=True))
    return Optimum(float(sign * value) if np.isfinite(value) else np.nan, found_at, failed, float(sign * limit))


def _halves(low: Array, high: Array, width: Array) -> tuple[Array, Array]:
    cut = np.arange(len(low))[:, None] == ((high - low) / width).argmax(axis=0)
    middle = (low + high) / 2
    return np.hstack([low, np.where(cut, middle, low)]), np.hstack([np.where(cut, middle, high), high])


@np.errstate(all="ignore")
def _limits(formula: Program, names: list[str], low: Array, high: Array, sign: int) -> tuple[Array, Array, Array]:
    """Proven lower limits of sign × response in cells, and the faces of the cells that hold those least values.

    Each is the better of the plain enclosure and the mean-value form, which tames repeated variables.
    """
    values, slopes = formula.slopes({name: iv.Span(a, b) for name, a, b in zip(names, low, high, strict=True)})
    middle, low, high = (low + high) / 2, low.copy(), high.copy()
    linear = formula.enclose({name: iv.point(x) for name, x in zip(names, middle, strict=True)})
    for i, name in enumerate(names):
        linear = iv.add(linear, iv.multiply(slopes[name], iv.outward(low[i] - middle[i], high[i] - middle[i])))
        rising, falling = (slopes[name].low >= 0, slopes[name].high <= 0)[::sign]
        high[i] = np.where(values.is_defined & rising, low[i], high[i])
        low[i] = np.where(values.is_defined & falling, high[i], low[i])
    plain, refined = (span.low if sign == LOWER else -span.high for span in (values, linear))
    return np.broadcast_to(np.where(values.is_defined, np.fmax(plain, refined), -np.inf), low.shape[1:]), low, high
