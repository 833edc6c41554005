"""Draws that are not random: every combination of the inputs' own intervals, or of slices of equal mass."""

import math

import numpy as np
from scipy.special import ndtri

from analyses.errors import invalid
from analyses.inputs.parameters import centre
from analyses.inputs.space import Draws, Space
from analyses.inputs.variables import Focal, Variable
from analyses.log import Log
from analyses.numerics.arrays import Array
from analyses.numerics.scores import FARTHEST

_MOST_ENUMERATED = 10_000
_MANY_SLICES, _MOST_SLICES = 200_000, 4_000_000


def enumerated(space: Space) -> Draws | None:
    """All focal boxes, if every random input is a set of intervals and there are few enough."""
    focal = [variable for variable in space.variables.values() if isinstance(variable, Focal)]
    count = math.prod(variable.masses.size for variable in focal)
    if len(focal) < space.dimension or space.couplings or (count > _MOST_ENUMERATED and len(focal) > 1):
        return None
    scores, masses = zip(*(variable.quadrature() for variable in focal), strict=True)
    return Draws(_combinations(scores), _combinations(masses).prod(axis=0))


def sliced(space: Space, slices: int, tail: float, log: Log) -> tuple[Draws, float]:
    """All combinations of outer slices, and at most how much probability was cut off unbounded ends."""
    if space.couplings:
        raise invalid("slicing needs independent inputs. Use interval_monte_carlo or auto.", "method")
    if space.fields:
        raise invalid("slicing does not suit a field. Use interval_monte_carlo or auto.", "method")
    if space.latents:
        raise invalid("slicing does not suit random parameters. Use interval_monte_carlo or auto.", "method")
    if tail >= 1 / slices:
        raise invalid(f"The tail must be thinner than one slice, whose mass is {1 / slices:g}.", "options", "tail")
    lows, highs, masses, cuts = zip(*(_slices(space.variables[n], slices, tail) for n in space.random), strict=True)
    count = math.prod(mass.size for mass in masses)
    if count > _MOST_SLICES:
        raise invalid(
            f"slicing would need {count:,} boxes, and stops at {_MOST_SLICES:,}. "
            "Use fewer slices, or interval_monte_carlo or auto.",
            "method",
        )
    if count > _MANY_SLICES:
        log.warn(f"Slicing needs {count:,} boxes here. interval_monte_carlo and auto give tighter bounds sooner.")
    if cut := sum(cuts) * tail:
        log.warn(
            f"Slicing cut a probability of {tail:g} off each unbounded end of the inputs, so it sees nothing that is "
            "rarer than that. Use auto for the tails."
        )
    return Draws(_combinations(lows), _combinations(masses).prod(axis=0), _combinations(highs)), cut


def _slices(variable: Variable, slices: int, tail: float) -> tuple[Array, Array, Array, int]:
    if isinstance(variable, Focal):
        scores, masses = variable.quadrature()
        return scores, scores, masses, 0
    low, high = variable.ends(np.array([-np.inf, np.inf]), centre(variable.unknowns))
    bounded = np.isfinite([low[0], high[1]])
    edges = ndtri(np.linspace(0, 1, slices + 1))
    edges[[0, -1]] = np.where(bounded, FARTHEST, -ndtri(tail)) * [-1, 1]
    return edges[:-1], edges[1:], np.full(slices, 1 / slices), int(np.count_nonzero(~bounded))


def _combinations(axes: tuple[Array, ...]) -> Array:
    count, rows = math.prod(axis.size for axis in axes), []
    repeats = count
    for axis in axes:
        repeats //= axis.size
        rows.append(np.resize(np.repeat(axis, repeats), count))
    return np.array(rows)
