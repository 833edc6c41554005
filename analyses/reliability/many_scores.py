"""A failure probability within a budget, among the hundreds or thousands of scores of a field.

No surrogate follows so many, so the estimate comes from the model itself. A first sample chooses how: by counting
where failure is common, by shifting the draws where one direction explains the margin, and else by subset simulation.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, stdtrit

from analyses.inputs.space import Draws, Space
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical
from analyses.reliability.estimate import RAREST, Probability
from analyses.reliability.importance import weigh_failures
from analyses.reliability.limit_state import LimitState
from analyses.reliability.mixture import Component, Mixture
from analyses.reliability.subset import next_threshold, walk

_FIRST, _SCOUTS, _SECOND = 0.3, 0.06, 0.15  # of the budget
_MOST_FITTED, _LARGEST_LEVEL = 1500, 20_000
_COMMON, _EXPLAINED, _LEVEL = 0.05, 0.85, 0.1
_FARTHEST, _WIDEST = 8.0, 3.0
_FEWEST_SCOUTS, _MOST_SCOUTS, _SCOUTED = 20, 256, 0.05


def estimate_within_budget(state: LimitState) -> tuple[Probability, Probability]:
    """The estimate, and the plain count among the first draws. The method's name goes to the findings."""
    space, log = state.space, state.job.log
    margin, budget = state.at(space.centre), int(log.runs_left)
    u = state.random_draws(space.affordable(int(np.clip(_FIRST * budget, min(budget, 30), _LARGEST_LEVEL)))).u
    g = margin(u, None)
    hits, done = int(np.count_nonzero(g <= 0)), g.size
    counted, state.levels = Probability.counted(hits, done), Empirical(g).curve()
    if hits >= _COMMON * done or log.runs_left < 50:
        state.findings["method"] = "monte_carlo"
        while count := space.affordable(int(min(log.runs_left, 2**15))):
            hits, done = hits + int(np.count_nonzero(margin(state.random_draws(count).u, 0.0) <= 0)), done + count
        return Probability.counted(hits, done), counted
    fitted = slice(_MOST_FITTED)
    direction, explained = _direction(space, u[:, fitted], g[fitted])
    is_plain = explained >= _EXPLAINED and np.isfinite(g).all()
    elsewhere = _scouted(state, _distance(direction @ u, g), direction, budget) if is_plain else 0.0
    if is_plain and not elsewhere:
        state.findings["method"] = "importance"
        return _shifted(state, u[:, fitted], g[fitted], direction, int(_SECOND * budget)), counted
    state.findings["method"] = "subset"
    found = _descended(state, u, g)
    if elsewhere > found.value:
        log.warn(
            "Wide draws met a second way to fail, which the other runs may have missed. So the probability may be too "
            "low. Ask about each way on its own, or raise the budget.",
            caveat="a second way to fail may be missed",
            converged=elsewhere <= found.error[1],
        )
    return found, counted


def _direction(space: Space, u: Array, g: Array) -> tuple[Array, float]:
    """Where the margin falls, and the share of its variance which that explains for runs that are left out.

    It is a ridge regression on the margin's ranks. Each input is expected to matter alike, and a field's modes by their
    variance.
    """
    from scipy.stats import rankdata  # slow to import

    y, prior, owners = ndtri(rankdata(g) / (g.size + 1)), np.ones(space.dimension), np.array(space.owners)
    for name, field in space.fields.items():
        prior[np.flatnonzero(owners == name)[: field.rows]] = field.row_shares()
    x, y = u - u.mean(axis=1, keepdims=True), y - y.mean()
    variances, vectors = np.linalg.eigh((x.T * prior) @ x + 1)  # the 1 is a constant term
    trials = []
    for ridge in prior.sum() * np.geomspace(1e-4, 10, 21):
        shrunk = 1 / (variances.clip(0) + ridge)
        dual = vectors @ (shrunk * (y @ vectors))
        trials.append((np.mean((dual / (vectors**2 @ shrunk)) ** 2), dual))
    error, dual = min(trials, key=lambda trial: trial[0])
    slope = prior * (x @ dual)
    return (-slope / np.linalg.norm(slope), float(1 - error / y.var())) if slope.any() else (slope, 0.0)


