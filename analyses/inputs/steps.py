"""Inferences that assume no family: the readings' own steps, and a confidence band around them."""

import numpy as np

from analyses.errors import invalid
from analyses.inputs.readings import Readings
from analyses.inputs.spec import Reshaped
from analyses.inputs.variables import Focal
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
        masses = steps.masses * ((steps.high >= spec.truncate[0]) & (steps.low <= spec.truncate[1]))
        if not masses.any():
            raise invalid("No reading lies between these ends.", "truncate")
        steps = Focal(np.clip(steps.low, *spec.truncate), np.clip(steps.high, *spec.truncate), masses)
    if spec.maximum_of == 1:
        return steps
    levels = np.union1d(*(curve.cumulative for curve in steps.curves))
    lower, upper = (curve.quantile(levels) for curve in steps.curves)
    return Focal(lower, upper, np.diff(levels**spec.maximum_of, prepend=0))
