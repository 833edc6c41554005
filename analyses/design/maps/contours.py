"""Subset simulation with thresholds that follow the design, for maps that span many decades.

One threshold for all designs drains the samples into the unsafe corner. Here each is a quantile regression on the
design, so every design keeps about the same share. What the regression gets wrong shows in the density of the next
samples, which corrects it. At each design, the score is then interpolated between the thresholds around the limit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import TypeVar

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import ndtr

from analyses.design.maps.density import Exponential, independent
from analyses.design.maps.sampler import Population, Step, stages_to_come
from analyses.design.maps.surface import HIGH, LOW, VALUE, score
from analyses.numerics.arrays import Array, Values
from analyses.numerics.scores import sobol
from analyses.surrogates.polynomials import hyperbolic

_MOST_TERMS, _HIGHEST_DEGREE = 70, 12
_COMMON = (0.93, 0.75, 0.5)  # further thresholds among the first samples, for designs that mostly fail
_CHAIN = 4  # samples that are worth an independent one
_EXTRAPOLATED = 0.3  # in β

FitT = TypeVar("FitT")


class Contours:
    """The sampler's rule, and afterwards the bands over the cube. It stops at the probability `floor`."""

    def __init__(self, sides: int, share: float, floor: float, rng: np.random.Generator) -> None:
        self._inputs, self._degrees, self._sizes = _terms(sides)
        self._share, self._floor = share, floor
        self._even = self._features(sobol(4096, sides, rng))
        self._corners = self._features(np.clip(1.5 * sobol(128, sides, rng) - 0.25, 0, 1))
        self._weights: list[Array] = []
        """Of the first threshold, and then of the logarithm of each one's drop."""
        self._common: list[Array] = []
        self._levels: list[Exponential] = []

    def _features(self, cube: Array) -> Array:
        """Legendre polynomials, by rising degree."""
        highest = self._degrees.max()
        values = legvander(2 * cube - 1, highest) * np.sqrt(2 * np.arange(highest + 1) + 1)
        return np.asarray(values[self._inputs, :, self._degrees].prod(axis=1))

    def rule(self, population: Population, earlier: Sequence[Step]) -> Step:
        features, margins, share = self._features(population.cube), population.margins, self._share
        if earlier:  # where samples have become scarce, more of them are kept
            excess = earlier[-1].threshold(population.cube) - margins
            kept = np.clip(share / self._density(population).density(features), share / 3, 0.7)
            wider, own = (
                self._quantile(features, np.log(_finite(excess) + 1e-300), 1 - part, _CHAIN) for part in (0.75, kept)
            )
        else:
            *self._common, wider, own = (
                self._quantile(features, _finite(margins), part, 1) for part in (*_COMMON, 0.75, share)
            )
        weights = self._weights = [*self._weights[: len(earlier)], own]
        last, before = (_thresholds([*weights[:-1], one], self._corners)[-1] for one in (own, wider))
        reached = population.probability * share
        here, there = score([reached, population.probability * 0.75])
        expected = ndtr(
            here - (there - here) * np.max(last / np.maximum(before - last, np.abs(last) / 100 + 1e-300)).clip(0, 100)
        )
        done = expected >= reached or reached <= 1.5 * self._floor
        to_come = 0 if done else stages_to_come(reached, max(expected / 2, self._floor), share)
        return Step(population, lambda cube: _thresholds(weights, self._features(cube))[-1], to_come)

    def conclude(self, steps: Sequence[Step]) -> None:
        """A probability near 1 is far better known from the samples that lie beyond its threshold."""
        first, features = steps[0].population, self._features(steps[0].population.cube)
        safest = first.margins == first.margins.max()  # so that there is one
        beyond = [first.where(safest | (first.margins > one @ features[: one.size])) for one in self._common]
        regions = [*(step.population for step in steps[1:]), steps[-1].population.where(steps[-1].inside)]
        regions = [*beyond, *takewhile(lambda region: region.roots.size, regions)]
        self._levels = [self._checked(region) for region in regions]

    def gap(self, cube: Array) -> Array:
        """How far the limit lies beyond the last stage, as far as that is more than a usual step."""
        return np.maximum(self._at_limit(cube)[1] - _EXTRAPOLATED, 0)

    def __call__(self, cube: Array) -> Array:
        return self._at_limit(cube)[0]

    def _at_limit(self, cube: Array) -> tuple[Array, Array]:
        features, columns, count = self._features(cube), np.arange(cube.shape[1]), len(self._levels)
        thresholds = _thresholds(self._weights, features)
        common = [np.maximum(one @ features[: one.size], thresholds[0]) for one in self._common]
        thresholds = np.minimum.accumulate(np.vstack([common, thresholds]))[:count]
        bands = np.array([level(features) for level in self._levels])
        bands[: len(common)] = -bands[: len(common), [VALUE, HIGH, LOW]]
        bands = np.maximum.accumulate(bands[::-1])[::-1].transpose(1, 0, 2)
        above = (thresholds > 0).sum(axis=0)
        inner = np.clip(above, 1, count - 1)
        outer = np.where(above == count, max(count - 3, 0), inner - 1)  # a slope over two stages is steadier
        start, end = thresholds[outer, columns], thresholds[inner, columns]
        way = np.clip(start / np.maximum(start - end, np.abs(start) / 1e3 + 1e-300), -1e3, 1e3)
        start, end = bands[:, outer, columns], bands[:, inner, columns]
        found = start + way.clip(0, 1) * (end - start)
        beyond = (way - way.clip(0, 1)) * np.where(above, end[VALUE] - start[VALUE], np.diff(score(_COMMON[:2])))
        found += beyond + np.outer([0, -0.5, 0.5], np.abs(beyond))
        found[LOW], found[HIGH] = np.minimum(found[LOW], found[VALUE]), np.maximum(found[HIGH], found[VALUE])
        return found, -beyond

    def _offered(self, count: int) -> list[int]:
        return [size for size in self._sizes if size <= count / 15] or self._sizes[:1]

    def _density(self, samples: Population) -> Exponential:
        """At least quadratic where the samples allow it, or the error would leave out what a plane cannot follow."""
        features, count = self._features(samples.cube), samples.roots.size
        worth = min(count, max(independent(samples), count / (2 * _CHAIN)))
        sizes = self._offered(count)
        fits = (Exponential.of(samples, features[:size], self._even[:size]) for size in sizes[1:] or sizes)
        return _best((worth * fit.gain - 1.5 * fit.weights.size, fit) for fit in fits)

    def _checked(self, samples: Population) -> Exponential:
        """With a richer fit as its rival, so that the error holds what the chosen one smooths over."""
        own = self._density(samples)
        size = max(size for size in self._offered(2 * samples.roots.size) if size <= 2 * own.weights.size + 2)
        rival = Exponential.of(samples, self._features(samples.cube)[:size], self._even[:size])
        return replace(own, rival=rival.weights)

    def _quantile(self, features: Array, values: Array, part: Values, chain: int) -> Array:
        """The weights of a quantile regression, of the degree that a penalty on their number picks."""
        worth = values.size / chain
        fits = (_regress(features[:size], values, part) for size in [1, *self._offered(values.size)])
        return _best((-worth * np.log(loss + 1e-300) - fit.size * np.log(worth) / 3, fit) for fit, loss in fits)


