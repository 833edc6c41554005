"""Distributions and p-boxes as variables."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from itertools import product

import numpy as np
from scipy.special import ndtr

from analyses.errors import invalid
from analyses.inputs.families import Family, Member, Parameters
from analyses.inputs.parameters import ParameterBox, centre, theta_at
from analyses.inputs.variables import Ends, Theta, Variable
from analyses.numerics.arrays import Array, Values
from analyses.numerics.minimise import Effort, minimise
from analyses.numerics.scores import powered

Quantile = Callable[[Values, Parameters], Values]
"""From normal scores and parameters to values."""

_SCORES = np.linspace(-10, 10, 401)


class Parametric(Variable):
    """One member of a family. Its interval parameters are fixed unknowns; without any it is a plain distribution."""

    def __init__(
        self, family: Family, box: ParameterBox, truncate: tuple[float, float] | None = None, maximum_of: float = 1
    ) -> None:
        box.check(family, truncate)
        self.family, self.box, self.truncate, self.maximum_of = family, box, truncate, maximum_of
        self.unknowns = box.own + box.shared

    def member(self, theta: Theta) -> Member:
        return self.family.member(self.box.at(theta), self.truncate, self.maximum_of)

    def ends(self, z: Values, theta: Theta) -> Ends:
        value = self.member(theta).value(z)
        return value, value

    def scores(self, x: Values, theta: Theta) -> Ends:
        score = self.member(theta).score(x)
        return score, score

    def moments(self, theta: Theta) -> tuple[Ends, Ends]:
        if not (member := self.member(theta)).is_plain:
            return super().moments(theta)
        mean, std = member.plain_moments()
        return (np.where(np.isnan(mean), -np.inf, mean), np.where(np.isnan(mean), np.inf, mean)), (std, std)

    def centred(self) -> "Parametric":
        """With its own intervals at their midpoints."""
        member = copy.copy(self)
        member.box, member.unknowns = self.box.centred(), self.box.shared
        return member

    def freed(self) -> Variable:
        """The free p-box with the same outline."""

        def quantile(z: Values, parameters: Parameters) -> Array:
            return self.family.member(parameters, self.truncate, self.maximum_of).value(z)

        return Outline(self.box, quantile, quantile, self) if self.box.own else self


class Outline(Variable):
    """Any CDF between the extremes of two quantile functions over a box of parameters.

    The extremes are mostly at corners of the box, but not always: a lognormal's upper quantiles first rise and then
    fall with its scatter. So they are searched once along a grid of scores, and a draw tries the corners and the
    interior points that the search found.
    """

    def __init__(self, box: ParameterBox, lower: Quantile, upper: Quantile, members: Parametric | None = None) -> None:
        self.box, self.members, self.unknowns = box, members, box.shared
        self._quantiles = (lower, upper)

    def ends(self, z: Values, theta: Theta) -> Ends:
        shape = np.broadcast_shapes(np.shape(z), *(np.shape(theta[unknown]) for unknown in self.unknowns))
        ends = []
        for quantile, (corners, path), pick in zip(self._quantiles, self._extremes, (np.min, np.max), strict=True):
            shares = corners.reshape(corners.shape + (1,) * len(shape))
            values = quantile(z, self._parameters(theta, shares))
            end = pick(np.broadcast_to(values, (corners.shape[1], *shape)), axis=0)
            if path is not None:
                inside = quantile(z, self._parameters(theta, [np.interp(z, _SCORES, row) for row in path]))
                end = pick([end, inside], axis=0)
            ends.append(end)
        return ends[0], ends[1]

    def _parameters(self, theta: Theta, shares: Values) -> Parameters:
        return self.box.at({**theta, **theta_at(self.box.own, shares)})

    @cached_property
    def _extremes(self) -> list[tuple[Array, Array | None]]:
        return [self._search(quantile, sign) for quantile, sign in zip(self._quantiles, (1, -1), strict=True)]

    @np.errstate(all="ignore")
    def _search(self, quantile: Quantile, sign: int) -> tuple[Array, Array | None]:
        """The corners that are ever extreme and, if an interior point ever beats them, the path of the extreme."""
        size, theta = len(self.box.own), centre(self.unknowns)
        corners = np.array(list(product((0.0, 1.0), repeat=size))).T
        if size == 0:
            return corners, None

        def signed(rows: Array, shares: Array) -> Array:
            return np.asarray(sign * quantile(_SCORES[rows], self._parameters(theta, shares)))

        shape = (corners.shape[1], _SCORES.size)
        at_corners = np.broadcast_to(signed(np.arange(_SCORES.size), corners[:, :, None]), shape)
        best = minimise(signed, np.zeros((size, _SCORES.size)), np.ones((size, _SCORES.size)), Effort())
        beaten = best.value < at_corners.min(axis=0) - 1e-10 * np.ptp(at_corners, axis=0) - 1e-13 * np.abs(best.value)
        if not self.unknowns:
            corners = corners[:, np.unique(at_corners.argmin(axis=0))]
        return corners, best.point if beaten.any() else None


class Pooled(Variable):
    """Any CDF within the envelope of several variables."""

    def __init__(self, parts: Sequence[Variable]) -> None:
        self.parts = parts
        self.unknowns = tuple(dict.fromkeys(unknown for part in parts for unknown in part.unknowns))

    def ends(self, z: Values, theta: Theta) -> Ends:
        lows, highs = zip(*(part.ends(z, theta) for part in self.parts), strict=True)
        return reduce(np.minimum, lows), reduce(np.maximum, highs)


def from_moments(box: ParameterBox, maximum_of: float = 1, *, two_sided: bool = False) -> Outline:
    """The best possible bounds on a CDF from some of `min`, `max`, `mean` and `std`.

    `two_sided` gives the looser pair of Chebyshev's own inequality.
    """
    known = box.probes()
    least, most = known.get("min", -np.inf), known.get("max", np.inf)
    if not np.all(least < most):
        raise invalid("min must be below max.", "min")
    if "mean" in known and not np.all((least < known["mean"]) & (known["mean"] < most)):
        raise invalid("The mean must lie between min and max.", "mean")
    if "std" in known and not np.all(known["std"] > 0):
        raise invalid("std must be above 0.", "std")
    if "std" in known and np.any(known["std"] ** 2 > (known["mean"] - least) * (most - known["mean"])):
        raise invalid("No distribution scatters so much: std² cannot exceed (mean − min)(max − mean).", "std")

    def end(sign: int) -> Quantile:
        @np.errstate(divide="ignore")
        def quantile(z: Values, given: Parameters) -> Values:
            near, far = (given.get("min", -np.inf), given.get("max", np.inf))[::sign]
            if "mean" not in given:
                return np.full(np.shape(z), near)
            mean, z = given["mean"], sign * powered(z, 1 / maximum_of)
            if two_sided:
                return mean - sign * np.minimum(given["std"] / np.sqrt(ndtr(z)), np.abs(mean - near))
            return mean + sign * _leftmost(z, np.abs(mean - near), np.abs(far - mean), given.get("std"))

        return quantile

    return Outline(box, end(1), end(-1))


@np.errstate(all="ignore")
def _leftmost(z: Values, below: Values, above: Values, std: Values | None) -> Values:
    """The least possible quantile at Φ(z) of a variable with mean 0 and values in [−below, above]."""
    p, q = ndtr(z), ndtr(-z)
    by_mean = np.where(np.isinf(above), -np.inf, -above * q / p)
    if std is None:
        return np.maximum(by_mean, -below)
    span = below + above
    three_points = np.where(np.isinf(below), by_mean, (std**2 - q * span * above) / (below - q * span))
    return np.maximum(np.where(q * above**2 < p * std**2, three_points, -std * np.sqrt(q / p)), -below)
