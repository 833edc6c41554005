"""Where the inputs can lie: first designs, and a scale on which to measure how far apart two runs are.

Points are columns, with a row for each of the model's inputs.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from analyses.inputs.parameters import theta_at
from analyses.inputs.space import Draws, Space
from analyses.inputs.support import support
from analyses.inputs.variables import Variable
from analyses.numerics.arrays import Array, Values, between
from analyses.numerics.minimise import screening_points
from analyses.surrogates.design import unit_design

_SCORES = np.linspace(-8, 8, 65)
_REACH = 3.5


def corners(space: Space, draws: Draws, t: Array) -> Array:
    """The low and the high corner of each draw's box."""
    boxes = space.boxes(draws, t).values()
    return np.array([[np.broadcast_to(box[end], draws.count) for box in boxes] for end in (0, 1)], dtype=float)


def points(space: Space, draws: Draws, t: Array, shares: Values) -> Array:
    """At these shares of the way through each draw's box."""
    low, high = corners(space, draws, t)
    return np.asarray(between(low, high, shares))


def outwards(cube: Array) -> Array:
    """Shares of which a sixth lies at each end, where bounds are mostly decided."""
    return np.asarray(np.clip(1.5 * cube - 0.25, 0, 1))


class Region:
    def __init__(self, space: Space) -> None:
        self.space, self.names = space.independent(), list(space.variables)
        self.is_precise = not (space.unknowns or space.box_inputs or space.untied)
        self._scales = {row: _scale(variable) for row, variable in enumerate(space.variables.values())}
        self.varying = [row for row, (values, _) in self._scales.items() if values.size > 1]

    @cached_property
    def positive(self) -> list[str]:
        """The inputs that have a logarithm wherever they can lie."""
        variables = enumerate(self.space.variables.items())
        return [name for row, (name, one) in variables if support(one)[0] >= 0 and self._scales[row][0][0] > 0]

    def scores(self, x: Array) -> Array:
        """A row for each input that varies. Those of a precise input are its normal scores."""
        return np.array([np.interp(x[row], *self._scales[row]) for row in self.varying])

    def at(self, scores: Array) -> Array:
        """The inverse of `scores`."""
        rows = dict(zip(self.varying, scores, strict=True))
        return np.array([np.interp(rows.get(row, scores[0]), z, x) for row, (x, z) in self._scales.items()])

    def design(self, count: int, stretch: float | None, rng: np.random.Generator) -> Array:
        """A Latin hypercube in normal scores of this standard deviation, or else evenly out to ±3.5."""
        dimension, unknowns, boxes = self.space.dimension, len(self.space.unknowns), self.space.box_inputs
        cube = unit_design(count, dimension, "lhs", rng)
        u = _REACH * (2 * cube - 1) if stretch is None else stretch * ndtri(cube)
        t = outwards(unit_design(count, unknowns, "lhs", rng)) if unknowns else self.space.centre
        shares = outwards(unit_design(count, len(self.names), "lhs", rng)) if boxes else 0.0
        return points(self.space, Draws(u), t, shares)

    def scattered(self, u: Array, rng: np.random.Generator) -> Array:
        """The points of these draws, each at its own random θ and place in its box."""
        t, shares = (outwards(rng.random((rows, u.shape[1]))) for rows in (len(self.space.unknowns), len(self.names)))
        return points(self.space, Draws(u), t, shares)


def _scale(variable: Variable) -> tuple[Array, Array]:
    """Rising values and their scores: along the left edge of the p-box, across it, and along the right edge."""
    theta = theta_at(variable.unknowns, screening_points(len(variable.unknowns), 1)[:, :, None])
    low, high = (np.atleast_2d(end + 0 * _SCORES) for end in variable.curve_ends(_SCORES, theta))
    values = between(low.min(axis=0), high.max(axis=0), np.clip(0.5 + _SCORES / 4, 0, 1))
    inmost = np.argsort(np.abs(_SCORES), kind="stable")
    inmost = inmost[np.isfinite(values[inmost])]
    distinct, first = np.unique(values[inmost], return_index=True)
    return distinct, np.maximum.accumulate(_SCORES[inmost][first])
