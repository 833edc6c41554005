"""Choosing the coordinates of each field from the runs.

The first is the direction along which a ridge regression on all the field's values rises. The runs enter it
cross-fitted: each gets the value that it has when it is left out, since its own output would flatter it. Then come
those principal components and summaries of the field that explain what is left, in the order of their effect.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh, lapack, orth

from analyses.numerics.arrays import Array
from analyses.numerics.mesh import Mesh
from analyses.surrogates.base import centre_and_spread
from analyses.surrogates.coordinates import SUMMARIES, Coordinates, Warp, traits

MOST_RUNS = 2000
_TUNED = 300  # runs
_STRENGTHS = 10.0 ** np.arange(-2, 6.1, 1)  # of a field's effect, over the variance that is left
_TREND = 1e4
_COMPONENTS, _MOST_ADDED, _MOST_PAIRED = 30, 8, 6


@dataclass(frozen=True, slots=True)
class _Warped:
    """Centred, with a mean square length of 1."""

    warp: Warp
    centre: Array
    size: float
    values: Array

    @classmethod
    def of(cls, values: Array, power: int) -> "_Warped":
        warped = (warp := Warp(power, float(values.min() / 2)))(values)
        centred = np.where(np.ptp(warped, axis=0) > 0, warped - warped.mean(axis=0), 0)
        largest = np.abs(centred).max() or 1
        size = largest * float(np.linalg.norm(centred / largest)) / len(values) ** 0.5 or 1
        return cls(warp, warped.mean(axis=0), size, centred / size)

    @property
    def gram(self) -> Array:
        return np.asarray(self.values @ self.values.T)


class _Ridge(NamedTuple):
    target: Array
    """The output or its logarithm, standardised."""
    misfit: float
    warped: dict[str, _Warped]
    directions: dict[str, Array]
    at_runs: dict[str, Array]


def choose(
    columns: Mapping[str, Array], meshes: Mapping[str, Mesh], y: Array
) -> tuple[list[Coordinates], dict[str, Array]]:
    """From up to `MOST_RUNS` runs in random order: each field's coordinates, and their values at those runs."""
    fields = {name: columns[name] for name in meshes}
    numbers = [_standard(x) for name, x in columns.items() if name not in meshes and np.ptp(x)]
    trend = _polynomial(numbers, y.size)
    ridge = _ridge(fields, trend, y, dict.fromkeys(fields, np.ones(y.size)))
    if numbers and y.size > 4 * (trend.shape[1] + len(fields) * len(numbers)):
        ridge = min(ridge, _ridge(fields, trend, y, _slopes(ridge, trend, numbers)), key=lambda one: one.misfit)
    warped, target = ridge.warped, ridge.target
    sums = {name: {"direction": weights} for name, weights in ridge.directions.items()}
    at_runs = {(name, "direction"): values for name, values in ridge.at_runs.items()}

    offered: dict[tuple[str, str], Array] = {}
    for name, one in warped.items():
        sums[name] |= (components := _components(one.values))
        offered |= {(name, label): one.values @ weights for label, weights in components.items()}
        offered |= {(name, label): summary(fields[name], axis=1) for label, summary in SUMMARIES.items()}
    at_runs |= {key: offered[key] for key in _telling(offered, [*at_runs.values(), *numbers], target)}

    found = []
    for name, one in warped.items():
        labels = [label for label in (*sums[name], *SUMMARIES) if (name, label) in at_runs]
        weights = np.column_stack([sums[name][label] for label in labels if label in sums[name]]) / one.size
        seen, extent = traits(fields[name]), np.array([fields[name].min(), fields[name].max()])
        ends = np.array([seen.min(axis=0), seen.max(axis=0)])
        points, offsets = meshes[name].coordinates, one.centre @ weights
        found.append(Coordinates(name, points, one.warp, weights, offsets, labels, extent, ends))
    return found, {one.name: np.column_stack([at_runs[one.name, label] for label in one.labels]) for one in found}


def _ridge(fields: Mapping[str, Array], trend: Array, y: Array, slopes: Mapping[str, Array]) -> _Ridge:
    """At each run, a field acts in proportion to its slope there."""
    target, misfit, choice = _tuned(fields, trend[:_TUNED], y, slopes)
    warped = {name: _Warped.of(values, choice[name][0]) for name, values in fields.items()}
    grams = {name: choice[name][1] * one.gram * slopes[name] for name, one in warped.items()}
    inverse = _inverse(sum((slopes[name][:, None] * gram for name, gram in grams.items()), _TREND * trend @ trend.T))
    alpha, directions, at_runs = inverse @ target, {}, {}
    for name, gram in grams.items():
        left_out = gram @ alpha - np.einsum("ij,ij->i", gram, inverse) * alpha / np.diag(inverse)
        spread = left_out.std() or 1
        directions[name] = choice[name][1] * warped[name].values.T @ (slopes[name] * alpha) / spread
        at_runs[name] = left_out / spread
    return _Ridge(target, misfit, warped, directions, at_runs)


