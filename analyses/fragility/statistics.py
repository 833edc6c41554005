"""What is read from a curve, as one row of numbers, and its bounds over the unknowns.

A row holds the probability at each point, the logarithm of the median, and the dispersion. Values have a row for the
lower and one for the upper bound. Bands have an estimate and a 95 % interval for each: shape (2, 3, n).
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.design.maps.surface import HIGH, LOW
from analyses.numerics.arrays import Array
from analyses.search.unknowns import UnknownSearch

MEDIAN, DISPERSION = -2, -1
RESAMPLES = 200
_LEVELS = np.array([0.16, 0.5, 0.84])
_JUMP = 2.0  # in the normal score
_SEARCHED = 7  # points of a curve


def lattice(low: float, high: float, least: int) -> Array:
    """At least this many even points within the range. They are round, so they give no run away."""
    step = 2.0 ** np.floor(np.log2((high - low) / least))
    return np.asarray(np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step)


def interpolated(points: Array, nodes: Array, pf: Array, way: int = 0) -> Array:
    """Straight in the normal score, as a lognormal curve is; next to 0 and 1, straight in the probability.

    Where the curve jumps from one node to the next, it may do so anywhere between. A `way` of −1 or 1 gives the
    least or the most that it may then be.
    """
    inside = np.interp(points, nodes, 1.0 * ((pf > 0) & (pf < 1))) == 1
    scores = ndtri(np.clip(pf, 1e-300, 1 - 1e-16))
    curve = np.where(inside, ndtr(np.interp(points, nodes, scores)), np.interp(points, nodes, pf))
    if not way:
        return curve
    jumps = (np.abs(np.diff(scores)) > _JUMP) & (np.abs(np.diff(pf)) > 0.1)
    gap = (np.searchsorted(nodes, points) - 1).clip(0, nodes.size - 2)
    return np.where(jumps[gap] & ~np.isin(points, nodes), way * np.maximum(way * pf[gap], way * pf[gap + 1]), curve)


def marks(grid: Array, pf: Array) -> Array:
    """Where a curve passes 0.16, 0.5 and 0.84; infinite if it does not. A curve with dips is sorted to rise."""
    low, high = np.minimum(pf[:-1], pf[1:]), np.maximum(pf[:-1], pf[1:])
    below = np.clip((_LEVELS[:, None] - low) / np.maximum(high - low, 1e-12), 0, 1) @ np.diff(grid)
    return np.where(pf.max() < _LEVELS, np.inf, np.where(pf.min() > _LEVELS, -np.inf, grid[0] + below))


def lognormal_marks(a: float, b: float) -> Array:
    """Of Φ(a + b x): the median, and one dispersion to each side."""
    return (np.array([-1, 0, 1]) - a) / b if b > 0 else np.full(3, -np.inf if a == np.inf else np.inf)


@np.errstate(invalid="ignore")
def values_of(pf: Sequence[Array], passed: Sequence[Array]) -> Array:
    """From the lower and the upper curve, and their marks. The dispersions hold for every curve between the two."""
    early, late = np.sort(passed, axis=0)
    dispersion = np.fmax((early[2] - late[0]) / 2, 0), np.fmin((late[2] - early[0]) / 2, np.inf)
    return np.column_stack([np.sort(pf, axis=0), [early[1], late[1]], dispersion])


def read(grid: Array, curves: Sequence[Array] | Array) -> Array:
    """The values of a lower and an upper curve, whose last points are the grid."""
    return values_of(list(curves), [marks(grid, curve[-grid.size :]) for curve in curves])


def bands_of(values: Array, resampled: Sequence[Array]) -> Array:
    low, high = np.quantile(resampled, [0.025, 0.975], axis=0, method="inverted_cdf")
    return np.stack([values, np.minimum(low, values), np.maximum(high, values)], axis=1)


def widened(bands: Array, interval: Array) -> Array:
    """So that the error of the first statistics also holds these intervals, of shape (2, 2, n)."""
    bands, some = bands.copy(), slice(interval.shape[-1])
    bands[:, LOW, some] = np.minimum(bands[:, LOW, some], interval[:, 0])
    bands[:, HIGH, some] = np.maximum(bands[:, HIGH, some], interval[:, 1])
    return bands


@np.errstate(invalid="ignore")
def with_doubt(bands: Array, others: Sequence[Array]) -> Array:
    """Add how far the values lie from the first of `others` on the rest, which are those of moved surrogates.

    An error that differs from run to run also flattens or steepens the curve, by up to its standard deviation. That is
    half of what moves the median.
    """
    bands = bands.copy()
    if others:
        shifts = np.nan_to_num(np.subtract(others[1:], others[0]), posinf=np.inf, neginf=-np.inf)
        blur = np.abs(shifts[..., MEDIAN]).max(axis=0) / 2
        shifts = np.concatenate([shifts, np.zeros((2, *shifts.shape[1:]))])
        shifts[-2:, :, DISPERSION] = -blur, blur
        bands[:, LOW] = np.fmax(bands[:, LOW] + shifts.min(axis=0).clip(max=0), -np.inf)
        bands[:, HIGH] = np.fmin(bands[:, HIGH] + shifts.max(axis=0).clip(min=0), np.inf)
    bands[..., :MEDIAN], bands[..., DISPERSION] = bands[..., :MEDIAN].clip(0, 1), bands[..., DISPERSION].clip(min=0)
    return bands


def extreme_members(values: Callable[[Array], Array], centre: Array, wanted: Iterable[int] | None, asked: int) -> Array:
    """The unknowns that bound the `wanted` statistics, a row each. Member curves cross, so each has a search.

    By default those are the first `asked` points, some along the curve, the median and the dispersion.
    """
    if not centre.size:
        return centre[None]
    middle = values(centre).mean(axis=0)
    if wanted is None:
        along = [asked + np.abs(middle[asked:MEDIAN] - p).argmin() for p in ndtr(np.linspace(-2.4, 2.4, _SEARCHED))]
        wanted = [*range(asked), *along, MEDIAN, DISPERSION]
    both = list(dict.fromkeys(index % middle.size + side for index in wanted for side in (0, middle.size)))

    def signed(theta: Array) -> Array:
        return np.asarray(np.clip(values(theta) * [[1], [-1]], -1e6, 1e6).ravel())

    search = UnknownSearch(signed, centre.size, tolerance=2e-3)
    search.explore(statistics=())
    search.improve(both)
    return np.unique([search.best(index) for index in both], axis=0)


def envelope(members: Sequence[Array]) -> Array:
    """Of the bands of several members."""
    return np.array([np.min(members, axis=0)[0], np.max(members, axis=0)[1]])
