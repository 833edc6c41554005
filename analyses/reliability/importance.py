"""Finding where failure lies, and importance sampling from there.

Subset simulation follows the margin's slope, which can mislead. So scouts also look for failure among very wide draws,
and walk in from wherever they find it. The final estimate uses fresh draws and their exact weights: it is unbiased
whatever the search did, provided that it came near every region that matters.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from analyses.errors import AnalysisError
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95
from analyses.reliability.estimate import Margin, Probability
from analyses.reliability.mixture import Component, Mixture
from analyses.reliability.subset import descend, walk

COMMON = 0.1
"""From this probability on, plain draws serve as well."""

BATCH = 2**15
_LEVEL_SIZE = 4000
_MANY, _MOST_SCORES = 20, 5000
_MOST_REFITS, _WELL_AIMED = 6, 200  # the second counts independent failures
_SCOUTED_WIDTHS, _SCOUTED_REACH = (1.3, 1.7, 2.3, 3.0, 4.0), 9.0


@dataclass(frozen=True, slots=True)
class Survey:
    proposal: Mixture
    points: Array
    """Failing points, or else those nearest to failure."""
    estimate: Probability
    """A rough one."""


def survey(
    margin: Margin,
    dimension: int,
    rng: np.random.Generator,
    nearer: Callable[[float], Array] | None = None,
    thrift: int = 1,
) -> Survey:
    """`nearer` gives failing points within a distance of the origin at which the descent met none to speak of."""
    if dimension > _MOST_SCORES:
        raise AnalysisError(
            f"The fields have {dimension:,} terms, and the search for rare events takes at most {_MOST_SCORES:,}. "
            "Use a coarser grid or, with precise inputs, give a reliability analysis a budget."
        )
    descent = descend(margin, dimension, size := _LEVEL_SIZE // min(thrift, 4), 0.1, rng)
    points = descent.points
    if descent.pf >= COMMON:
        return Survey(Mixture.centred(dimension), points, Probability.counted(points.shape[1], size))
    estimate = (
        Probability.averaged(descent.pf, descent.pf / 2, Z95) if descent.pf else Probability.unseen(descent.limit)
    )
    proposal = Mixture.fit(points, points.shape[1] / 3, rng)
    leads = [_wide_draws(margin, dimension, rng)]
    if nearer:
        leads.append(_failing(margin, nearer(min(6.0, -ndtri(descent.pf) - 1))))
    found = [proposal] if descent.pf else []
    found += [_walked_in(margin, starts, rng) for starts in leads if starts.size]
    if found:
        proposal = Mixture.blend(*((1, mixture) for mixture in found))
    independent = 0.0
    for done in range(_MOST_REFITS if found else 0):
        if done >= 2 and (dimension < _MANY or independent >= _WELL_AIMED):
            break
        if done == 2:
            proposal = Mixture.blend((2, _along_the_slope(margin, points, rng)), (1, proposal))
        u = proposal.draw(2**13 // min(thrift, 2), rng)
        failing = _failing(margin, u)
        if not (weights := proposal.weights(failing)).any():
            break
        shares, pf = weights / weights.sum(), weights.sum() / u.shape[1]
        independent = 1 / (shares @ shares)
        estimate = Probability.averaged(pf, pf / np.sqrt(independent), Z95)
        if independent >= (30 if done < 2 else dimension):
            points = failing[:, rng.choice(shares.size, 2000, p=shares)]
            proposal = Mixture.blend((4, Mixture.fit(points, min(independent, 1500), rng)), (1, proposal))
    return Survey(proposal, points, estimate)


def _along_the_slope(margin: Margin, points: Array, rng: np.random.Generator) -> Mixture:
    """Among many scores, the mean of some failing points is mostly noise. A plane through the margin there is not."""
    middle = points.mean(axis=1)
    steps = rng.standard_normal((middle.size, 2 * middle.size + 2048))
    g = margin(middle[:, None] + steps, None)
    steps, g = np.vstack([steps, np.ones(g.size)])[:, np.isfinite(g)], g[np.isfinite(g)]
    scaled = g / np.abs(g).max(initial=1e-300)
    slope = np.linalg.solve(steps @ steps.T + 1e-6 * np.eye(len(steps)), steps @ scaled)[:-1]
    return Mixture([Component.round(slope * (slope @ middle) / (slope @ slope or 1), 1.0)], np.ones(1))


def _failing(margin: Margin, u: Array) -> Array:
    return u[:, margin(u, 0.0) <= 0] if u.size else u


def _wide_draws(margin: Margin, dimension: int, rng: np.random.Generator) -> Array:
    wide = (width * rng.standard_normal((dimension, 2048)) for width in _SCOUTED_WIDTHS)
    return np.hstack([_failing(margin, np.clip(u, -_SCOUTED_REACH, _SCOUTED_REACH))[:, :100] for u in wide])


def _walked_in(margin: Margin, starts: Array, rng: np.random.Generator) -> Mixture:
    """Chains from these failing points settle where their own region is most likely."""
    dimension, count = starts.shape
    starts = starts[:, np.resize(np.arange(count), max(count, 200))]
    states, _, _ = walk(margin, starts, np.zeros(starts.shape[1]), 0.0, 30, 0.5, rng)
    settled = states.reshape(dimension, 30, -1)[:, 21::4].reshape(dimension, -1)
    return Mixture.fit(settled, min(settled.shape[1] / 2, 3 * count), rng)


def weigh_failures(
    margin: Margin, proposal: Mixture, total: int, rng: np.random.Generator, batch: int = BATCH
) -> Iterator[Probability]:
    """The estimate after each batch. Its error is that of independent draws, which overstates that of Sobol' points."""
    done, sums, scale = 0, np.zeros(2), 0.0
    while done < total:
        u = proposal.draw(min(max(batch, min(done // 5, BATCH)), total - done), rng)
        weights = proposal.weights(_failing(margin, u))
        done, scale = done + u.shape[1], scale or weights.max(initial=0)
        if not scale:
            yield Probability.unseen(1)
            continue
        sums += (weights / scale).sum(), ((weights / scale) ** 2).sum()
        mean, square = sums / done
        yield Probability.averaged(scale * mean, scale * np.sqrt(max(square - mean**2, 0) / done), Z95)
