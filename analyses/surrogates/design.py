"""Designs of experiments over the input space."""

import numpy as np
from scipy.special import ndtri

from analyses.errors import invalid
from analyses.inputs.families import Member
from analyses.inputs.pboxes import Parametric
from analyses.inputs.space import Draws, Space
from analyses.inputs.variables import Variable
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol

MOST_POINTS = 100_000
_MOST_FOR_HALTON = 1000


def design(space: Space, count: int, sampling: str, rng: np.random.Generator) -> dict[str, Array]:
    """The draws and the unknowns are spread together. Within a draw's interval, a point lies anywhere."""
    cube = unit_design(count, space.dimension + len(space.unknowns), sampling, rng)
    return space.points(Draws(ndtri(cube[: space.dimension].clip(1e-12, 1 - 1e-12))), cube[space.dimension :], rng)


def law_of(variable: Variable) -> Member | None:
    return variable.member({}) if isinstance(variable, Parametric) and not variable.unknowns else None


def unit_design(count: int, dimension: int, sampling: str, rng: np.random.Generator) -> Array:
    from scipy.stats import qmc  # slow to import

    if sampling == "random" or not dimension:
        return rng.random((dimension, count))
    if sampling == "halton" and dimension > _MOST_FOR_HALTON:
        raise invalid(f"A Halton sequence leaves gaps among {dimension:,} random numbers. Use lhs.", "sampling")
    if sampling == "sobol":
        return sobol(count, dimension, rng)
    if sampling == "halton":
        return np.asarray(qmc.Halton(dimension, rng=rng).random(count).T)
    # Swaps that lower the discrepancy; in many dimensions, or among very few or many points, they gain nothing.
    optimization = "random-cd" if 4 < count <= 1000 and 1 < dimension <= 25 else None
    return np.asarray(qmc.LatinHypercube(dimension, optimization=optimization, rng=rng).random(count).T)
