"""The sequential sampler of Koutsourelakis (2007): designs and draws together, led stage by stage to the event.

The design is taken as uniform on its box, and so are the unknowns. Together they are a point of one unit cube. Each
stage keeps the samples nearest to the event and grows a Markov chain from each. The moves keep the normal law of the
scores whatever their number, so they do not stall among thousands of random inputs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

from analyses.design.maps.surface import score
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import screening_points
from analyses.reliability.subset import chain_spread

FEWEST = 50
"""Samples in a stage."""

_MOST_SCORES = 2 * 10**7  # in one stage
_MOST_STAGES, _ENOUGH_HITS = 40, 50
_ACCEPTANCE, _WITH_DESIGN = 0.42, 0.7  # the second is a share of the first
_NEAR, _SUPPORT = 0.1, 5  # so many samples within this share of the box support a map

Threshold = Callable[[Array], Array]
"""Of the margin, at points of the cube."""


@dataclass(frozen=True)
class Population:
    cube: Array
    margins: Array
    roots: Array
    """The independent first draw that each sample descends from."""
    probability: float
    """Of the region that it fills."""

    def where(self, chosen: Array) -> "Population":
        share = float(chosen.mean())
        return Population(self.cube[:, chosen], self.margins[chosen], self.roots[chosen], self.probability * share)

    def by_root(self, values: Array) -> Array:
        """The sums of each row over the samples of each root, which are independent of one another."""
        labels = np.unique(self.roots, return_inverse=True)[1]
        return np.array([np.bincount(labels, row) for row in np.atleast_2d(values)])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(np.unique(self.cube, axis=1).T)

    def gap(self, cube: Array) -> Array:
        """How far beyond these samples each point lies, in sides of the box; 0 where enough of them are near."""
        even = KDTree(screening_points(len(cube), 200)[:, -200:].T)
        near = even.query(cube.T, [round(200 * _NEAR)])[0][:, 0]
        return np.asarray(np.clip(self._tree.query(cube.T, [_SUPPORT])[0][:, 0] - near, 0, 1))


@dataclass(frozen=True, slots=True)
class Step:
    """A population, and the next threshold."""

    population: Population
    threshold: Threshold
    to_come: int
    """How many more populations the rule expects to need."""

    @property
    def inside(self) -> Array:
        return np.asarray(self.population.margins <= self.threshold(self.population.cube))


Rule = Callable[[Population, Sequence[Step]], Step]
"""Sets the next threshold, after the earlier steps."""


def stages_to_come(reached: float, expected: float, share: float) -> int:
    return int(max(1, np.ceil(np.log(expected / reached) / np.log(share) - 0.3)))


def constant(value: float) -> Threshold:
    return lambda cube: np.full(cube.shape[1], value)


def common_threshold(share: float, population: Population, earlier: Sequence[Step]) -> Step:
    """The paper's rule: one threshold for all designs. On a plateau, whatever lies below it is taken."""
    margins, reached = population.margins, population.probability * share
    threshold, wider = np.quantile(margins, [share, (1 + share) / 2], method="inverted_cdf")
    if np.mean(margins <= threshold) > 0.75:
        threshold = margins[margins < threshold].max(initial=0)
    enough = np.clip(_ENOUGH_HITS / margins.size, share / 4, share / 2)  # a further stage would halve the samples
    if np.mean(margins <= 0) >= enough or threshold <= 0 or reached < 1e-13:
        return Step(population, constant(0.0), 0)
    here, there = score([reached, population.probability * (1 + share) / 2])
    expected = ndtr(here - threshold * (there - here) / max(wider - threshold, 1e-3 * threshold))
    return Step(population, constant(threshold), min(stages_to_come(reached, max(expected, 1e-15), share), 4))


class Sampler:
    """`margin` takes points of the cube and normal scores. Each call of it is one batch of runs."""

    def __init__(
        self, margin: Callable[[Array, Array], Array], sides: int, dimension: int, budget: int, rng: np.random.Generator
    ) -> None:
        self._margin, self._sides, self._rows, self._rng = margin, sides, sides + dimension, rng
        self.left, self._most = budget, max(1000, _MOST_SCORES // self._rows)
        self._scores = np.empty((self._rows, 0))
        """Of the latest population, with those of the cube on top."""
        self._strides = np.array([0.6, 0.6])

    def first(self, count: int) -> Population:
        count = min(count, self._most, self.left)
        self._scores = self._rng.standard_normal((self._rows, count))
        return Population(ndtr(self._scores[: self._sides]), self._run(self._scores), np.arange(count), 1.0)

    def follow(self, population: Population, rule: Rule, size: int | None) -> list[Step]:
        """Without a `size` the stages share the budget, and the last takes what is left of it."""
        steps: list[Step] = []
        while True:
            step = rule(population, steps)
            if not step.to_come and not size and self.left >= FEWEST and population.roots.size < self._most:
                step = rule(self._enlarged(population, steps), steps)
            steps.append(step)
            seeds = np.flatnonzero(step.inside)
            if not (step.to_come and seeds.size) or self.left < FEWEST or len(steps) == _MOST_STAGES:
                return steps
            runs = size - seeds.size if size else self.left // step.to_come
            probability = step.population.probability * seeds.size / step.population.roots.size
            runs = min(max(runs, FEWEST), self.left, self._most)
            population = self._grown(step.population, seeds, step.threshold, runs, probability)

    def _enlarged(self, population: Population, earlier: Sequence[Step]) -> Population:
        count, runs = population.roots.size, min(self.left, self._most - population.roots.size)
        if earlier:
            return self._grown(population, np.arange(count), earlier[-1].threshold, runs, population.probability)
        before, more = self._scores, self.first(runs)
        self._scores, margins = np.hstack([before, self._scores]), np.append(population.margins, more.margins)
        return Population(np.hstack([population.cube, more.cube]), margins, np.arange(margins.size), 1.0)

    def _run(self, scores: Array) -> Array:
        self.left -= scores.shape[1]
        return self._margin(ndtr(scores[: self._sides]), scores[self._sides :])

    def _grown(self, old: Population, seeds: Array, threshold: Threshold, runs: int, probability: float) -> Population:
        """The seeds and the states of their chains. Every second move changes the design too, by a stride of its own:
        a design can change which draws fail so much that only short moves of it are accepted."""
        seeds, rng, sides = self._rng.permutation(seeds), self._rng, self._sides
        states = [(self._scores[:, seeds], old.margins[seeds], old.roots[seeds])]
        spread = chain_spread(states[0][0][sides:], 0.2)
        for done in range(0, runs, seeds.size):
            scores, margins, roots = (part[..., : runs - done] for part in states[-1])
            both = (np.arange(roots.size) + len(states)) % 2 == 0
            strides = np.empty_like(scores)
            strides[:sides], strides[sides:] = both * self._strides[1], np.minimum(self._strides[0] * spread, 1)
            proposed = np.sqrt(1 - strides**2) * scores + strides * rng.standard_normal(scores.shape)
            there = self._run(proposed)
            accepted = there <= threshold(ndtr(proposed[:sides]))
            states.append((np.where(accepted, proposed, scores), np.where(accepted, there, margins), roots))
            if roots.size >= 4:
                alone, together = accepted[~both].mean(), accepted[both].mean()
                self._strides *= np.exp([alone - _ACCEPTANCE, 2 * (together - _WITH_DESIGN * alone)])
                self._strides = np.clip(self._strides, 0.02, [5, 1])
        self._scores, margins, roots = (np.concatenate(parts, axis=-1) for parts in zip(*states, strict=True))
        return Population(ndtr(self._scores[:sides]), margins, roots, probability)