def _slopes(ridge: _Ridge, trend: Array, numbers: Sequence[Array]) -> dict[str, Array]:
    """How the other inputs, such as a load or a thickness, scale the effect of each field."""
    scaling = _polynomial(numbers, len(trend), 1 / (8 * len(ridge.at_runs)))
    terms = np.hstack([*(along[:, None] * scaling for along in ridge.at_runs.values()), trend])
    fitted = np.linalg.lstsq(terms, ridge.target)[0][: -trend.shape[1]].reshape(len(ridge.at_runs), -1) @ scaling.T
    return {name: x / (np.mean(x**2) ** 0.5 or 1) for name, x in zip(ridge.at_runs, fitted, strict=True)}


def _tuned(
    fields: Mapping[str, Array], trend: Array, y: Array, slopes: Mapping[str, Array]
) -> tuple[Array, float, dict[str, tuple[int, float]]]:
    """The output or its logarithm, and each field's power and strength, that make the first runs likeliest."""
    scales, count, grams = [y, np.log(y)] if y.min() > 0 else [y], len(trend), {}
    for name, values in fields.items():
        both, powers = np.outer(slopes[name][:count], slopes[name][:count]), (1, 0, -1) if values.min() > 0 else (1,)
        grams[name] = {power: both * _Warped.of(values[:count], power).gram for power in powers}
    base = np.eye(count) + _TREND * trend @ trend.T
    targets = np.column_stack([_standard(one) for one in scales])
    stretch = np.log([centre_and_spread(one)[1] for one in scales])
    stretch[1:] += scales[-1][:count].mean()

    def misfits(choice: Mapping[str, tuple[int, float]]) -> Array:
        total = sum((strength * grams[name][power] for name, (power, strength) in choice.items()), base)
        factor = cho_factor(total, lower=True, check_finite=False)
        squares = np.einsum("ij,ij->j", targets[:count], cho_solve(factor, targets[:count]))
        return np.asarray(np.log(squares + 1e-300) / 2 + np.log(np.diag(factor[0])).mean() + stretch)

    choice = dict.fromkeys(fields, (1, 1.0))
    for name in [*fields] * min(len(fields), 2):
        options = [choice | {name: (power, strength)} for power in grams[name] for strength in _STRENGTHS]
        choice = min(options, key=lambda option: misfits(option).min())
    found = misfits(choice)
    return targets[:, found.argmin()], float(found.min()), choice


def _inverse(gram: Array) -> Array:
    lower = np.tril(lapack.dpotri(cho_factor(gram + np.eye(len(gram)), lower=True)[0], lower=1)[0])
    return np.asarray(lower + np.tril(lower, -1).T)


def _components(values: Array) -> dict[str, Array]:
    """The weights of the leading principal components, each scaled to a variance of 1."""
    some = values[: 2 * _TUNED]
    variances, vectors = eigh(some @ some.T, subset_by_index=(max(len(some) - _COMPONENTS, 0), len(some) - 1))
    return {
        f"component {rank}": some.T @ vector * len(some) ** 0.5 / variance
        for rank, (variance, vector) in enumerate(zip(variances[::-1], vectors.T[::-1], strict=True), 1)
        if variance > 1e-9 * variances[-1]
    }


def _telling(offered: Mapping[tuple[str, str], Array], known: Sequence[Array], y: Array) -> list[tuple[str, str]]:
    """One after the other, while it clearly lowers the error of a polynomial: alone, squared, or with the others."""
    left = {key: _standard(x) for key, x in offered.items() if np.ptp(x) > 1e-9 * np.abs(x).max()}
    partners, chosen = list(known[:_MOST_PAIRED]), list[tuple[str, str]]()
    basis = orth(_polynomial(known, y.size))
    while left and len(chosen) < min(_MOST_ADDED, y.size // 20):
        residuals, offers = y - basis @ (basis.T @ y), []
        if (total := residuals @ residuals) < 1e-9 * y.size:
            break
        for key, x in left.items():
            terms = np.column_stack([x, x**2, *(x * partner for partner in partners)])
            q, r = np.linalg.qr(terms - basis @ (basis.T @ terms))
            q *= np.abs(np.diag(r)) > 1e-6
            rest = np.maximum(1 - np.cumsum((q.T @ residuals) ** 2) / total, 1e-12)
            price = np.log(y.size) * np.arange(1, rest.size + 1) + 2 * np.log(len(offered))
            gains = -(y.size - basis.shape[1]) * np.log(rest) - price
            offers.append((gains.max(), key, q[:, : gains.argmax() + 1]))
        gain, key, terms = max(offers, key=lambda offer: offer[0])
        if gain <= 0 or basis.shape[1] + terms.shape[1] > y.size / 2:
            break
        chosen.append(key)
        partners, basis = [*partners, left.pop(key)][: 2 * _MOST_PAIRED], np.hstack([basis, terms])
    return chosen


def _polynomial(columns: Sequence[Array], count: int, share: float = 0.25) -> Array:
    """With as many kinds of terms as that share of the runs affords."""
    products = [a * b for a, b in combinations_with_replacement(columns, 2)] if len(columns) < 30 else []
    higher = [*products, *(x**power / power**2 for x in columns for power in (3, 4, 5))]
    choices = [[*columns, *more] for more in (products and higher, products, [x**2 for x in columns]) if more]
    return np.column_stack([np.ones(count), *next((terms for terms in choices if len(terms) < share * count), columns)])


def _standard(x: Array) -> Array:
    centre, spread = centre_and_spread(x)
    return np.asarray((x - centre) / spread)
