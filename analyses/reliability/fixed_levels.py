"""Subset sampling with equally spaced levels and Metropolis-Hastings chains in the inputs' own space."""

from collections.abc import Mapping

import numpy as np
from scipy.special import stdtrit

from analyses.errors import invalid, suggest
from analyses.inputs.families import Member
from analyses.inputs.parameters import theta_at
from analyses.inputs.pboxes import Parametric
from analyses.inputs.space import Space
from analyses.inputs.variables import Theta
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import binomial_interval
from analyses.reliability.estimate import Probability
from analyses.reliability.limit_state import LimitState
from analyses.reliability.spec import ReliabilityOptions


def fixed_levels(
    state: LimitState, options: ReliabilityOptions, runs_left: float, t: Array | None = None
) -> Probability:
    """A step moves all inputs at once, and every state counts, repeated ones too. The error is from the scatter
    between the chains. The levels go to `state.findings`. With unknowns, `t` says where they are."""
    space, rng, chains = state.space, state.job.rng, options.chains
    theta = {} if t is None else theta_at(space.unknowns, t)
    laws = _laws(space, theta)
    fixed = {name: v.ends(0, theta)[0] for name, v in space.variables.items() if name not in laws}
    means, stds = np.array([[end[0] for end in space.variables[name].moments(theta)] for name in laws], float).T
    if not np.isfinite(stds).all():
        raise invalid("Its steps need inputs with a finite standard deviation. Use subset.", "method")
    steps = stds * _radii(options.radius, laws)

    def margin(x: Array) -> Array:
        return np.nan_to_num(state.response(fixed | dict(zip(laws, x, strict=True)), x.shape[1]), nan=-np.inf)

    def log_density(x: Array) -> Array:
        return np.asarray(sum(law.log_density(row) for law, row in zip(laws.values(), x, strict=True)))

    start = margin(means[:, None])[0]
    thresholds = np.linspace(start, 0, options.subsets + 1) if start > 0 else np.zeros(1)
    length = max(1, int(min(options.samples or 10_000, (runs_left - 1) / thresholds.size)) // chains)
    x = np.array([law.value(rng.standard_normal(length * chains)) for law in laws.values()])
    g, shares, rates, variance = margin(x), list[float](), list[float](), 0.0
    for level, threshold in enumerate(thresholds):
        inside = g <= threshold
        shares.append(float(inside.mean()))
        if not inside.any():
            break
        variance += inside.reshape(length, chains).mean(axis=0).var(ddof=1) / chains / shares[-1] ** 2
        if level + 1 == thresholds.size:
            break
        state.job.report(f"Level {level + 1}", (level + 1) / thresholds.size)
        seeds = rng.choice(np.flatnonzero(inside), chains)
        here, at_here, shape = x[:, seeds], g[seeds], (length, len(laws), chains)
        moves = rng.standard_normal(shape) if options.proposal == "normal" else rng.uniform(-1, 1, shape)
        density, accepted, states, margins = log_density(here), 0, np.empty(shape), np.empty((length, chains))
        for step, (move, chance) in enumerate(
            zip(moves * steps[:, None], np.log(rng.random((length, chains))), strict=True)
        ):
            proposed = here + move
            there = log_density(proposed)
            if (passing := np.flatnonzero(chance < there - density)).size:
                values = margin(proposed[:, passing])
                passing, values = passing[values <= threshold], values[values <= threshold]
                here[:, passing], at_here[passing], density[passing] = proposed[:, passing], values, there[passing]
                accepted += passing.size
            states[step], margins[step] = here, at_here
        x, g = states.transpose(1, 0, 2).reshape(len(laws), -1), margins.ravel()
        rates.append(accepted / g.size)
    state.note_levels(thresholds[: len(shares)], shares, rates)
    if not (pf := float(np.prod(shares))):
        return Probability.unseen(float(np.prod(shares[:-1])) * binomial_interval(0, chains if rates else g.size)[1])
    return Probability.averaged(pf, pf * np.sqrt(variance), stdtrit(chains - 1, 0.975))


def _laws(space: Space, theta: Theta) -> dict[str, Member]:
    families = {name: v for name in space.random if isinstance(v := space.variables[name], Parametric)}
    if len(families) < space.dimension or len(theta) < len(space.unknowns) or space.couplings:
        raise invalid("subset_fixed_levels needs independent inputs with one density each. Use subset.", "method")
    return {name: variable.member(theta) for name, variable in families.items()}


def _radii(radius: float | Mapping[str, float], laws: Mapping[str, Member]) -> Array:
    if not isinstance(radius, Mapping):
        return np.full(len(laws), radius)
    for name in radius.keys() - laws.keys():
        raise invalid(f'"{name}" is not a random input here. {suggest(name, laws)}', "options", "radius", name)
    return np.array([radius.get(name, 1.0) for name in laws])
