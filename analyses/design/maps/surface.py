"""What every method ends with: the probability as a function of the design.

Designs are columns of the unit cube. A probability p is held as its score Φ⁻¹(p) = −β, which is smooth over decades.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.design.maps.result import Stage
from analyses.numerics.arrays import Array, Values
from analyses.results import Pair, PairError

VALUE, LOW, HIGH = range(3)
"""The rows of a band: an estimate, and the ends of its 95 % interval."""

FARTHEST = 8.0
"""Of the scores of a map."""

Scores = Callable[[Array], Array]
"""From n designs to a band of the lower and one of the upper bound at each: shape (2, 3, n)."""


@dataclass(frozen=True, slots=True)
class Reading:
    """At one design."""

    bands: Array
    extrapolated: bool

    @property
    def pf(self) -> Pair:
        return pair_of(ndtr(self.bands))

    @property
    def error(self) -> PairError:
        return error_of(ndtr(self.bands))


@dataclass(frozen=True, slots=True)
class Surface:
    method: str
    scores: Scores
    read: Callable[[Array], Reading]
    """As closely as the method can, at no further runs."""
    mean: Array | None = None
    """The two bands of the average over the box, as probabilities, if the method counts it."""
    stages: list[tuple[Stage, Scores | None]] = field(default_factory=list)
    """Each with the map of its threshold, if that is a milder event of its own."""


def score(probability: Values) -> Array:
    return np.asarray(ndtri(np.clip(probability, 0, 1)))


def in_order(bands: Array) -> Array:
    """Estimates of two bounds that nearly meet can cross."""
    return np.sort(bands, axis=0)


def pair_of(bands: Array) -> Pair:
    return float(bands[0, VALUE]), float(bands[1, VALUE])


def error_of(bands: Array) -> PairError:
    lower, upper = ((float(band[LOW]), float(band[HIGH])) for band in bands)
    return lower, upper
