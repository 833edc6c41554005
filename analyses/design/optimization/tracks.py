"""One bound of a measure as a repeatable function of the design: fixed draws, and the worst θ found so far.

A count of failures is a staircase, and flat where none is seen. So a probability is steered by the quantile of its
margin at that probability, which is 0 at the very same designs and has a slope everywhere.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import ndtri

from analyses.design.box import DesignBox, DesignProblem
from analyses.design.optimization.aim import node_of, with_prediction_error
from analyses.design.optimization.result import Measured
from analyses.design.prediction_error import PredictionError
from analyses.formula import Node
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import std_bounds
from analyses.numerics.minimise import screening_points
from analyses.reliability.mixture import Mixture
from analyses.search.unknowns import UnknownSearch

RAREST = 1e-14
_RARE = 0.05
_RARE_IN_A_MEAN = 1e-9
"""How far out a mean is searched for rare draws of great size, such as the cost of a collapse."""
_PILOT = 1024
_SMOOTHING = np.exp(np.linspace(-0.05, 0.05, 9))
_MOST_THETAS = 12


class Sampler:
    """A quantity over the box. Its plain draws, and the moments that they gave, serve all of its tracks."""

    def __init__(self, job: Job, measure: Measured, box: DesignBox) -> None:
        node = node_of(measure, job.model, partial(_spread, job, box))
        is_free = job.log.budget is not None and not job.model.outputs_of(node)
        self.problem = DesignProblem(job.on(job.model) if is_free else job, node, box)
        self._plain: dict[int, Draws] = {}
        self._moments: dict[tuple[int, bytes], tuple[Array, Array]] = {}

    def plain(self, count: int) -> Draws:
        if count not in self._plain:
            self._plain[count] = self.problem.plain(count)
        return self._plain[count]

    def forget(self) -> None:
        """The next plain draws are new ones."""
        self._plain, self._moments = {}, {}

    def moments(self, count: int, t: Array) -> tuple[Array, Array]:
        """The bounds of the mean and of the standard deviation. NaN if most draws have no value."""
        if (key := (count, t.tobytes())) not in self._moments:
            low, high = (end.value for end in self.problem.extremes(self.plain(count), t))
            if (defined := ~np.isnan(low)).mean() < 0.5:
                self._moments[key] = np.full(2, np.nan), np.full(2, np.nan)
            else:
                low, high = (low[defined],) * 2 if low is high else (low[defined], high[defined])
                self._moments[key] = np.array([low.mean(), high.mean()]), np.array(std_bounds(low, high, low * 0 + 1))
        return self._moments[key]


def _spread(job: Job, box: DesignBox, gap: Node) -> float:
    if job.log.runs_left < 32:
        return 1.0
    values = DesignProblem(job, gap, box).pilot(256 if job.log.budget is None else 16)
    quartiles = np.percentile(values[np.isfinite(values)], [25, 75]) if np.isfinite(values).any() else [0, 0]
    return float(quartiles[1] - quartiles[0]) or 1.0


class Track:
    """`sign` is +1 for the upper bound and −1 for the lower. Values are multiplied by it, so more is worse.

    A probability is steered at `level`, which follows the probability itself if it `floats`. Without one it is counted.
    """

    def __init__(
        self,
        sampler: Sampler,
        measure: Measured,
        sign: int,
        error: PredictionError | None = None,
        level: float | None = None,
        *,
        floats: bool = False,
    ) -> None:
        self.sampler, self.problem, self.measure, self.sign = sampler, sampler.problem, measure, sign
        self.level, self.floats, self._error = level or measure.probability, floats, error
        self.thetas = [self.problem.centre]
        self._worse = -sign if measure.statistic == "probability" else sign
        """Which way the quantity itself is worse."""
        self._baseline, self._has_rare_part = 0.0, False
        self.draws: Draws
        self.use(None, 16)

    def use(self, proposal: Mixture | None, count: int) -> None:
        self.proposal, self._count, self._known = proposal, count, dict[bytes, tuple[float, float]]()
        count = self.problem.space.affordable(count)
        self.draws = proposal.weighted_draws(count, self.problem.job.rng) if proposal else self.sampler.plain(count)

    def wide(self) -> Mixture | None:
        """A proposal that reaches the tail in every direction, and so serves every design."""
        dimension = self.problem.space.dimension
        tail = _RARE_IN_A_MEAN if self._has_rare_part else self._tail()[1]
        if not dimension or tail >= _RARE:
            return None
        return _reaching(tail, dimension)

    def widens(self, x: Array) -> bool:
        """Change to wide draws if rare ones prove to decide a mean at this design, and say whether it did."""
        if self.measure.statistic != "mean" or self.proposal or not self.adapted(x):
            return False
        self.use(self.wide(), 2 * self._count)
        return True

    def guides(self, x: Array) -> Array:
        """What the optimiser steers by, at each θ."""
        return np.array([self.at(x, theta)[0] for theta in self.thetas])

    def worst(self, x: Array) -> float:
        """The measure itself."""
        return max(self.at(x, theta)[1] for theta in self.thetas)

    def at(self, x: Array, theta: Array) -> tuple[float, float]:
        t = self.problem.t(x, theta)
        if (key := t.tobytes()) not in self._known:
            guide, value = np.nan_to_num(self._statistic(t), nan=np.inf, posinf=np.inf, neginf=-np.inf)
            self._known[key] = float(guide), float(value)
        return self._known[key]

    def ends(self, draws: Draws, t: Array) -> Array:
        """The worse end of each draw. One without a value is worse than all others, unless it is for a mean."""
        extreme = self.problem.extreme(draws, t, -self._worse)
        values = extreme.value if self.measure.statistic == "mean" else extreme.cautious
        if self.measure.statistic != "mean" and not (finite := np.isfinite(values)).all():
            share = np.average(~finite, weights=draws.weights) / self.tail  # so that fewer of them are better
            values = np.clip(values, *np.array([-10, 10]) * (1 + share) * (np.abs(values[finite]).max(initial=0) or 1))
        return values

    def find_worse_theta(self, x: Array, *, thorough: bool = False) -> float:
        """Add the θ that is worst at this design, and say how much worse it is than the others."""
        if not self.problem.unknowns:
            return 0.0
        search = UnknownSearch(lambda theta: -np.array(self.at(x, theta)[:1]), self.problem.unknowns)
        if thorough:
            search.explore(hints=self.thetas)
        else:
            for theta in [*self.thetas, *screening_points(self.problem.unknowns, 8).T]:
                search(theta)
            search.refine(0)
        before, theta = self.guides(x).max(), search.best()
        if not self.at(x, theta)[0] > before:
            return 0.0
        distinct = [old for old in self.thetas if np.abs(old - theta).max() > 0.02]
        self.thetas = [*distinct[1 - _MOST_THETAS :], theta]
        return float(self.at(x, theta)[0] - before)

    def adapted(self, x: Array, pilot: int = _PILOT) -> Mixture | None:
        """A proposal for the draws that decide the measure at this design, if those are rare (cross-entropy)."""
        dimension, rng = self.problem.space.dimension, self.problem.job.rng
        if not dimension or self.measure.statistic == "std" or (self._tail()[1] >= _RARE and not self._adapts()):
            return None
        nominal, is_mean = Mixture.centred(dimension), self.measure.statistic == "mean"
        proposal = self.proposal or (_reaching(_RARE_IN_A_MEAN, dimension) if is_mean else nominal)
        theta = self.thetas[int(self.guides(x).argmax())]
        for _ in range(12):
            draws = proposal.weighted_draws(pilot, rng)
            assert draws.weights is not None
            shares, reached = self._deciding(self.ends(draws, self.problem.t(x, theta)), draws.weights)
            if shares is None:
                return None
            self._has_rare_part = is_mean
            chosen = rng.choice(pilot, pilot // 2, p=shares / shares.sum())
            fitted = Mixture.fit(draws.u[:, chosen], min(shares.sum() ** 2 / (shares @ shares), pilot / 4), rng)
            proposal = Mixture.blend((0.1, nominal), (0.15, self.wide() or nominal), (0.75, fitted))
            if reached:
                break
        return proposal

    def follow(self, x: Array) -> None:
        """Move a floating level to the probability at this design."""
        if self.floats:
            least = max(RAREST, 0.5 / self.draws.count if self.proposal is None else 0)
            self.steer_at(float(np.clip(self.sign * self.worst(x), least, 1 - least)))

    def steer_at(self, level: float) -> None:
        self.level, self._known = level, {}

    @property
    def tail(self) -> float:
        return self._tail()[1]

    def _adapts(self) -> bool:
        return self.floats or self.measure.statistic == "mean"

    def _tail(self) -> tuple[int, float]:
        """The sign that puts the nearer tail below, and its probability."""
        level = self.level or 0.5
        return (1, level) if level <= 0.5 else (-1, 1 - level)

    def _deciding(self, values: Array, weights: Array) -> tuple[Array | None, bool]:
        """How much each draw matters, or None if plain draws do as well; and whether enough of them do."""
        if self.measure.statistic == "mean":
            if not (defined := ~np.isnan(values)).any():
                return None, True
            self._baseline = float(_quantiles(values[defined], weights[defined], [weights[defined].sum() / 2])[0])
            size = np.nan_to_num(np.abs(values - self._baseline))
            size /= size.max() or 1
            if (weights @ size) ** 2 >= 0.05 * (weights @ size**2):
                return None, True
            for power in (1, 0.5, 0.25, 0.1):  # a flatter weighting, while a few draws hold it all
                if (shares := weights * size**power).sum() ** 2 >= 50 * (shares @ shares):
                    break
            return shares, power == 1
        way, tail = self._tail()
        if self.floats:
            seen = min(max(float(weights @ (way * values <= 0)), tail / 100, RAREST), 1 - 1 / _PILOT)
            self.level = seen if way > 0 else 1 - seen
            settled, (way, tail) = abs(np.log(seen / tail)) < 1, self._tail()
        if tail >= _RARE:
            return None, True
        limit, tenth = _quantiles(way * values, weights, [tail])[0], np.quantile(way * values, 0.1)
        return weights * (way * values <= max(limit, tenth)), bool(limit >= tenth and (not self.floats or settled))

    def _statistic(self, t: Array) -> tuple[float, float]:
        statistic, end = self.measure.statistic, (self.sign + 1) // 2
        if statistic == "std" or (statistic == "mean" and self.proposal is None and not self.problem.space.box_inputs):
            mean, std = self.sampler.moments(self._count, t)
            size = np.abs(mean).max() if end else max(mean[0], -mean[1], 0)
            return (
                self.sign * (mean[end] if statistic == "mean" else with_prediction_error(std[end], size, self._error)),
            ) * 2
        values, weights = self.ends(self.draws, t), self.draws.weights
        weights = np.full(values.size, 1 / values.size) if weights is None else weights
        if statistic == "mean":
            share = 1 - weights @ np.isnan(values)
            excess = np.nansum(weights * (values - self._baseline)) / share if share >= 0.5 else np.nan
            return (self.sign * float(self._baseline + excess),) * 2
        way, tail = self._tail()
        guide = self._worse * way * float(_quantiles(way * values, weights, tail * _SMOOTHING).mean())
        if statistic == "quantile":
            return guide, guide
        probability = self.sign * float(
            np.clip(weights @ (values <= 0) if way > 0 else 1 - weights @ (values > 0), 0, 1)
        )
        return guide if self.level else probability, probability


def _reaching(tail: float, dimension: int) -> Mixture:
    reach = Mixture.centred(dimension, float(np.sqrt(1 + ndtri(tail) ** 2 / dimension)))
    return Mixture.blend((1, Mixture.centred(dimension)), (3, reach))


def _quantiles(values: Array, weights: Array, probabilities: Sequence[float] | Array) -> Array:
    """The weights are summed from below and not normalised, as importance sampling of a lower tail needs."""
    order = np.argsort(values)
    return np.asarray(np.interp(probabilities, np.cumsum(weights[order]) - weights[order] / 2, values[order]))
