"""What a sample cannot see of the moments: the part of them that lies beyond its most extreme draws."""

import numpy as np

from analyses.inputs.space import Draws
from analyses.propagation.pool import Outermost
from analyses.search.problem import Problem

UNRELIABLE = "the mean and standard deviation are unreliable"
_DRAWS, _FEW, _REACH = 2**12, 96, 8.0
_ROUNDING = 1e-12
_NOTABLE, _DOMINANT = 0.05, 0.3  # shares of the variance: beyond the sample, and in its five most extreme draws


@np.errstate(all="ignore")
def probe_tails(problem: Problem, outermost: Outermost) -> None:
    """Weigh wide draws that fall outside the sample's range, and widen the errors of the moments by their share."""
    dimension = problem.space.dimension
    width = 1 + 1.5 / np.sqrt(dimension)
    u = width * problem.random_draws(count := problem.space.affordable(_DRAWS)).u
    weights = np.exp(dimension * np.log(width) - (u**2).sum(axis=0) * (1 - width**-2) / 2) / count
    low, high = (end.value for end in problem.extremes(Draws(np.clip(u, -_REACH, _REACH)), outermost.moments_at[1, 1]))
    seen, mean, std = outermost.responses, outermost.bounds[0].mean(), outermost.bounds[1, 1]
    least, most = (seen[0], seen[-1]) if seen.size else (mean, mean)
    below, above = np.where(low < least, mean - low, 0), np.where(high > most, high - mean, 0)
    outermost.errors[0] += [-weights @ below, weights @ above]
    unit = max(std, below.max(), above.max())
    unseen = unit * np.sqrt(weights @ (np.maximum(below, above) / unit) ** 2) if unit else 0.0
    outermost.errors[1, :, 1] = np.hypot(
        outermost.errors[1, :, 1], unseen * outermost.bounds[1] / std if std else unseen
    )
    shares = np.sort(((seen - mean) / std) ** 2) / seen.size
    if max(std, unseen) <= _ROUNDING * abs(mean):
        return
    if unseen > np.sqrt(_NOTABLE) * std or (seen.size > 10_000 and shares[-10:].sum() > _DOMINANT):
        _warn(problem)


def doubt_few_draws(problem: Problem, outermost: Outermost) -> None:
    """For a sample that a budget has paid for, with no runs to spare for probing."""
    seen = outermost.responses  # each draw stands twice
    squares = np.sort(((seen - seen.mean()) / (np.ptp(seen) or 1)) ** 2)
    if seen.size < 2 * _FEW:
        warning = f"{seen.size // 2} runs say little of the tails, and the errors are rough. Raise the budget."
        problem.job.log.warn(warning, caveat="the runs were too few", converged=False)
    elif np.ptp(seen) > _ROUNDING * np.abs(seen).max() and squares[-10:].sum() > squares.sum() / 2:
        _warn(problem)


def _warn(problem: Problem) -> None:
    problem.job.log.warn(
        "Much of the output's variance lies in draws too rare for the sample, so its mean and standard deviation "
        "are unreliable and may not exist. Rely on the quantiles, or truncate the inputs.",
        caveat=UNRELIABLE,
        converged=False,
    )
