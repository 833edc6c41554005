"""Polynomials that are orthonormal under each input's law, and products of them."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, permutations
from typing import Any

import numpy as np

from analyses.inputs.families import FAMILIES, Member
from analyses.numerics.arrays import Array
from analyses.surrogates.base import Training

MOST_TERMS = 6000
_BLOCK = 2**21  # numbers in one table of values


@dataclass(frozen=True, slots=True)
class Polynomials:
    """Three-term recurrences in t = (x − centre) / spread or, for an input in `scored`, in its normal score."""

    centre: Array
    spread: Array
    diagonal: Array
    """Of shape (inputs, degree), as is `off_diagonal`."""
    off_diagonal: Array
    scored: list[dict[str, Any] | None]

    @classmethod
    def of(cls, training: Training, degree: int, *, by_scores: bool = False) -> "Polynomials":
        """Legendre's for a uniform or unknown law, Hermite's for a normal one, and for the rest either their own
        or, `by_scores`, Hermite's in the normal score. Those of a logged input are Hermite's in its logarithm."""
        k, rows = np.arange(1.0, degree + 1), list[tuple[Any, ...]]()
        for index, (column, law) in enumerate(zip(training.x.T, training.laws, strict=True)):
            if index in training.logged:
                moments = {"log_mean": np.log(column).mean(), "log_std": np.log(column).std() or 1}
                rows.append((0.0, 1.0, 0 * k, np.sqrt(k), _described(FAMILIES["lognormal"].member(moments))))
            elif law is None or (law.is_plain and law.family.name == "uniform"):
                low, width = (float(law.loc), float(law.scale)) if law else (column.min(), np.ptp(column) or 1)
                rows.append((low + width / 2, width / 2, 0 * k, k / np.sqrt(4 * k**2 - 1), None))
            elif law.is_plain and law.family.name == "normal":
                rows.append((float(law.loc), float(law.scale), 0 * k, np.sqrt(k), None))
            elif by_scores or not np.isfinite(law.plain_moments()[1]):
                rows.append((0.0, 1.0, 0 * k, np.sqrt(k), _described(law)))
            else:
                rows.append((*_stieltjes(law, degree), None))
        *arrays, scored = zip(*rows, strict=True)
        centre, spread, diagonal, off_diagonal = map(np.array, arrays)
        return cls(centre, spread, diagonal, off_diagonal, list(scored))

    @np.errstate(all="ignore")
    def table(self, x: Array, degree: int) -> Array:
        """The values up to `degree`, of shape (inputs, degree + 1, points)."""
        t = np.ascontiguousarray(((x - self.centre) / self.spread).T)
        for index, law in enumerate(self.scored):
            if law:
                member = FAMILIES[law["family"]].member(law["parameters"], law["truncate"], law["maximum_of"])
                t[index] = np.clip(member.score(t[index]), -9, 9)
        values = np.empty((len(t), degree + 1, len(x)))
        values[:, 0] = 1
        for k in range(degree):
            step = (t - self.diagonal[:, k, None]) * values[:, k]
            if k:
                step -= self.off_diagonal[:, k - 1, None] * values[:, k - 1]
            np.divide(step, self.off_diagonal[:, k, None], out=values[:, k + 1])
        return values

    def blocks(self, x: Array, degree: int) -> Iterator[tuple[slice, Array]]:
        size = int(np.clip(_BLOCK // (x.shape[1] * (degree + 1)), 64, 4096))
        return ((slice(at, at + size), self.table(x[at : at + size], degree)) for at in range(0, len(x), size))


@dataclass(frozen=True, slots=True)
class Terms:
    """Products of polynomials. Each row lists a term's factors; a degree of 0 pads it."""

    inputs: Array
    degrees: Array

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, chosen: Array | slice) -> "Terms":
        return Terms(self.inputs[chosen], self.degrees[chosen])

    @property
    def degree(self) -> int:
        return int(self.degrees.max(initial=0))

    def values(self, table: Array) -> Array:
        """Of shape (terms, points)."""
        values = table[self.inputs[:, 0], self.degrees[:, 0]]
        for factor in range(1, self.inputs.shape[1]):
            rows = np.flatnonzero(self.degrees[:, factor])
            values[rows] *= table[self.inputs[rows, factor], self.degrees[rows, factor]]
        return np.asarray(values)

    def involves(self, dimension: int) -> Array:
        """Whether each term (row) depends on each input (column)."""
        matches = self.inputs[:, :, None] == np.arange(dimension)
        return np.asarray((matches & (self.degrees[:, :, None] > 0)).any(axis=1))


@lru_cache(maxsize=64)
def hyperbolic(dimension: int, degree: int, q_norm: float) -> Terms | None:
    """All terms whose degrees have at most this q-norm, the constant first; None if they are too many."""
    shapes, count = [], 1
    for shape in _shapes(degree**q_norm * (1 + 1e-9), q_norm, degree, dimension):
        shapes.append(shape)
        count += math.perm(dimension, len(shape)) // math.prod(map(math.factorial, Counter(shape).values()))
        if count > MOST_TERMS:
            return None
    width = max(map(len, shapes), default=1)
    inputs, degrees = [(0,) * width], [(0,) * width]
    for shape in sorted(shapes, key=sum):
        padding, orders = (0,) * (width - len(shape)), sorted(set(permutations(shape)))
        for chosen in combinations(range(dimension), len(shape)):
            inputs += [chosen + padding] * len(orders)
            degrees += [order + padding for order in orders]
    return Terms(np.array(inputs), np.array(degrees))


def _shapes(room: float, q_norm: float, largest: int, factors: int) -> Iterator[tuple[int, ...]]:
    """Falling sequences of degrees, grown factor by factor while they fit."""
    for degree in range(1, largest + 1 if factors else 0):
        if degree**q_norm <= room:
            yield (degree,)
            yield from ((degree, *rest) for rest in _shapes(room - degree**q_norm, q_norm, degree, factors - 1))


def _stieltjes(law: Member, degree: int) -> tuple[float, float, Array, Array]:
    z = np.linspace(-9, 9, 721)
    x, weights = law.value(z), np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    centre, span = weights @ x, x[400] - x[320]
    spread = span * np.sqrt(weights @ ((x - centre) / span) ** 2)
    t, basis, diagonal, off_diagonal = (x - centre) / spread, [np.sqrt(weights)], [], []
    for _ in range(degree):
        step = t * basis[-1]
        diagonal.append(step @ basis[-1])
        for _ in range(2):
            step = step - np.transpose(basis) @ (basis @ step)
        off_diagonal.append(np.linalg.norm(step))
        basis.append(step / off_diagonal[-1])
    return centre, spread, np.array(diagonal), np.array(off_diagonal)


def _described(law: Member) -> dict[str, Any]:
    return {
        "family": law.family.name,
        "parameters": {key: float(value) for key, value in law.parameters.items()},
        "truncate": law.truncate and np.clip(law.truncate, -1e308, 1e308).tolist(),
        "maximum_of": law.maximum_of,
    }
