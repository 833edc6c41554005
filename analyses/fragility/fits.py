"""Curves from runs. Intensities are logarithms here."""

import numpy as np
from scipy.special import log_ndtr, ndtri

from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95

_NEIGHBOURS = 4
_ROUNDING = 1e-9
_STEP = 1e12  # the slope of a curve that jumps


def grouped(x: Array, failed: Array, cells: int) -> tuple[Array, Array, Array]:
    """Intensities, outcomes and counts. Of many runs, those with one outcome in a narrow cell become one."""
    if x.size <= 2 * cells:
        return x, 1.0 * failed, np.ones(x.size)
    cell = 2 * ((x - x.min()) * (cells / (np.ptp(x) or 1))).astype(int) + failed
    counts = np.bincount(cell)
    used = np.flatnonzero(counts)
    return np.bincount(cell, x)[used] / counts[used], 1.0 * (used % 2), 1.0 * counts[used]


def overlap(x: Array, failed: Array) -> bool:
    """Whether failures and survivals mix, so that the likelihood has a maximum."""
    if failed.all() or not failed.any():
        return False
    return bool(x[failed].min() < x[~failed].max() and x[~failed].min() < x[failed].max())


def probit(x: Array, failed: Array) -> tuple[float, float]:
    """a and b of Φ(a + b x) by maximum likelihood; without a maximum, the limit that the likelihood rises towards."""
    if failed.all() or not failed.any():
        return np.inf if failed.any() else -np.inf, 0.0
    if not overlap(x, failed):
        way = 1 if x[failed].mean() > x[~failed].mean() else -1
        return -_STEP * ((way * x[failed]).min() + (way * x[~failed]).max()) / 2, way * _STEP
    centre, scale = x.mean(), x.std()
    z, y, counts = grouped((x - centre) / scale, failed, 2048)
    design, found = np.array([np.ones(z.size), z]) * (2 * y - 1), np.array([ndtri(failed.mean()), 0.0])
    for _ in range(100):  # Newton; the likelihood is log-concave
        score = found @ design
        hazard = np.exp(-(score**2) / 2 - log_ndtr(score)) / np.sqrt(2 * np.pi)
        curvature = (design * (counts * hazard * (hazard + score))) @ design.T
        step = np.linalg.lstsq(curvature, design @ (counts * hazard))[0]
        found += step
        if np.abs(step).max() < 1e-7 * (1 + abs(found[1])):
            break
    return float(found[0] - found[1] * centre / scale), float(found[1] / scale)


def regression(x: Array, usage: Array) -> tuple[float, float]:
    """The same two from least squares of `usage`, which is ln(demand / limit), with its scatter on n − 2."""
    offsets = x - x.mean()
    slope = offsets @ usage / (offsets @ offsets or np.inf)
    residuals = usage - usage.mean() - slope * offsets
    scatter = max(np.sqrt(residuals @ residuals / max(x.size - 2, 1)), 1 / _STEP)
    return float((usage.mean() - slope * x.mean()) / scatter), float(slope / scatter)


class Smoother:
    """The share of failures about an intensity: local linear under a Gaussian kernel, or plain within a bin."""

    def __init__(self, x: Array, failed: Array, *, binned: bool) -> None:
        self._x, self._y, self._counts = grouped(x, failed, 1024 if binned else 384)
        self._binned = binned

    def __call__(self, points: Array, bandwidth: float) -> Array:
        return np.asarray(np.clip(self._weights(points, bandwidth) @ (self._counts * self._y), 0, 1))

    def interval(self, points: Array, bandwidth: float) -> Array:
        """Wilson's, for as many runs as the weights are worth. Unlike a bootstrap it doubts a share of 0 or 1."""
        share, part = self(points, bandwidth), Z95**2 * (self._weights(points, bandwidth) ** 2 @ self._counts)
        half = np.sqrt(part * share * (1 - share) + part**2 / 4)
        return np.asarray(np.clip((share + part / 2 + np.array([-half, half])) / (1 + part), 0, 1))

    def around(self, points: Array, bandwidth: float) -> Array:
        """For a point in a gap that is wider than the bandwidth, the runs to either side; else the point twice."""
        x = np.sort(self._x)
        above = np.searchsorted(x, points).clip(1, x.size - 1)
        ends = np.array([x[above - 1], x[above]])
        is_within = (ends[0] + _ROUNDING < points) & (points < ends[1] - _ROUNDING)
        return np.where(is_within & (ends[1] - ends[0] > bandwidth), ends, points)

    def bandwidth(self) -> float:
        """The one with the least squared error on runs left out in turn."""
        total, rows = self._counts.sum(), np.arange(0, self._x.size, 1 + 2 * (self._x.size > 1000))
        spread = np.sqrt(np.cov(self._x, aweights=self._counts, bias=True))
        offered = spread * total**-0.2 * np.geomspace(0.12, 2.4, 14) * (1.4 if self._binned else 1)

        def loss(bandwidth: float) -> float:
            weights = self._weights(self._x[rows], bandwidth, leaving_out=rows)
            shares = weights @ (self._counts * self._y) - weights[np.arange(rows.size), rows] * self._y[rows]
            return float(self._counts[rows] @ (shares.clip(0, 1) - self._y[rows]) ** 2)

        losses = np.array([loss(one) for one in offered])
        return float(offered[np.argmin(np.convolve(np.pad(losses, 1, "edge"), [1, 2, 1], "valid"))])  # they are noisy

    def _weights(self, points: Array, bandwidth: float, leaving_out: Array | None = None) -> Array:
        """Of each run. Where runs are sparse the window widens to reach a few, and beyond them it stops moving."""
        offsets = self._x - np.clip(points, self._x.min(), self._x.max())[:, None]
        nearest = min(_NEIGHBOURS, self._counts.sum() - 1)
        width = np.full((points.size, 1), bandwidth)
        if (sparse := (np.abs(offsets) <= bandwidth) @ self._counts <= nearest).any():
            distances = np.abs(offsets[sparse])
            too_near = np.cumsum(self._counts[distances.argsort(axis=1)], axis=1) <= nearest
            width[sparse, 0] = np.where(too_near, np.inf, np.sort(distances, axis=1)).min(axis=1)
        offsets = offsets / width
        kernel = 1.0 * (np.abs(offsets) <= 1) if self._binned else np.exp(-np.minimum(offsets**2, 200) / 2)
        total = kernel @ self._counts - (leaving_out is not None)
        kernel /= np.maximum(total, 1e-300)[:, None]
        if self._binned:
            return np.asarray(kernel)
        mean = ((kernel * offsets) @ self._counts)[:, None]
        variance = ((kernel * offsets**2) @ self._counts)[:, None] - mean**2
        return np.asarray(kernel * (1 - mean * (offsets - mean) / np.maximum(variance, 0.05)))
