"""Finds the points that a row may mean, when a spreadsheet has rounded its inputs."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from uqweb.simulators.sheets import Row

Values = Mapping[str, float]

COARSEST = 0.01
"""Of an input's largest size. A row that is further from a point needs the point's id."""
_SEARCHED = 20  # inputs, before all are compared
_NOISE = 1e-14  # a spreadsheet keeps 15 digits, and cuts off the rest
_NUMBER = re.compile(r"(\d[\d.,'’\s]*|[.,]\d+)(?:[eEdD]([+−-]?\d{1,3}))?")


def precision(text: str, value: float) -> tuple[int, int]:
    """The significant digits of a cell, and the power of ten of the last."""
    mantissa, exponent = found.groups() if (found := _NUMBER.search(text)) else (repr(value), None)
    if value == 0:
        decimals = len(re.sub(r"^\d*[.,]?", "", mantissa).strip())
        return (0, -400) if exponent else (0, -decimals)
    digits, first = re.sub(r"\D", "", mantissa).lstrip("0"), _magnitude(value)
    count = len(digits)
    if count == first + 1:  # 210000000000 may have been 2.10E+11
        count = max(len(digits.rstrip("0")), min(count, 3))
    return count, first - count + 1


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _slack(value: float, place: int) -> float:
    return 0.5 * 10.0**place + _NOISE * abs(value)


def slack_of(row: Row, point: Values | None = None) -> dict[str, float]:
    """How far each input may lie from what is written. One that is just as in `point` needs none."""
    return {
        name: 0 if point and point.get(name) == value else _slack(value, precision(row.written[name], value)[1])
        for name, value in row.inputs.items()
    }


def misfits(inputs: Values, slack: Values, point: Values) -> list[str]:
    return [name for name, value in inputs.items() if not abs(point.get(name, math.inf) - value) <= slack[name]]


class Matcher:
    """Among the distinct `points`, by key, for the `rows` of one file."""

    def __init__(self, points: Mapping[str, Values], rows: Sequence[Row]) -> None:
        self._points, self._keys = points, list(points)
        self._names = [*dict.fromkeys(name for point in points.values() for name in point)]
        table = [[point.get(name, np.nan) for point in points.values()] for name in self._names]
        self._table = np.reshape(table, (len(self._names), len(points)))
        self._order = np.argsort(self._table)
        self._sorted = np.take_along_axis(self._table, self._order, axis=1)
        self._sizes = dict(zip(self._names, np.nanmax(np.abs(self._table), axis=1, initial=0).tolist(), strict=True))
        self._finest: dict[str, tuple[int, int]] = {}
        for row in rows:
            for name, value in row.inputs.items():
                (digits, place), best = precision(row.written[name], value), self._finest.get(name, (0, 400))
                self._finest[name] = max(digits, best[0]), min(place, best[1])

    def candidates(self, row: Row) -> list[str]:
        """Of several, one may remain: `4` is no rounding of 4.000001 in a column that elsewhere shows such digits."""
        slack = {name: min(far, COARSEST * self._sizes.get(name, 0)) for name, far in slack_of(row).items()}
        found = self.within(row.inputs, slack)
        for name, value in row.inputs.items():
            digits, place = self._finest[name]
            slack[name] = _slack(value, max(place, _magnitude(value) - digits + 1) if value else place)
        closer = [key for key in found if not misfits(row.inputs, slack, self._points[key])]
        return closer if len(closer) == 1 else found

    def within(self, inputs: Values, slack: Values) -> list[str]:
        """The points of just these inputs that lie no further away."""
        if not inputs or not inputs.keys() <= self._sizes.keys():
            return []
        x, far = (np.array([values.get(name, np.nan) for name in self._names]) for values in (inputs, slack))
        spans = (
            order[np.searchsorted(line, value - 2 * reach) : np.searchsorted(line, value + 2 * reach, "right")]
            for order, line, value, reach in zip(self._order, self._sorted, x, far, strict=True)
        )
        near = min(islice(spans, _SEARCHED), key=len)
        others = self._table[:, near].T
        fits = (np.abs(others - x) <= far) | (np.isnan(others) & np.isnan(x))
        return [self._keys[index] for index in near[fits.all(axis=1)]]