def _terms(sides: int) -> tuple[Array, Array, list[int]]:
    """Their inputs and degrees, and how many of them make each of the nested bases. A resonance needs high powers of
    one input, so products come later than their degree alone would put them."""
    each = (hyperbolic(sides, degree, 0.65) for degree in range(_HIGHEST_DEGREE, 0, -1))
    terms = next(terms for terms in each if terms and len(terms) <= max(6 * _MOST_TERMS, sides + 1))
    total, is_product = terms.degrees.sum(axis=1), np.count_nonzero(terms.degrees, axis=1) > 1
    ranks = np.where(is_product, 2 * total - 2, total)
    sizes = [size for size in np.cumsum(np.bincount(ranks))[1:].tolist() if size <= max(_MOST_TERMS, sides + 1)]
    order = np.argsort(ranks, kind="stable")[: sizes[-1]]
    return terms.inputs[order], terms.degrees[order], sorted(set(sizes))


def _best(fits: Iterable[tuple[float, FitT]]) -> FitT:
    """The one of most merit, until three in a row have had less."""
    seen = []
    for offer in fits:
        seen.append(offer)
        if len(seen) - (best := int(np.argmax([merit for merit, _ in seen]))) > 3:
            break
    return seen[best][1]


def _thresholds(weights: Sequence[Array], features: Array) -> Array:
    first, *drops = (one @ features[: one.size] for one in weights)
    return np.cumsum([first, *(-np.exp(np.minimum(drop, 300)) for drop in drops)], axis=0)


def _finite(values: Array) -> Array:
    """A point without a value lies well beyond all others."""
    reach = 3 * np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    return np.asarray(np.clip(values, -reach, reach))


def _regress(features: Array, values: Array, part: Values) -> tuple[Array, float]:
    """By reweighted least squares. Also gives the mean of the loss."""
    residuals = values - np.quantile(values, np.mean(part))
    for _ in range(25):
        size = np.abs(residuals)
        pulls = features / np.maximum(size, 0.02 * np.median(size) + 1e-150)
        weights = np.linalg.lstsq(pulls @ features.T, pulls @ values + (features * (2 * part - 1)).sum(axis=1))[0]
        residuals = values - weights @ features
    return weights, float(np.mean(residuals * (part - (residuals < 0))))
