"""Sequential Monte Carlo with tempering, in the prior's standard normal space.

The particles find the posterior, its separate modes and its ridges. A mixture that is fitted to them then proposes
quasi-random points, whose importance weights give sharper statistics, the evidence, and an honest error of both.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, ndtri

from analyses.calibration.prior import Prior
from analyses.calibration.sample import BATCHES, Sample, resample
from analyses.errors import AnalysisError
from analyses.inputs.laws import NORMAL
from analyses.inputs.variables import Theta
from analyses.numerics.arrays import Array, bisect
from analyses.numerics.gaussians import Gaussians, effective_size, fit_gaussians
from analyses.numerics.scores import FARTHEST, sobol, sobol_scores

LogLikelihood = Callable[[Array], Array]
ENOUGH = 400
"""The effective sample size from which a posterior counts as converged."""
_MOST_STAGES = 150
_POINTS_A_PARTICLE = 8


@dataclass(frozen=True, slots=True)
class Swarm:
    u: Array
    log_evidence: float
    acceptance_rate: float


def usual_cost(particles: int, dimension: int) -> int:
    """In likelihoods, with four stages."""
    return particles * (1 + 4 * _moves(dimension) + _POINTS_A_PARTICLE)


def _moves(dimension: int) -> int:
    return max(6, 2 * dimension)


def temper(
    log_likelihood: LogLikelihood, dimension: int, count: int, rng: np.random.Generator, heard: Callable[[float], None]
) -> Swarm:
    """The likelihood's exponent rises so that each stage halves the effective sample size. It is told to `heard`."""
    u = sobol_scores(count, dimension, rng)
    logs, exponent, evidence, shrink, rate = log_likelihood(u), 0.0, 0.0, 1.0, 1.0
    if np.count_nonzero(np.isfinite(logs)) < dimension + 3:
        raise AnalysisError(
            "Nearly all of the prior gives the observations no likelihood: there the model has no value, or the noise "
            "is not above 0. Correct the model or the inputs."
        )
    for stage in range(_MOST_STAGES):
        heard(1 - 0.8**stage)
        step = _step(logs, 1 - exponent)
        gain = logsumexp(step * logs)
        evidence, exponent = evidence + gain - np.log(count), min(exponent + step, 1.0)
        chosen = resample(np.exp(step * logs - gain), count, rng)
        u, logs, rates = u[:, chosen], logs[chosen], []
        for _ in range(_moves(dimension)):
            scales = rng.choice([1, shrink * min(1, 1.7 / np.sqrt(dimension)), 0.3 * shrink, 0.1 * shrink], count)
            step_of = scales * (u[:, rng.permutation(count)] - u[:, rng.permutation(count)])
            moved = u + step_of + 1e-4 * shrink * u.std(axis=1, keepdims=True) * rng.standard_normal(u.shape)
            found = log_likelihood(moved)
            taken = exponent * (found - logs) + (u**2 - moved**2).sum(axis=0) / 2 > -rng.exponential(size=count)
            u, logs = np.where(taken, moved, u), np.where(taken, found, logs)
            rates.append(taken.mean())
            shrink = min(1.0, shrink * np.exp(2 * (rates[-1] - 0.25)))
        rate = float(np.mean(rates))
        if np.median(np.abs(u).max(axis=0)) > FARTHEST - 1:
            break
        if exponent > 1 - 1e-12:
            return Swarm(u, float(evidence), rate)
    raise AnalysisError(
        "The observations are incompatible with the inputs and the model: nothing that the prior allows comes near "
        "them, beside their noise. Check the units and the noise, or widen the prior."
    )


def _step(logs: Array, most: float) -> float:
    gaps = logs[np.isfinite(logs)] - logs.max()

    def shortfall(log_step: Array) -> Array:
        return np.asarray(gaps.size / 2 - effective_size(np.exp(np.exp(log_step) * gaps)))

    return most if shortfall(np.log(most)) <= 0 else float(np.exp(bisect(shortfall, -700.0, np.log(most), 30)))


def posterior(
    prior: Prior,
    theta: Theta,
    likelihood: LogLikelihood,
    count: int,
    rng: np.random.Generator,
    heard: Callable[[float], None],
) -> Sample:
    """Under the prior at θ. Where no mixture follows the posterior, the sample is the particles themselves."""

    def log_likelihood(u: Array) -> Array:
        return likelihood(prior.values(prior.scores(u, theta), theta))

    def sample(u: Array, log_weights: Array, size: float | None = None) -> Sample:
        scores, batch = prior.scores(u, theta), np.arange(u.shape[1]) * BATCHES // u.shape[1]
        found = Sample(scores, prior.values(scores, theta), log_weights - np.log(u.shape[1]), batch)
        facts = {"effective_sample_size": size or found.size, "acceptance_rate": swarm.acceptance_rate}
        return replace(found, facts=facts).part(np.isfinite(log_weights) & np.isfinite(found.values).all(axis=0))

    swarm = temper(log_likelihood, len(prior.keys), count, rng, heard)
    u, weights, tries = swarm.u, np.ones(count), []
    for _ in range(3):
        points, log_weights = _weighted(fit_gaussians(u, weights, 4), log_likelihood, count, rng)
        tries.append(sample(points, log_weights))
        if tries[-1].log_weights.size == 0 or tries[-1].size > 0.1 * points.shape[1]:
            break
        u = np.hstack([swarm.u, points[:, resample(np.exp(log_weights - log_weights.max()), count, rng)]])
        weights = np.ones(2 * count)
    best = max((one for one in tries if one.log_weights.size), key=lambda one: one.size, default=None)
    if best and best.size >= min(ENOUGH, count / 2):
        return best
    return sample(swarm.u, np.full(count, swarm.log_evidence), best.size if best else 1.0)


def _weighted(
    fitted: Gaussians, log_likelihood: LogLikelihood, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    dimension = fitted.means.shape[1]
    proposal = fitted.with_tails(0.25, 1 + 1.5 / np.sqrt(dimension))
    cube = np.hstack([sobol(count * _POINTS_A_PARTICLE // BATCHES, dimension + 1, rng) for _ in range(BATCHES)])
    u = proposal.draw(cube[0], ndtri(cube[1:]))
    return u, log_likelihood(u) + NORMAL.log_density(u).sum(axis=0) - proposal.log_density(u)
