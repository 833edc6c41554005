"""Bounds on the quantiles of every member of a family whose parameters lie in a box.

In a family's own parameters each quantile is monotone in each of them, so the corners of the box hold its extremes. So
it is in the moments of a family without a shape. Other moments are first turned into a box of own parameters, and a
truncation is bounded apart. Both widen the bounds, which cutting the box into pieces keeps small.
"""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np
from scipy.special import gamma

from analyses.inputs.families import Family, Member
from analyses.numerics import intervals as iv
from analyses.numerics.arrays import Array, between
from analyses.numerics.intervals import Span
from analyses.numerics.scores import FARTHEST, into_range, powered

Spans = Mapping[str, Span]

_SHAPED = ("lognormal", "weibull", "gamma", "frechet", "beta")
_GAMMA_IS_LEAST = 1.4616321449683623
_ROUNDING = 1e-9  # of a score; it covers the error of the special functions
_STEPS = 512  # of the table, to a unit of score


class Bracket:
    """With one piece, the parameters may have an entry for each score."""

    @np.errstate(all="ignore")
    def __init__(
        self, family: Family, box: Spans, truncate: tuple[float, float] | None, maximum_of: float, pieces: int = 1
    ) -> None:
        self._truncate, self._maximum_of = truncate, maximum_of
        by_moments = shape_follows_moments(family, box) and bool(_open(box))
        self.is_tight = not (by_moments or (truncate and _open(box)))
        self._table = None
        if pieces > 1 and not self.is_tight:
            self._table = np.full((2, 2 * int(FARTHEST * _STEPS) + 3), np.nan)
            if truncate:
                box, pieces = _cut(box, pieces // 2), 4
        self._corners = _corners(family, _own(family, box, pieces) if by_moments else box)

    def spans(self, z: Span) -> tuple[Span, Span]:
        """Where the least and where the greatest quantile lie, for scores within z."""
        below, above = self._at(z.low - _ROUNDING, np.floor), self._at(z.high + _ROUNDING, np.ceil)
        return Span(below[0], above[0]), Span(below[1], above[1])

    def _at(self, z: Array, rounded: Callable[[Array], Array]) -> Array:
        """Many pieces are dear, so their quantiles are kept in a table, and scores are rounded outwards to it."""
        if self._table is None:
            return self._ends(z)
        last = self._table.shape[1] // 2
        steps = rounded(np.clip(z * _STEPS, 0.5 - last, last - 0.5)).astype(int)
        if (new := np.unique(steps[np.isnan(self._table[0, steps])])).size:
            self._table[:, new] = self._ends(np.where(np.abs(new) == last, np.copysign(np.inf, new), new / _STEPS))
        return self._table[:, steps]

    @np.errstate(all="ignore")
    def _ends(self, z: Array) -> Array:
        corners, low = self._corners, z if self._maximum_of == 1 else powered(z, 1 / self._maximum_of)
        high = low
        if self._truncate:
            left, right = map(corners.plain_score, self._truncate)
            low = _truncated(low, left.min(axis=0), right.min(axis=0), -np.inf)
            high = _truncated(high, left.max(axis=0), right.max(axis=0), np.inf)
        least = corners.value(low)
        greatest = least if high is low else corners.value(high)
        valid = corners.is_valid()
        least = np.where(valid & ~np.isnan(least), least, -np.inf).min(axis=(0, 1))
        greatest = np.where(valid & ~np.isnan(greatest), greatest, np.inf).max(axis=(0, 1))
        return np.asarray(np.clip([least, greatest], *(self._truncate or (-np.inf, np.inf))))


def shape_follows_moments(family: Family, keys: Mapping[str, object]) -> bool:
    return family.name in _SHAPED and "mean" in keys


def _truncated(z: Array, left: Array, right: Array, otherwise: float) -> Array:
    scores = into_range(z, left, right)
    return np.where(np.isnan(scores), otherwise, scores)


def _open(box: Spans) -> list[str]:
    return [key for key, span in box.items() if not np.all(span.low == span.high)]


def _cut(box: Spans, pieces: int) -> Spans:
    """Equal pieces, one a row."""
    keys = _open(box)
    count = max(2, round(pieces ** (1 / len(keys))))
    places = np.array(list(product(range(count), repeat=len(keys)))).T[..., None]
    return dict(box) | {
        key: Span(between(*box[key], place / count), between(*box[key], (place + 1) / count))
        for key, place in zip(keys, places, strict=True)
    }


def _corners(family: Family, box: Spans) -> Member:
    """Its parameters have the shape (corners, pieces, scores)."""
    keys = _open(box)
    is_high = np.array(list(product((False, True), repeat=len(keys)))).T[..., None, None]
    given = {key: np.full((1, 1, 1), 0.0) + span.low for key, span in box.items()}
    return family.member(given | {key: np.where(is_high[i], *box[key][::-1]) for i, key in enumerate(keys)})


def _own(family: Family, box: Spans, slices: int) -> Spans:
    """Boxes of own parameters that together hold this box of moments. The shape follows from std / (mean − loc)."""
    loc = box.get("loc", iv.ZERO)
    size = iv.subtract(box["mean"], loc)
    std = box["std"] if "std" in box else iv.multiply(box["cov"], iv.absolute(box["mean"]))
    whole = box["cov"] if "cov" in box and "loc" not in box else iv.divide(std, size)
    shares = np.linspace(0, 1, slices + 1)[:, None, None]
    cov = Span(between(*whole, shares[:-1]), between(*whole, shares[1:]))
    within = iv.divide(std, cov)
    spread = np.broadcast_arrays(np.maximum(size.low, within.low), np.minimum(size.high, within.high), *cov, *loc)
    ends = [end.reshape(-1, end.shape[-1]) for end in spread]
    size, cov, loc = Span(np.minimum(*ends[:2]), ends[1]), Span(*ends[2:4]), Span(*ends[4:])
    corners = _corners(family, {"mean": size, "cov": cov})
    valid = corners.is_valid().all(axis=0)
    own = {
        key: iv.select(valid, Span(values.min(axis=0), values.max(axis=0)), iv.UNDEFINED)
        for key, values in corners.parameters.items()
        if key in family.own
    }
    if family.name == "weibull":  # its scale is the mean over a gamma function, which has a minimum
        least, most = 1 + 1 / own["shape"].high, 1 + 1 / own["shape"].low
        divisor = Span(gamma(np.clip(_GAMMA_IS_LEAST, least, most)), np.maximum(gamma(least), gamma(most)))
        own["scale"] = iv.divide(size, divisor)
    return own | {"loc": loc}
