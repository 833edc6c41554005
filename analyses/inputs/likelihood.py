"""Fitting a family to readings: by moments, by maximum likelihood, and with confidence intervals."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import special as sp

from analyses.errors import invalid
from analyses.inputs.families import Family
from analyses.inputs.readings import Readings
from analyses.numerics.arrays import Array, Values
from analyses.numerics.peaks import downhill
from analyses.numerics.scores import log_mass
from analyses.results import Pair

_WORKING_SET = 2**18
_GROUPS = 200


class Likelihood:
    """A family's own parameters given some readings. `fixed` holds its optional ones, which are not fitted."""

    def __init__(self, family: Family, readings: Readings, fixed: Mapping[str, float]) -> None:
        self.family, self.readings, self.fixed = family, readings, dict(fixed)
        self._check_support()
        exact = readings.lower == readings.upper
        self._points, self._point_counts = _condensed(readings.lower[exact], readings.counts[exact])
        ends, which = np.unique([readings.lower[~exact], readings.upper[~exact]], axis=1, return_inverse=True)
        self._intervals = *ends, np.bincount(which.ravel(), readings.counts[~exact])

    def log(self, parameters: Mapping[str, Values]) -> Array:
        """The log-likelihood: f(x) for a number, F(hi) − F(lo) for an interval. The parameters may be arrays."""
        size, readings = np.broadcast(*parameters.values()).size, self._points.size + self._intervals[2].size
        if size > 1 and size * readings > _WORKING_SET:
            halves = {key: np.array_split(np.broadcast_to(v, size), 2) for key, v in parameters.items()}
            return np.concatenate([self.log({key: v[half] for key, v in halves.items()}) for half in (0, 1)])
        member = self.family.member(self.fixed | {key: np.asarray(v)[..., None] for key, v in parameters.items()})
        total = (member.plain_log_density(self._points) * self._point_counts).sum(axis=-1)
        lower, upper, counts = self._intervals
        if counts.size:
            total = total + (log_mass(member.plain_score(lower), member.plain_score(upper)) * counts).sum(axis=-1)
        return np.where(member.is_valid()[..., 0] & np.isfinite(total), total, -np.inf)

    def by_moments(self) -> dict[str, float]:
        mean, std = self.readings.mean_and_std()
        return {"mean": mean, "std": std} if len(self.family.own) > 1 else {"mean": mean}

    @cached_property
    def maximum(self) -> dict[str, float]:
        n = self.readings.n
        if (gaussian := self._gaussian_statistics()) is not None:
            return dict(zip(self.family.own, (gaussian[0], gaussian[1] * np.sqrt((n - 1) / n)), strict=True))
        if self.family.name == "uniform" and self.readings.are_exact:
            return {"min": float(self._points.min()), "max": float(self._points.max())}
        return {key: float(value) for key, value in self.parameters(self.summit).items()}

    def confidence_box(self, level: float) -> dict[str, Pair]:
        """An interval for each parameter: exact for normal and lognormal numbers, else by profile likelihood."""
        if (gaussian := self._gaussian_statistics()) is None:
            if level <= 0:
                return {key: (value, value) for key, value in self.maximum.items()}
            axes = range(len(self.family.own))[::-1]  # a shape stands last, and is the likeliest to be unbounded
            return dict(zip(self.family.own, [self._profile_interval(axis, level) for axis in axes][::-1], strict=True))
        (mean, std), n, tail = gaussian, self.readings.n, (1 - level) / 2
        reach = -sp.stdtrit(n - 1, tail) * std / np.sqrt(n)
        narrow, wide = (float(std * np.sqrt((n - 1) / sp.chdtri(n - 1, p))) for p in (tail, 1 - tail))
        return dict(zip(self.family.own, [(float(mean - reach), float(mean + reach)), (narrow, wide)], strict=True))

    def _gaussian_statistics(self) -> tuple[float, float] | None:
        if not self.readings.are_exact or self.family.name not in ("normal", "lognormal"):
            return None
        logs = self.family.name == "lognormal"
        return self.readings.mean_and_std(np.log(self.readings.lower - self.fixed.get("loc", 0)) if logs else None)

    def _check_support(self) -> None:
        ends = dict(self.family.optional) | self.fixed
        least = ends.get("loc", ends.get("min", 0.0 if self.family.name == "rayleigh" else -np.inf))
        most, lower, upper = ends.get("max", np.inf), self.readings.lower, self.readings.upper
        starts_at_least = (self.family.name == "exponential") & (lower == least)
        if (outside := ((upper <= least) & ~starts_at_least) | (lower >= most)).any():
            low, high = lower[outside.argmax()], upper[outside.argmax()]
            reading = f"{low:.15g}" if low == high else f"[{low:.15g}, {high:.15g}]"
            support = f"above {least:g}" if np.isinf(most) else f"between {least:g} and {most:g}"
            cure = f", or set {' and '.join(self.family.optional)}" if self.family.optional else ""
            raise invalid(
                f"The reading {reading} cannot come from a {self.family.name} distribution, whose values lie "
                f"{support}. Correct the reading, choose another family{cure}.",
                "distribution",
            )

    @cached_property
    def start(self) -> tuple[dict[str, float], float]:
        """Parameters under which every reading is possible, and the scatter that sets the size of a step."""
        points, (mean, std) = self.readings.points, self.readings.mean_and_std()
        ends = {"min": points.min() - std, "mode": mean, "max": points.max() + std}
        guesses = {"uniform": ends, "triangular": ends, "gev": {"loc": mean - 0.45 * std, "scale": std, "shape": 0.0}}
        guesses["student_t"] = {"loc": mean, "scale": std, "dof": 5.0}
        if (guess := guesses.get(self.family.name)) is None:
            member = self.family.member(self.fixed | self.by_moments())
            guess = dict(member.parameters) if member.is_valid() else dict.fromkeys(self.family.own, 1.0)
        start = {key: float(guess[key]) for key in self.family.own}
        return start, start.get("log_std", std)

    @np.errstate(over="ignore")
    def parameters(self, steps: Array) -> dict[str, Values]:
        """Searches move in steps from the start: in the logarithm of what must be positive, else in scatters."""
        start, scatter = self.start
        return {
            key: value * np.exp(np.minimum(step, 12) if key == "dof" else step)
            if self.family.must_be_positive(key)
            else value + step * (1 if key == "shape" else scatter)
            for (key, value), step in zip(start.items(), steps, strict=True)
        }

    def steps(self, parameters: Mapping[str, float]) -> Array:
        """The inverse of `parameters`."""
        start, scatter = self.start
        return np.array(
            [
                np.log(parameters[key] / value)
                if self.family.must_be_positive(key)
                else (parameters[key] - value) / (1 if key == "shape" else scatter)
                for key, value in start.items()
            ]
        )

    def _deviance(self, steps: Array) -> float:
        return min(-2 * float(self.log(self.parameters(steps))), 1e300)

    @cached_property
    def summit(self) -> Array:
        lower, upper, steps = self.readings.lower, self.readings.upper, np.zeros(len(self.family.own))
        if lower.max() <= upper.min() and (steps.size > 1 or np.isinf(lower).all() or np.isinf(upper).all()):
            raise invalid(
                "One value would agree with every reading, so they say nothing of the scatter and no distribution is "
                "the most likely. Use empirical or kolmogorov_smirnov, or bayesian with a prior.",
                "inference",
            )
        for _ in range(2):  # a simplex may collapse early, so it starts again
            steps = downhill(self._deviance, steps, 1e-8)
        # The dof of student_t rightly runs away for light tails. Beyond these shapes a gev has a spike on one reading.
        runaway = np.abs(steps[:2] if self.family.name == "student_t" else steps).max() > 15
        spike = self.family.name == "gev" and not -1 < self.parameters(steps)["shape"] < min(3, self.readings.n / 2)
        if self._deviance(steps) >= 1e300 or runaway or spike:
            raise invalid(
                f"These readings have no most likely {self.family.name} distribution. "
                "Choose a family with fewer parameters, or add readings that are not censored.",
                "distribution",
            )
        return steps

    def _profile_interval(self, axis: int, level: float) -> Pair:
        from scipy.optimize import brentq  # slow to import

        key, summit = self.family.own[axis], self.summit
        limit = self._deviance(summit) + sp.chdtri(1, 1 - level)
        others = np.delete(summit, axis)

        def excess(offset: float) -> float:
            nonlocal others

            def deviance(rest: Array) -> float:
                return self._deviance(np.insert(rest, axis, summit[axis] + offset))

            found = downhill(deviance, min(others, np.delete(summit, axis), key=deviance), 1e-5)
            if (value := deviance(found) - limit) < 0:
                others = found
            return float(min(value, 1e3))

        ends = []
        for direction in (-1, 1):
            inside, outside = 0.0, direction / np.sqrt(self.readings.n)
            while excess(outside) < 0:
                inside, outside = outside, 2 * outside
                if abs(outside) > 50:
                    raise invalid(
                        f"At this confidence the readings do not bound the {key} of a {self.family.name} "
                        "distribution. Choose a family with fewer parameters, or a lower confidence.",
                        "distribution",
                    )
            steps = summit.copy()
            steps[axis] += brentq(excess, inside, outside, xtol=1e-7)
            ends.append(float(self.parameters(steps)[key]))
        return ends[0], ends[1]


def _condensed(values: Array, counts: Array) -> tuple[Array, Array]:
    """Many readings as few: the outermost as they are, the rest in narrow groups that keep their mean and scatter."""
    values, which = np.unique(values, return_inverse=True)
    counts = np.bincount(which, counts)
    if values.size <= 8 * _GROUPS:
        return values, counts
    starts = np.unique(values.size * sp.expit(np.linspace(-1, 1, 4 * _GROUPS) * np.log(values.size)).round(12) // 1)
    starts = np.union1d(starts.astype(int), [0, 1, values.size - 1])
    mass = np.add.reduceat(counts, starts)
    mean = np.add.reduceat(counts * values, starts) / mass
    offsets = values - np.repeat(mean, np.diff(starts, append=values.size))
    std = np.sqrt(np.add.reduceat(counts * offsets**2, starts) / mass)
    return np.clip(np.concatenate([mean - std, mean + std]), values[0], values[-1]), np.tile(mass / 2, 2)
