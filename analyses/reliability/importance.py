"""Finding where failure lies, and importance sampling from there.

Subset simulation follows the margin's slope, which can mislead. So scouts also look for failure among very wide draws,
and walk in from wherever they find it. The final estimate uses fresh draws and their exact weights: it is unbiased
whatever the search did, provided that it came near every region that matters.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95
from analyses.reliability.estimate import Margin, Probability
from analyses.reliability.mixture import Mixture
from analyses.reliability.subset import descend, walk

COMMON = 0.1
"""From this probability on, plain draws serve as well."""

BATCH = 2**15
_LEVEL_SIZE = 4000
_SCOUTED_WIDTHS, _SCOUTED_REACH = (1.3, 1.7, 2.3, 3.0, 4.0), 9.0


@dataclass(frozen=True, slots=True)
class Survey:
    proposal: Mixture
    points: Array
    """Failing points, or else those nearest to failure."""
    estimate: Probability
    """A rough one."""


def survey(margin: Margin, dimension: int, rng: np.random.Generator) -> Survey:
    descent = descend(margin, dimension, _LEVEL_SIZE, 0.1, rng)
    points = descent.points
    if descent.pf >= COMMON:
        return Survey(Mixture.centred(dimension), points, Probability.counted(points.shape[1], _LEVEL_SIZE))
    estimate = (
        Probability.averaged(descent.pf, descent.pf / 2, Z95) if descent.pf else Probability.unseen(descent.limit)
    )
    proposal = Mixture.fit(points, points.shape[1] / 3, rng)
    if (scouted := _scout(margin, dimension, rng)).size:
        found = Mixture.fit(scouted, scouted.shape[1] / 2, rng)
        proposal = Mixture.blend((1, proposal), (1, found)) if descent.pf else found
    for _ in range(2 if descent.pf or scouted.size else 0):
        u = proposal.draw(2**13, rng)
        failing = u[:, margin(u, 0.0) <= 0]
        if not (weights := proposal.weights(failing)).any():
            break
        shares, pf = weights / weights.sum(), weights.sum() / u.shape[1]
        independent = 1 / (shares @ shares)
        estimate = Probability.averaged(pf, pf / np.sqrt(independent), Z95)
        if independent >= 30:
            points = failing[:, rng.choice(shares.size, 2000, p=shares)]
            proposal = Mixture.blend((4, Mixture.fit(points, min(independent, 1500), rng)), (1, proposal))
    return Survey(proposal, points, estimate)


def _scout(margin: Margin, dimension: int, rng: np.random.Generator) -> Array:
    found = []
    for width in _SCOUTED_WIDTHS:
        u = np.clip(width * rng.standard_normal((dimension, 2048)), -_SCOUTED_REACH, _SCOUTED_REACH)
        found.append(u[:, margin(u, 0.0) <= 0][:, :100])
    if not (count := sum(points.shape[1] for points in found)):
        return np.empty((dimension, 0))
    starts = np.hstack(found)[:, np.resize(np.arange(count), max(count, 200))]
    states, _, _ = walk(margin, starts, np.zeros(starts.shape[1]), 0.0, 30, 0.5, rng)
    return states.reshape(dimension, 30, -1)[:, 21::4].reshape(dimension, -1)


def weigh_failures(margin: Margin, proposal: Mixture, total: int, rng: np.random.Generator) -> Iterator[Probability]:
    """The estimate after each batch. Its error is that of independent draws, which overstates that of Sobol' points."""
    done, sums, scale = 0, np.zeros(2), 0.0
    while done < total:
        u = proposal.draw(min(BATCH, total - done), rng)
        weights = proposal.weights(u[:, margin(u, 0.0) <= 0])
        done, scale = done + u.shape[1], scale or weights.max(initial=0)
        if not scale:
            yield Probability.unseen(1)
            continue
        sums += (weights / scale).sum(), ((weights / scale) ** 2).sum()
        mean, square = sums / done
        yield Probability.averaged(scale * mean, scale * np.sqrt(max(square - mean**2, 0) / done), Z95)