def _distance(along: Array, g: Array) -> float:
    """How far along the direction the margin reaches 0, from the runs that are nearest to that."""
    near = np.argsort(np.abs(g))[: max(10, g.size // 3)]
    near = near[np.isfinite(g[near])]
    slope, height = np.polyfit(along[near], g[near], 1)
    turned = np.polyfit(g[near], along[near], 1)[1]  # this line stops short, and the other overshoots
    return float(np.clip((turned - height / slope) / 2 if slope < 0 else turned, 0, _FARTHEST))


def _scouted(state: LimitState, distance: float, direction: Array, budget: int) -> float:
    """Roughly how likely a second way to fail is, of which the first runs bear no trace; 0 if none shows.

    The scouts are wide draws that take no step along the direction. 5 % of them would reach a region at this distance.
    """
    log, width = state.job.log, np.clip(distance / -ndtri(_SCOUTED), 1, _WIDEST)
    count = state.space.affordable(int(np.clip(_SCOUTS * budget, _FEWEST_SCOUTS, _MOST_SCOUTS)))
    scouts, before = width * state.random_draws(count).u, (log.failed_runs, log.failure_cause)
    scouts -= np.outer(direction, np.maximum(direction @ scouts, 0))
    margins = state.extreme(Draws(scouts), state.space.centre, state.sign, 0.0)
    if undefined := np.count_nonzero(margins.failed):  # they may lie far beyond all that is likely
        log.failed_runs, log.failure_cause = before
        log.warn(f"Of {count} wide draws that look for a second way to fail, {undefined} gave no finite number.")
    return float(ndtr(width * ndtri(np.mean((margins.cautious <= 0) & ~margins.failed))))


def _shifted(state: LimitState, u: Array, g: Array, direction: Array, trials: int) -> Probability:
    """Some shifted runs correct direction and distance. The estimate has fresh ones, so it is unbiased."""
    space, rng, margin = state.space, state.job.rng, state.at(state.space.centre)
    for _ in range(2):
        more = state.random_draws(space.affordable(min(trials // 2, _MOST_FITTED // 2))).u
        more += _distance(direction @ u, g) * direction[:, None]
        u, g = np.hstack([u, more]), np.append(g, margin(more, None))
    direction = _direction(space, u, g)[0]
    shift = _distance(direction @ u, g) * direction
    proposal = Mixture([Component.round(share * shift, 1.0) for share in (1, 0.5)], np.array([0.85, 0.15]))
    total = int(state.job.log.runs_left)
    *_, found = weigh_failures(margin, proposal, total, rng, space.affordable(2**15))
    return found


def _descended(state: LimitState, u: Array, g: Array) -> Probability:
    """One subset simulation. Samples of different first draws are independent, and their scatter gives the error."""
    log, margin, first = state.job.log, state.at(state.space.centre), g.size
    roots, probability, step, thresholds, shares = np.arange(first), 1.0, 0.6, list[float](), list[float]()
    while True:
        threshold = max(next_threshold(g, max(2, round(_LEVEL * g.size))), 0.0)
        is_last = not threshold or log.runs_left < 20 or np.all(g <= threshold) or probability < RAREST
        thresholds.append(0.0 if is_last and np.any(g <= 0) else threshold)
        inside = g <= thresholds[-1]
        shares.append(float(inside.mean()))
        if is_last:
            break
        runs = state.space.affordable(int(min(log.runs_left / _levels_to_come(g, probability), _LARGEST_LEVEL)))
        seeds = state.job.rng.permutation(np.flatnonzero(inside))[: max(runs, 20) // 2]
        probability, length = probability * shares[-1], max(runs, 20) // seeds.size
        u, g, step = walk(margin, u[:, seeds], g[seeds], threshold, length, step, state.job.rng)
        roots = np.tile(roots[seeds], length)
    state.note_levels(np.array(thresholds), shares)
    by_root = np.unique(roots[inside], return_counts=True)[1] / inside.sum()
    concentration, reached = float(by_root @ by_root), probability * shares[-1]
    error = reached * np.sqrt(max(concentration - 1 / first, 1 / first))
    found = Probability.averaged(reached, error, stdtrit(max(1 / concentration - 1, 2), 0.975))
    return Probability.unseen(found.error[1]) if thresholds[-1] else found


def _levels_to_come(g: Array, probability: float) -> int:
    """If the margin went on falling as it does, in normal scores."""
    shares = np.array([_LEVEL, 0.5])
    (near, far), (here, there) = np.quantile(g, shares, method="inverted_cdf"), ndtri(probability * shares)
    if not near < far < np.inf:
        return 3
    to_go = np.log(probability * _LEVEL) - log_ndtr(here - near * (there - here) / (far - near))
    return int(np.clip(np.ceil(to_go / -np.log(_LEVEL) + 0.2), 1, 6))
