"""The modified evolution strategy (Petromichelakis 2013, section 3.2), minimising over the unit cube.

Points are rows. Each start founds a chain with one parent, and all chains' offspring make one batch.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from analyses.log import Log
from analyses.numerics.arrays import Array
from analyses.search.unknowns import UnknownSearch

_STARTS, _TOLERANCE, _SHRINK = 4, 1e-6, 0.7
_REDRAWS, _RECENT, _QUICK_GENERATIONS = 8, 10, 8


class Settings(Protocol):
    @property
    def optimizer(self) -> str: ...
    @property
    def region(self) -> str: ...
    @property
    def max_step(self) -> float: ...
    @property
    def min_step(self) -> float: ...
    @property
    def starts(self) -> int | None: ...
    @property
    def offspring(self) -> int: ...
    @property
    def generations(self) -> int: ...
    @property
    def tolerance(self) -> float | None: ...


@dataclass(slots=True)
class Chain:
    path: list[Array]
    """Its parents so far."""
    values: list[float] = field(default_factory=list)
    """Of the parent, after each generation."""
    scale: float = 1.0
    """Of both steps."""
    advancing: bool = True
    """In the first generation, and after an improvement."""
    ended: bool = False

    @property
    def recent_gain(self) -> float:
        return 0.0 if self.ended else self.values[-_RECENT:][0] - self.values[-1]


class Evolution:
    """`objective` is infinite where there is no value. If it raises, the chains stay as they were."""

    def __init__(
        self, objective: Callable[[Array], Array], settings: Settings, starts: Iterable[Array], rng: np.random.Generator
    ) -> None:
        self._objective, self._settings, self._rng = objective, settings, rng
        self._least, self._greatest = np.inf, -np.inf
        self.chains = [Chain([start]) for start in starts]

    def run(self, generations: int, negligible: float = 0.0) -> None:
        """A chain ends when its generation's values agree by Eq. 3.3, or differ by no more than `negligible`."""
        for chain, value in zip(self.chains, self._at(np.array([c.path[0] for c in self.chains])), strict=True):
            chain.values.append(float(value))
        for _ in range(generations):
            if not (going := [chain for chain in self.chains if not chain.ended]):
                break
            broods = [self._offspring(chain) for chain in going]
            outcomes = np.split(self._at(np.vstack(broods)), np.cumsum([len(brood) for brood in broods]))
            size = (abs(self._least) + abs(self._greatest)) / 2
            enough = max(negligible, (self._settings.tolerance or _TOLERANCE) * size)
            for chain, brood, values in zip(going, broods, outcomes, strict=False):
                family = np.append(chain.values[-1], values)
                best, finite = int(family.argmin()), family[np.isfinite(family)]
                chain.values.append(float(family[best]))
                chain.advancing = best > 0
                if chain.advancing:
                    chain.path.append(brood[best - 1])
                else:
                    chain.scale *= _SHRINK
                chain.ended = not len(brood) or (finite.size > 1 and bool(np.ptp(finite) <= enough))

    def _at(self, points: Array) -> Array:
        values = self._objective(points)
        finite = values[np.isfinite(values)]
        self._least, self._greatest = finite.min(initial=self._least), finite.max(initial=self._greatest)
        return values

    def _offspring(self, chain: Chain) -> Array:
        settings, parent = self._settings, chain.path[-1]
        shortest, longest = chain.scale * settings.min_step, chain.scale * settings.max_step
        brood = np.empty((0, parent.size))
        if chain.advancing:
            again = [parent - before for before in chain.path[-2:-1]]  # Eq. 3.9
            brood = _directed(parent, np.vstack([*again, longest * self._corners(parent.size)]), shortest, longest)
        moves = self._random_moves(_REDRAWS * settings.offspring, parent.size, shortest, longest)
        clipped = np.clip(parent + moves, 0, 1)
        kept = np.abs(clipped - parent).max(axis=1) >= shortest
        if settings.region == "ellipsoid":  # it passes through the cuboid's corners, so only clipping falls short
            kept |= (clipped == parent + moves).all(axis=1)
        # Where the two steps nearly agree, hardly a draw is long enough. Stretched ones fill the gap.
        brood = np.vstack([brood, clipped[kept], _directed(parent, moves[~kept], shortest, longest)])
        return np.asarray(brood[(brood != parent).any(axis=1)][: settings.offspring])

    def _corners(self, dimension: int) -> Array:
        """Pairs of opposite corners, for up to half the offspring."""
        pairs = max(1, self._settings.offspring // 4)
        signs = self._rng.choice([-1.0, 1.0], (_REDRAWS * pairs, dimension))
        distinct = np.array(list(dict.fromkeys(map(tuple, signs * signs[:, :1])))[:pairs])
        return np.stack([distinct, -distinct], axis=1).reshape(-1, dimension)

    def _random_moves(self, count: int, dimension: int, shortest: float, longest: float) -> Array:
        if self._settings.region == "cuboid":
            return self._rng.uniform(-longest, longest, (count, dimension))
        directions = self._rng.standard_normal((count, dimension))
        radii = np.sqrt(dimension) * self._rng.uniform(shortest, longest, (count, 1))
        return np.asarray(radii * directions / np.linalg.norm(directions, axis=1, keepdims=True))


def _directed(parent: Array, moves: Array, shortest: float, longest: float) -> Array:
    """Clipped to the cube. A move that is then too short is stretched in its free coordinates, by Eq. 3.15."""
    points = np.clip(parent + moves, 0, 1)
    free, moved = (points > 0) & (points < 1), points - parent
    reach = np.abs(moved * free).max(axis=1, keepdims=True)
    short = free & (reach > 0) & (np.abs(moved).max(axis=1, keepdims=True) < shortest)
    stretched = parent + moved / np.where(reach > 0, reach, 1) * (shortest + longest) / 2
    return np.asarray(np.clip(np.where(short, stretched, points), 0, 1))


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    cells = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return np.asarray((cells + rng.random((count, dimension))) / max(count, 1))


def starting_points(best: Array, settings: Settings, rng: np.random.Generator) -> list[Array]:
    """The best stored point, and a Latin hypercube."""
    return [best, *latin_hypercube((settings.starts or _STARTS) - 1, best.size, rng)]


class _EvolvingSearch(UnknownSearch):
    """The search over the unknowns of a sampled statistic, with every move made by the strategy."""

    def __init__(
        self,
        statistics: Callable[[Array], Array],
        dimension: int,
        tolerance: float | None,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(statistics, dimension, tolerance)
        self._settings, self._rng = settings, rng

    def explore(self, statistics: Iterable[int] = (0,), hints: Iterable[Array] = ()) -> None:
        for t in (np.full(self._dimension, 0.5), *hints, *latin_hypercube(_STARTS, self._dimension, self._rng)):
            self(t)
        for statistic in statistics:
            starts = starting_points(self.best(statistic), self._settings, self._rng)
            best = self._evolve(statistic, starts, self._settings.generations)
            self.settled &= not best.recent_gain > 10 * self._tolerance(statistic)

    def improve(self, statistics: Iterable[int]) -> None:
        for statistic in statistics:
            self._evolve(statistic, [self.best(statistic)], min(_QUICK_GENERATIONS, self._settings.generations))

    def refine(self, statistic: int) -> None:
        self._evolve(statistic, [self.best(statistic)], self._settings.generations)

    def _evolve(self, statistic: int, starts: list[Array], generations: int) -> Chain:
        def objective(points: Array) -> Array:
            return np.array([self(t)[statistic] for t in points])

        evolution = Evolution(objective, self._settings, starts, self._rng)
        evolution.run(generations, 0.0 if self._settings.tolerance else self._tolerance(statistic))
        return min(evolution.chains, key=lambda chain: chain.values[-1])


def unknown_search(
    statistics: Callable[[Array], Array],
    dimension: int,
    settings: Settings | None,
    rng: np.random.Generator,
    tolerance: float | None = None,
) -> UnknownSearch:
    """The search that the option `optimizer` names."""
    if dimension and settings and settings.optimizer == "evolution_strategy":
        return _EvolvingSearch(statistics, dimension, tolerance, settings, rng)
    return UnknownSearch(statistics, dimension, tolerance)


def warn_if_unsettled(search: UnknownSearch, log: Log) -> None:
    if not search.settled:
        log.warn(
            "The evolution strategy was still finding more extreme values in its last generations, so the true bounds "
            "may be wider. Allow it more generations, or leave the optimizer at auto.",
            caveat="the search over the unknowns did not settle",
            converged=False,
        )
