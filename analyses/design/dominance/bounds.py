"""Every probability and degree between its own least and greatest value over θ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from analyses.design.dominance.contest import Contest, Duels, Sample
from analyses.design.dominance.tally import Tally
from analyses.log import UNDEFINED
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical, between_steps
from analyses.results import Envelope
from analyses.search.boxes import LOWER, UPPER
from analyses.search.unknowns import UnknownSearch

Doubt = Callable[[Sample, Array], Array]
"""From draws and θ to what a surrogate may be wrong by in each gap: by candidate, rival and draw."""

_SIGNS = np.array([1, -1])
_GUIDING, _DOUBTED = 2**12, 2**11
_NEGLIGIBLE = 0.001
_SKETCHED = ndtr(np.array([-2.0, 0.0, 2.0]))


@dataclass(frozen=True, slots=True)
class Bounds:
    """In the rows of a tally."""

    values: Array
    errors: Array
    doubt: float
    """The most by which a surrogate's doubt moves a probability."""
    envelopes: list[Envelope]


def bounds_of(contest: Contest, sample: Sample, sizes: Sequence[int], doubt: Doubt | None) -> Bounds:
    job, values, errors, moves = contest.job, [], [], [0.0]
    contest.audit(sample, contest.space.centre)
    thetas = _thetas(contest, sizes) if contest.space.unknowns else [contest.space.centre]
    left, right = np.full((2, contest.size, sample.count), np.inf) * _SIGNS[:, None, None]
    for done, t in enumerate(thetas):
        job.report("Comparing the candidates", 0.7 + 0.3 * done / len(thetas))
        duels = contest.duels(sample, t)
        values.append((tally := _tally(duels, sizes)).bounds)
        errors.append(_sampling_errors(contest, sample, tally))
        if doubt:
            move = _moves(contest, sample.first(_DOUBTED), t, sizes, doubt)
            errors[-1] += move
            moves.append(np.abs(move[: -len(tally.masses)]).max())
        if np.isinf(duels.outputs).any():
            job.log.add_caveat(UNDEFINED)
        low, high = np.sort(duels.outputs)
        left, right = np.minimum(left, low), np.maximum(right, high)
        for problem, draws in zip(contest.problems, sample.draws, strict=True):
            problem.check_domain(draws.first(_DOUBTED), t)
    envelopes = [between_steps(Empirical(low), Empirical(high)) for low, high in zip(left, right, strict=True)]
    widest, chances = _outermost(errors).clip(-1, 1), contest.size * (contest.size + 1)
    widest[:chances] = widest[:chances].clip(0, 1)
    widest[contest.size : chances : contest.size + 1] = 0.5
    return Bounds(_outermost(values), widest, max(moves), envelopes)


def _tally(duels: Duels, sizes: Sequence[int], doubt: Array | None = None) -> Tally:
    candidates = range(duels.outputs.shape[1])
    return Tally.of([duels.chances(own, None if doubt is None else doubt[own]) for own in candidates], sizes)


def _outermost(each: Sequence[Array]) -> Array:
    stacked = np.array(each)
    return np.stack([stacked[:, :, 0].min(axis=0), stacked[:, :, 1].max(axis=0)], axis=1)


def _sampling_errors(contest: Contest, sample: Sample, tally: Tally) -> Array:
    if contest.space.dimension:
        return tally.errors(sample.count)
    return tally.errors(sample.errors.shape[1]) if contest.error else np.stack([tally.bounds] * 2, axis=-1)


def _moves(contest: Contest, sample: Sample, t: Array, sizes: Sequence[int], doubt: Doubt) -> Array:
    """How far down and up each bound goes when all gaps are moved one way or the other."""
    duels, reach = contest.duels(sample, t), doubt(sample, t)
    moved = np.stack([_tally(duels, sizes, way * reach).bounds for way in (0, 1, -1)], axis=-1)
    return np.stack([moved.min(axis=-1), moved.max(axis=-1)], axis=-1) - moved[..., :1]


def _thetas(contest: Contest, sizes: Sequence[int]) -> list[Array]:
    """The few θ at which the bounds lie. They are found on draws of their own, since a search flatters its sample."""
    size, dimension, unknowns = contest.size, contest.space.dimension, len(contest.space.unknowns)
    count = _GUIDING // (4 if contest.sides or contest.is_conditional or contest.job.surrogates else 1)
    guide = contest.sample(count) if dimension else contest.sample(1, count)

    def statistics(t: Array) -> Array:
        duels = contest.duels(guide, t)
        low, high = np.quantile(duels.outputs, _SKETCHED, axis=-1, method="inverted_cdf").transpose(1, 0, 2)
        tilted = _tally(duels, sizes).bounds + _tilts(duels, scale, len(sizes))[:, None] / (100 * count)
        return np.asarray(np.vstack([tilted, np.column_stack([low.ravel(), high.ravel()])]) * _SIGNS).ravel()

    gaps = np.abs(contest.duels(guide, contest.space.centre).gaps(0)[0])
    scale = float(np.mean(gaps[np.isfinite(gaps)])) or 1.0
    search = UnknownSearch(statistics, unknowns, _NEGLIGIBLE if dimension else None)
    hints = contest.problems[0].hints(guide.draws[0], LOWER, UPPER)
    whole, degrees = range(2 * size), range(2 * size * (size + 1), 2 * size * (size + 1 + len(sizes)))
    explored = [*whole, *degrees[: 2 * size : 2]]
    for done, statistic in enumerate(explored):
        contest.job.report("Searching the unknowns", 0.7 * done / len(explored))
        search.explore([statistic], hints)
    search.improve(range(search.least_values.size))
    for statistic in degrees[::2]:  # these decide, so any that looks like a lead is searched in full
        if search.least_values[statistic] > 0 and statistic not in explored:
            search.explore([statistic], hints)

    least, pool = search.least_values, list[Array]()
    negligible = np.full(least.size, _NEGLIGIBLE)
    negligible[degrees.stop :] = np.nan_to_num(
        0.05 * np.abs(least[degrees.stop :].reshape(-1, 2).sum(axis=1)).repeat(2)
    )
    for index in range(least.size):
        if not any(search(t)[index] <= least[index] + negligible[index] for t in pool):
            pool.append(search.best(index))
    return pool


def _tilts(duels: Duels, scale: float, degrees: int) -> Array:
    """For each row of a tally, something that rises as a win comes nearer, so that a search has no flat ground."""
    leads = [-np.arctan(duels.gaps(own)[0][:, :64] / scale) for own in range(duels.outputs.shape[1])]
    whole = [np.delete(lead, own, axis=0).min(axis=0).mean() for own, lead in enumerate(leads)]
    return np.concatenate([whole, *np.mean(leads, axis=-1), *[whole] * degrees])
