"""One bound of a measure at two designs, from fresh draws that both share, and as many as the accuracy needs."""

from dataclasses import dataclass

import numpy as np

from analyses.design.optimization.aim import with_prediction_error
from analyses.design.optimization.entropy import importance
from analyses.design.optimization.proposals import NEW_KERNELS, Proposals
from analyses.design.optimization.tracks import RAREST, Track
from analyses.design.prediction_error import PredictionError
from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95, std_bounds
from analyses.reliability.mixture import Mixture

_LEAST_SAMPLES = 150
_WINDOW = np.exp(np.linspace(-0.5, 0.5, 33))
"""A quantile's slope is that of the draws around it, at these multiples of its tail's probability."""
_OUTLIER = 8
_MOST_FOR_THETA = 2**13


@dataclass(frozen=True, slots=True)
class Reading:
    """Values are multiplied by the track's sign, so more is worse."""

    guide: float
    """What the optimiser steers by, between the two designs."""
    noise: float
    """The guide's 95 % error."""
    rise: float
    """Of the guide, from the first design to the second."""
    value: float
    error: float
    cov: float
    sizes: Array
    """|h| of each draw: how much it matters to this measure."""
    changes: Array
    """What each draw adds to the mean's rise, beyond what is usual."""


class Gauge:
    """Without `proposals` the draws follow the inputs' own law."""

    def __init__(
        self, track: Track, error: PredictionError | None, target_cov: float, proposals: Proposals | None
    ) -> None:
        self.track, self._problem, self._error = track, track.problem, error
        self._target, self._proposals = target_cov, proposals if track.problem.space.dimension else None
        self._worse = -track.sign if track.measure.statistic == "probability" else track.sign
        """Which way the quantity itself is worse."""
        self._proposal: Mixture | None = None
        self._wanted, self._flat, self._theta = float(_LEAST_SAMPLES), 0, track.problem.centre
        self.count = _LEAST_SAMPLES
        self.jumps = False
        """Whether the quantity has shown a jump or a plateau along the design."""
        self.is_random = False
        """Whether two draws have ever differed."""

    @property
    def wanted(self) -> int:
        """The draws that the next reading needs for the target accuracy."""
        return int(max(self._wanted, _LEAST_SAMPLES)) if self._problem.space.dimension else 1

    def read(self, sides: Array, count: int, *, retune: bool) -> Reading | None:
        """And prepare the next draws. None if the model gives no number for most of these."""
        draws = self._draws(count)
        self.count, readings = draws.count, self._readings(sides, draws)
        if not readings:
            return None
        index = int(np.argmax([reading.guide for reading in readings]))
        worst, self._theta = readings[index], self.track.thetas[index]
        self._flat = 0 if worst.rise else self._flat + 1
        self.jumps |= self._flat >= 3 or bool(worst.changes.max() > worst.changes.sum() / 2)
        self._resize(worst, _weights(draws))
        if self._proposals:  # for every θ that may be the worst, lest one be overlooked
            evidence = draws.u, np.sum([reading.sizes for reading in readings], axis=0), _weights(draws)
            self._proposals.learn(*evidence)
            if retune or worst.cov > 3 * self._target:
                self._proposal = self._widened(self._proposals.best(*evidence))
        return worst

    def compare(self, sides: Array) -> Reading | None:
        """As `read`, but nothing is learnt."""
        readings = self._readings(sides, self._draws(self.count))
        return max(readings, key=lambda reading: reading.guide + reading.rise / 2, default=None)

    def exact(self, x: Array) -> float:
        """The guide of a quantity that is not random, or else NaN."""
        if self.is_random:
            return np.nan
        self.track.use(None, 1)
        return float(self.track.guides(x).max())

    def renew_thetas(self, x: Array, *, thorough: bool) -> None:
        if self._problem.unknowns:
            self.track.use(self._proposal, int(np.clip(self.count, 512, _MOST_FOR_THETA)))
            self.track.find_worse_theta(x, thorough=thorough)

    def importance(self, x: Array) -> dict[str, float]:
        if not self._proposals or not self._proposals.samples.size:
            return {}
        return importance(self._problem.space, self._proposals.samples, self._problem.t(x, self._theta))

    def _draws(self, count: int) -> Draws:
        problem = self._problem
        count = problem.space.affordable(count)
        return self._proposal.weighted_draws(count, problem.job.rng) if self._proposal else problem.plain(count)

    def _widened(self, proposal: Mixture | None) -> Mixture | None:
        """Another way of failing may take over as the design moves, far from all kernels."""
        wide = self.track.wide()
        return Mixture.blend((0.85, proposal), (0.15, wide)) if proposal and wide else proposal

    def _readings(self, sides: Array, draws: Draws) -> list[Reading]:
        """One for each θ, or none."""
        track, weights = self.track, _weights(draws)
        values = np.array([[self._run(draws, self._problem.t(x, theta)) for x in sides] for theta in track.thetas])
        self.is_random |= bool((values != values[..., :1]).any())
        if track.measure.statistic in ("quantile", "probability"):
            if np.isinf(values).any(axis=1).all(axis=-1).any():
                return []
            pairs = [_with_failures(one[:, 0], self._worse, is_margin=bool(track.measure.failure)) for one in values]
            if track.floats:
                track.level = self._level(np.mean(pairs, axis=1), weights)
            return [self._of_tail(pair, weights) for pair in pairs]
        defined = ~np.isnan(values).any(axis=(0, 1, 2))
        if (share := 1 - weights[~defined].sum()) < 0.5 or not defined.any():
            return []
        moment = self._of_std if track.measure.statistic == "std" else self._of_mean
        return [moment(np.where(defined, one, 0), weights * defined / share) for one in values]

    def _run(self, draws: Draws, t: Array) -> list[Array]:
        if self.track.measure.statistic == "std":
            return [end.value for end in self._problem.extremes(draws, t)]
        extreme = self._problem.extreme(draws, t, -self._worse)
        return [extreme.value if self.track.measure.statistic == "mean" else extreme.cautious]

    def _of_mean(self, values: Array, weights: Array) -> Reading:
        """h is measured from its median, so that an offset changes nothing."""
        low, high = self.track.sign * values[:, 0]
        (median, offsets), (usual, changes) = (_centred(v, weights) for v in (low / 2 + high / 2, high - low))
        mean, rise = float(median + weights @ offsets), float(usual + weights @ changes)
        cov = _cov(weights * offsets)
        error = Z95 * cov * float(weights @ np.abs(offsets))
        return Reading(mean, error, rise, mean, error, cov, np.abs(offsets) * (weights > 0), weights * np.abs(changes))

    def _of_std(self, values: Array, weights: Array) -> Reading:
        end, stds = (self.track.sign + 1) // 2, []
        for low, high in values:
            means = np.array([np.average(low, weights=weights), np.average(high, weights=weights)])
            size = np.abs(means).max() if end else max(means[0], -means[1], 0)
            bound = std_bounds(low, low if np.array_equal(low, high) else high, weights)[end]
            stds.append(self.track.sign * float(with_prediction_error(bound, size, self._error)))
        offsets = np.abs(values - np.average(values.mean(axis=(0, 1)), weights=weights)).max(axis=(0, 1))
        sizes = (offsets / (offsets.max() or 1)) ** 2 * (weights > 0) * self.is_random
        std, cov = sum(stds) / 2, _cov(weights * sizes)
        changes = weights * np.abs(_centred(values[1, end] - values[0, end], weights)[1])
        error = Z95 * cov / 2 * abs(std)
        return Reading(std, error, stds[1] - stds[0], std, error, cov, sizes, changes)

    def _of_tail(self, values: Array, weights: Array) -> Reading:
        """The guide is the quantile at the track's level, which for a probability is that of the margin."""
        track, tail = self.track, self.track.tail
        way, middle = 1 if (track.level or 0.5) <= 0.5 else -1, values.mean(axis=0)
        turn = way * self._worse
        window = tail * _WINDOW ** min(1, 2 * (0.6 - tail))
        first, second = (_quantiles(way * side, weights, window) for side in values)
        limit = float(_quantiles(way * middle, weights, np.array([tail]))[0])
        cov = _cov(weights * (way * middle <= limit))
        if weights[middle.argmin() if way > 0 else middle.argmax()] > tail and self.is_random:
            cov = 1.0
        beyond = way * middle <= max(limit, np.sort(way * middle)[min(NEW_KERNELS, middle.size // 3)])
        noise = float(np.ptp(_quantiles(way * middle, weights, tail * np.exp(Z95 * cov * np.array([-1, 1]))))) / 2
        value, error = turn * limit, noise
        if track.measure.statistic == "probability":
            hits = weights * ((middle <= 0) if way > 0 else (middle > 0))
            share = min(float(hits.sum()), 1)
            value, error = track.sign * (share if way > 0 else 1 - share), Z95 * share * _cov(hits)
            cov = cov if share or not track.floats else 1.0
        changes = weights * np.abs(_centred(values[1] - values[0], weights)[1])
        rise = turn * float((second - first).mean())
        return Reading(turn * limit, noise, rise, value, error, cov, beyond * float(np.ptp(middle) > 0), changes)

    def _level(self, margins: Array, weights: Array) -> float:
        """The worst probability over θ, or the nearest to it that a few draws reach."""
        levels = []
        for margin in margins:
            below, above, order = weights @ (margin <= 0), weights @ (margin > 0), np.argsort(margin)
            rarer = min(max(min(below, above), weights[order[:3] if below <= above else order[-3:]].sum(), RAREST), 0.5)
            levels.append(float(rarer if below <= above else 1 - rarer))
        return max(levels) if self.track.sign > 0 else min(levels)

    def _resize(self, reading: Reading, weights: Array) -> None:
        """Eq. 3.23, smoothed. Outliers become kernels of the next proposal, so they do not count (Eq. 3.24)."""
        cov, terms = reading.cov, reading.sizes * weights
        if self._proposal and terms.any():
            terms /= terms.max()
            cov *= _cov(terms[terms - terms.mean() <= _OUTLIER * terms.std()]) / (_cov(terms) or 1) or 1
        growth = (cov / self._target) ** 2 if terms.any() or reading.rise else 2
        wanted = self.count * min(growth, 2 if self._proposals else 10)
        self._wanted = max(wanted, 0.7 * min(self._wanted, 2 * self.count))


def _weights(draws: Draws) -> Array:
    return np.full(draws.count, 1 / draws.count) if draws.weights is None else draws.weights


def _with_failures(pair: Array, worse: int, *, is_margin: bool) -> Array:
    """A draw without a value moves with the design as one of the worst others does, and lies beyond them all.

    A margin need only lie beyond 0. It mirrors one close to 0, so that the guide has no cliff to shy away from.
    """
    failed = np.isinf(pair).any(axis=0)
    if not failed.any():
        return pair
    others, pair = pair[:, ~failed], pair.copy()
    order = np.argsort(np.abs(others[0]) if is_margin else -worse * others[0])
    like = others[:, np.resize(order, np.count_nonzero(failed))]
    beyond = np.abs(like).max(axis=0) if is_margin else 2 * np.abs(others).max()
    pair[:, failed] = like - like.mean(axis=0) + worse * np.maximum(beyond, 1e-300)
    return pair


def _centred(values: Array, weights: Array) -> tuple[float, Array]:
    """The median, and the values less that."""
    order = np.argsort(values)
    median = values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]]
    return float(median), values - median


def _quantiles(values: Array, weights: Array, probabilities: Array) -> Array:
    order = np.argsort(values)
    return np.asarray(np.interp(probabilities, np.cumsum(weights[order]) - weights[order] / 2, values[order]))


def _cov(terms: Array) -> float:
    """The standard error of the sum, over the sum of the magnitudes."""
    if not terms.any():
        return 0.0
    terms = terms / np.abs(terms).max()
    return float(terms.std() * terms.size**0.5 / np.abs(terms).sum())
