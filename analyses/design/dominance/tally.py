"""From the chances of beating sets of rivals to the probabilities and the degrees of dominance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any, Self

import numpy as np

from analyses.design.dominance.chances import Chance
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95, binomial_interval


@dataclass(frozen=True, slots=True)
class Chances:
    """Of one candidate."""

    sure: Chance
    possible: Chance
    """That each rival is beaten somewhere in a draw's box."""
    at_once: Chance
    """For the set of all rivals: that they are beaten at the same point."""


@dataclass(frozen=True, slots=True)
class Tally:
    """Pairs of bounds, a row each: the probabilities of dominance, the duels row by row, and the degrees by size."""

    bounds: Array
    masses: Array
    """For each bound of a degree, the sum of the two probabilities whose difference it is."""

    @classmethod
    def of(cls, chances: Sequence[Chances], sizes: Sequence[int]) -> Self:
        count = len(chances)
        whole, duels = np.empty((count, 2)), np.full((count, count, 2), 0.5)
        for own, one in enumerate(chances):
            rivals = np.delete(np.arange(count), own)
            whole[own] = one.sure(rivals[None])[0], one.at_once(rivals[None])[0]
            duels[own, rivals] = np.transpose([one.sure(rivals[:, None]), one.possible(rivals[:, None])])
        degrees, masses = zip(*(_degrees(chances, size) for size in sizes), strict=True)
        return cls(np.vstack([whole, *duels, *degrees]), np.vstack(masses))

    def errors(self, draws: int) -> Array:
        """A 95 % interval for each bound, as of independent draws. Sobol' draws scatter less."""
        chances, degrees = np.split(self.bounds, [-len(self.masses)])
        intervals = [[binomial_interval(p * draws, draws) for p in pair] for pair in chances.clip(0, 1)]
        reach = Z95 * np.sqrt(np.maximum(self.masses - degrees**2, 0) / draws) + 2 * Z95**2 / draws
        return np.vstack([intervals, (degrees[..., None] + reach[..., None] * [-1, 1]).clip(-1, 1)])


def by_field(rows: Array, count: int, sizes: Sequence[int]) -> dict[str, Any]:
    """The rows of a tally, or of its errors, as the fields of a result."""
    whole, *groups = rows.reshape(-1, count, *rows.shape[1:]).tolist()
    degree = {str(size): group for size, group in zip(sizes, groups[count:], strict=False)}
    return {"dominance": whole, "pairwise": groups[:count], "degree": degree}


def _degrees(chances: Sequence[Chances], size: int) -> tuple[Array, Array]:
    """Each candidate's least lead over its best rival, in any subset of this size; and the masses of that."""
    subsets = _subsets(len(chances), size)
    places = [subsets == own for own in range(len(chances))]
    shares = np.empty((2, *subsets.shape))
    for one, place in zip(chances, places, strict=True):
        rivals = subsets[place.any(axis=1, keepdims=True) & ~place].reshape(-1, size - 1)
        shares[0, place] = one.sure(rivals)
        shares[1, place] = shares[0, place] if one.possible is one.sure else one.possible(rivals)
    degrees, masses = np.empty((2, len(chances), 2))
    for own, place in enumerate(places):
        ours, theirs = shares[:, place], np.where(place, 0, shares[::-1])[:, place.any(axis=1)].max(axis=2)
        least = np.arange(2), (ours - theirs).argmin(axis=1)
        degrees[own], masses[own] = (ours - theirs)[least], (ours + theirs)[least]
    return degrees, masses


@cache
def _subsets(count: int, size: int) -> Array:
    return np.array(list(combinations(range(count), size)))
