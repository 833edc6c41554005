"""The Metropolis-Hastings random walk in the unknowns' own units, with split R̂ and effective sample sizes."""

from collections.abc import Callable

import numpy as np

from analyses.calibration.prior import Prior, name_of
from analyses.calibration.sample import Sample
from analyses.calibration.spec import CalibrationOptions
from analyses.calibration.tempering import LogLikelihood
from analyses.errors import AnalysisError, invalid
from analyses.inputs.pboxes import Parametric
from analyses.numerics.arrays import Array

_STUCK = 1e6  # the R̂ of chains that never moved


def check_walk(prior: Prior) -> None:
    if prior.unknowns:
        raise invalid(f"A random walk needs one prior, and {prior.unknowns[0].owner} has many. Use bayesian.", "method")
    for key, law in prior.laws.items():
        if not isinstance(law, Parametric) or not np.isfinite(law.moments({})[1][1]):
            cure = "Use bayesian."
            raise invalid(f"A random walk needs a density and a variance, which {name_of(key)} lacks. {cure}", "method")


def walk(
    prior: Prior,
    likelihood: LogLikelihood,
    options: CalibrationOptions,
    rng: np.random.Generator,
    heard: Callable[[float], None],
) -> Sample:
    shape = (len(prior.keys), options.chains)
    spread = np.array([law.moments({})[1][1] for law in prior.laws.values()], dtype=float)
    if prior.is_tied:  # an earlier posterior is narrower than its own prior
        spread = np.fmin(spread, prior.values(prior.scores(rng.standard_normal((shape[0], 4096)), {}), {}).std(axis=1))

    def log_posterior(x: Array) -> Array:
        logs = prior.log_density(prior.rescored(x, x, {}, every=True) if prior.is_tied else x, x, {}, every=True)
        if (possible := logs > -np.inf).any():
            logs[possible] += likelihood(x[:, possible])
        return logs

    x = prior.values(prior.scores(rng.standard_normal(shape), {}), {})
    logs, path, moves = log_posterior(x), np.empty((options.samples, *shape)), np.zeros(options.samples)
    dropped = options.samples // 10
    for step in range(options.samples):
        if not step % 200:
            heard(step / options.samples)
        jump = rng.standard_normal(shape) if options.proposal == "normal" else rng.uniform(-1, 1, shape)
        found = log_posterior(moved := x + options.radius * spread[:, None] * jump)
        taken = found > logs - rng.exponential(size=options.chains)
        path[step] = x = np.where(taken, moved, x)
        logs, moves[step] = np.where(taken, found, logs), taken.mean()
        if step == dropped and not np.isfinite(logs).all():
            raise AnalysisError("A chain found no point at which the observations have a likelihood. Use bayesian.")
    half = (options.samples - dropped) // 2
    halves = path[-2 * half :].transpose(1, 2, 0).reshape(shape[0], 2 * options.chains, half)
    r_hats, sizes = zip(*map(diagnostics, halves), strict=True)
    values = halves.reshape(shape[0], -1)
    facts = {
        "acceptance_rate": float(moves[dropped:].mean()),
        "r_hat": max(r_hats),
        "effective_sample_size": min(sizes),
    }
    batch = np.repeat(np.arange(2 * options.chains), half)
    return Sample(prior.rescored(values, values, {}, every=True), values, np.zeros(batch.size), batch, facts, path)


def diagnostics(chains: Array) -> tuple[float, float]:
    """R̂ and the effective sample size of rows of equal length, by Geyer's initial monotone sequence."""
    count, length = chains.shape
    if not np.ptp(chains, axis=1).any():
        return _STUCK, 1.0
    chains = (chains - chains.mean()) / np.ptp(chains)
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    within = covariance[0] * length / (length - 1)
    total = covariance[0] + chains.mean(axis=1).var(ddof=1)
    pairs = (1 - (within - covariance[: length // 2 * 2]) / total).reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1
    return float(min(np.sqrt(total / within), _STUCK)), float(count * length / max(time, 1))
