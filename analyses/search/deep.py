"""A thorough search of a few boxes. For a formula, bisection with intervals finds what is too narrow for any sampling,
and proves how far off the result can be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyses.formula import Program
from analyses.inputs.space import Boxes
from analyses.models.response import Response
from analyses.numerics import intervals as iv
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import Effort, Minimum, Objective, minimise

_CELLS_A_ROUND = 1024
_MOST_WORK = 2_000_000  # cells times steps of the formula


@dataclass(frozen=True, slots=True)
class Finding:
    """The least of sign × response in each box. Points have a row for each of `names`."""

    names: Sequence[str]
    value: Array
    """Infinite where no point had a value."""
    point: Array
    failed: Array
    failed_point: Array
    limit: Array
    """No value lies below this; minus infinity where nothing is proven."""

    def at(self, box: int, *, failure_first: bool = False) -> dict[str, float]:
        points = self.failed_point if failure_first and self.failed[box] else self.point
        return dict(zip(self.names, points[:, box].tolist(), strict=True))


@np.errstate(all="ignore")
def search_deeply(
    response: Response, boxes: Boxes, count: int, sign: int, effort: Effort, enough: float = -np.inf
) -> Finding:
    """With a finite `enough`, a box is done once it is known whether its least value reaches that."""
    fields = {name: ends[0] for name, ends in boxes.items() if np.ndim(ends[0]) > 1}
    names = [name for name in boxes if name not in fields]
    low, high = (np.array([np.broadcast_to(boxes[n][end], count) for n in names]).reshape(-1, count) for end in (0, 1))
    failed, failed_point, greatest = np.zeros(count, dtype=bool), low.copy(), np.full(count, -np.inf)

    def signed(rows: Array, x: Array) -> Array:
        values = sign * response.beside(fields, rows, dict(zip(names, x, strict=True)))
        undefined = np.isnan(values)
        failed[rows[undefined]], failed_point[:, rows[undefined]] = True, x[:, undefined]
        np.fmax.at(greatest, rows, values)
        return values

    best = minimise(signed, low, high, effort, enough)
    limit = np.full(count, -np.inf)
    if response.formula:
        tolerance = 1e-4 * np.nan_to_num(greatest - best.value, neginf=0) + 1e-13 * np.abs(best.value)
        found = Minimum(best.value, best.point, failed)
        limit = bisect_cells(Cells(response.formula, names, sign), signed, low, high, found, tolerance, enough)
    limit = np.where((low < high).any(axis=0), limit, best.value)
    return Finding(names, best.value, best.point, failed, failed_point, limit)


@dataclass(frozen=True, slots=True)
class Cells:
    formula: Program
    names: Sequence[str]
    sign: int

    def limits(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """Proven lower limits in cells, and the faces of the cells that hold their least values.

        Each is the better of the plain enclosure and the mean-value form, which tames repeated variables.
        """
        values, slopes = self.formula.slopes(dict(zip(self.names, map(iv.Span, low, high), strict=True)))
        middle, low, high = (low + high) / 2, low.copy(), high.copy()
        linear = self.formula.enclose(dict(zip(self.names, map(iv.point, middle), strict=True)))
        for i, name in enumerate(self.names):
            if np.any(low[i] < high[i]):
                reach = iv.outward(low[i] - middle[i], high[i] - middle[i])
                linear = iv.add(linear, iv.multiply(slopes[name], reach))
                rising, falling = (slopes[name].low >= 0, slopes[name].high <= 0)[:: self.sign]
                high[i] = np.where(values.is_defined & rising, low[i], high[i])
                low[i] = np.where(values.is_defined & falling, high[i], low[i])
        plain, refined = (span.low if self.sign > 0 else -span.high for span in (values, linear))
        return np.where(values.is_defined, np.fmax(plain, refined), np.full(low.shape[1], -np.inf)), low, high


def bisect_cells(
    cells: Cells,
    signed: Objective,
    low: Array,
    high: Array,
    best: Minimum,
    tolerance: Array,
    enough: float = -np.inf,
    rounds: int = 0,
) -> Array:
    """Improve `best` in place by halving the most promising cells of each box, and give each box's proven limit."""
    count = low.shape[1]
    width, proven = np.where(high > low, high - low, np.inf), np.full(count, np.inf)
    box = np.flatnonzero((low < high).any(axis=0))
    limits, low, high = cells.limits(low[:, box], high[:, box])
    for _ in range(rounds or int(np.clip(_MOST_WORK / (_CELLS_A_ROUND * len(cells.formula.steps)), 30, 120))):
        is_open = limits < best.value[box] - tolerance[box]
        if enough > -np.inf:
            is_open = (limits <= enough) & (best.value[box] > enough) & ~best.failed[box]
        is_open &= ~(best.failed[box] & np.isinf(limits))  # the undefined part of this box is known
        np.minimum.at(proven, box[~is_open], limits[~is_open])
        order = np.flatnonzero(is_open)[np.lexsort((limits[is_open], box[is_open]))]
        box, limits, low, high = box[order], limits[order], low[:, order], high[:, order]
        if not box.size:
            break
        split = np.arange(box.size) - np.searchsorted(box, box) < max(2, _CELLS_A_ROUND // np.unique(box).size)
        owners = np.tile(box[split], 2)
        new_limits, new_low, new_high = cells.limits(*_halves(low[:, split], high[:, split], width[:, box[split]]))
        middles = (new_low + new_high) / 2
        values = signed(owners, middles)
        better = np.flatnonzero(values < best.value[owners])
        better = better[np.argsort(-values[better])]  # the last write wins
        best.value[owners[better]], best.point[:, owners[better]] = values[better], middles[:, better]
        new_limits = np.where((new_low < new_high).any(axis=0), new_limits, np.fmax(values, new_limits))
        box, limits = np.append(box[~split], owners), np.append(limits[~split], new_limits)
        low, high = np.hstack([low[:, ~split], new_low]), np.hstack([high[:, ~split], new_high])
    np.minimum.at(proven, box, limits)
    return np.asarray(np.minimum(proven, best.value))


def _halves(low: Array, high: Array, width: Array) -> tuple[Array, Array]:
    cut = np.arange(len(low))[:, None] == ((high - low) / width).argmax(axis=0)
    middle = (low + high) / 2
    return np.hstack([low, np.where(cut, middle, low)]), np.hstack([np.where(cut, middle, high), high])
