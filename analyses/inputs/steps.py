"""Inferences that assume no family: the readings' own steps, and a confidence band around them."""

import numpy as np

from analyses.errors import invalid
from analyses.inputs.readings import Readings
from analyses.inputs.spec import Reshaped
from analyses.inputs.variables import Focal
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical


def empirical(readings: Readings) -> Focal:
    return Focal(readings.lower, readings.upper, readings.counts)


def critical_distance(n: int, confidence: float) -> float:
    from scipy.stats import kstwo  # slow to import

    return float(kstwo.isf(1 - confidence, n))


def band(readings: Readings, distance: float, least: float, most: float) -> Focal:
    """The steps moved up and down by `distance`. That much probability stays at each end of the support."""
    low, high = (Empirical(np.clip(end, least, most), readings.counts) for end in (readings.lower, readings.upper))
    edges = np.concatenate([[0, distance, 1 - distance, 1], low.cumulative + distance, high.cumulative - distance])
    edges = np.unique(np.clip(edges, 0, 1).round(14))
    p = (edges[1:] + edges[:-1]) / 2
    lower = np.where(p <= distance, least, low.quantile(p - distance))
    return Focal(lower, np.where(p + distance > 1, most, high.quantile(p + distance)), np.diff(edges))


def reshaped(steps: Focal, spec: Reshaped) -> Focal:
    if spec.truncate:
        steps = _truncated(steps, *spec.truncate)
    if spec.maximum_of == 1:
        return steps
    left, right = steps.curves
    return _between((left.values, left.cumulative**spec.maximum_of), (right.values, right.cumulative**spec.maximum_of))


@np.errstate(invalid="ignore")
def _truncated(steps: Focal, least: float, most: float) -> Focal:
    """An interval across an end may lie outside and not count at all: each curve takes it as suits it."""
    surely = steps.masses * ((steps.low >= least) & (steps.high <= most))
    possibly = steps.masses * ((steps.high >= least) & (steps.low <= most))
    if not possibly.any():
        raise invalid("No reading lies between these ends.", "truncate")
    low, high = np.clip(steps.low, least, most), np.clip(steps.high, least, most)
    if np.array_equal(surely, possibly):
        return Focal(low, high, surely)

    def curve(ends: Array, if_below: Array, if_above: Array) -> tuple[Array, Array]:
        order = np.flatnonzero(possibly)[np.argsort(ends[possibly > 0])]
        below, above = np.cumsum(if_below[order]), np.append(np.cumsum(if_above[order][::-1])[-2::-1], 0)
        return ends[order], np.nan_to_num(below / (below + above), nan=1)

    return _between(curve(low, possibly, surely), curve(high, surely, possibly))


def _between(left: tuple[Array, Array], right: tuple[Array, Array]) -> Focal:
    """The intervals between two step curves, each given as rising values and the CDF there."""
    levels = np.union1d(left[1].round(14), right[1].round(14))
    lower, upper = (values[np.searchsorted(cdf.round(14), levels)] for values, cdf in (left, right))
    return Focal(lower, upper, np.diff(levels, prepend=0))
