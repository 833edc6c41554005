"""Correlation functions of h, the distance in lengths. The Gaussian one is exp(−h²)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from analyses.numerics.arrays import Array


def _matern52(squares: Array) -> Array:
    squares *= 5
    root = np.sqrt(squares)
    squares /= 3
    squares += root
    squares += 1
    squares *= np.exp(np.negative(root, out=root), out=root)
    return squares


def _over_distance(values: Array, h: Array) -> Array:
    return np.divide(values, h, out=np.zeros_like(h), where=h > 1e-7)


_VALUES: dict[str, Callable[[Array], Array]] = {
    "matern52": _matern52,
    "matern32": lambda squares: (1 + (root := np.sqrt(3 * squares))) * np.exp(-root),
    "gaussian": lambda squares: np.exp(np.negative(squares, out=squares), out=squares),
    "exponential": lambda squares: np.exp(-np.sqrt(squares)),
    "linear": lambda squares: np.maximum(0, 1 - np.sqrt(squares)),
}
"""From h², which they may overwrite."""

_SLOPES: dict[str, Callable[[Array], Array]] = {
    "matern52": lambda h: 5 / 3 * (1 + 5**0.5 * h) * np.exp(-(5**0.5) * h),
    "matern32": lambda h: 3 * np.exp(-(3**0.5) * h),
    "gaussian": lambda h: 2 * np.exp(-(h**2)),
    "exponential": lambda h: _over_distance(np.exp(-h), h),
    "linear": lambda h: _over_distance(1.0 * (h < 1), h),
}
"""−k′(h) / h, from h."""


@dataclass(frozen=True, slots=True)
class Kernel:
    """Points are rows, already divided by the lengths."""

    name: str
    combine: str

    def __call__(self, a: Array, b: Array) -> Array:
        value = _VALUES[self.name]
        if self.combine == "ellipsoidal":
            return value(_squared_distances(a, b))
        parts = map(value, _squared_gaps(a, b))
        total = next(parts)
        for part in parts:
            (np.multiply if self.combine == "separable" else np.add)(total, part, out=total)
        return total if self.combine == "separable" else total / a.shape[1]

    def gradient(self, points: Array, matrix: Array, weights: Array) -> Array:
        """Of Σ weights × matrix in the logarithm of each length, where `matrix` is this kernel's among the points."""
        slope = _SLOPES[self.name]
        if self.combine == "ellipsoidal":
            pulls = weights * slope(np.sqrt(_squared_distances(points, points)))
            np.fill_diagonal(pulls, 0)
            return np.asarray(2 * (pulls.sum(axis=0) @ points**2 - np.einsum("ij,ij->j", points, pulls @ points)))
        gradient = []
        for squares in _squared_gaps(points, points):
            change = slope(np.sqrt(squares)) * squares
            if self.combine == "separable":
                change *= matrix / np.maximum(_VALUES[self.name](squares), 1e-300)
            gradient.append(np.vdot(weights, change) / (1 if self.combine == "separable" else points.shape[1]))
        return np.array(gradient)


def _squared_distances(a: Array, b: Array) -> Array:
    """By one matrix product, which is several times faster than differences."""
    left = np.column_stack([a, np.einsum("ij,ij->i", a, a), np.ones(len(a))])
    right = np.column_stack([-2 * b, np.ones(len(b)), np.einsum("ij,ij->i", b, b)])
    squares = left @ right.T
    return np.abs(squares, out=squares)


def _squared_gaps(a: Array, b: Array) -> Iterator[Array]:
    return (np.subtract.outer(left, right) ** 2 for left, right in zip(a.T, b.T, strict=True))
