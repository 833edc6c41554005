"""Fitting a family to readings: by moments, by maximum likelihood, and with confidence intervals."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from scipy import special as sp

from analyses.errors import invalid
from analyses.inputs.families import Family
from analyses.inputs.readings import Readings
from analyses.numerics.arrays import Array, Values
from analyses.numerics.scores import log_mass
from analyses.results import Pair


class Likelihood:
    """A family's own parameters given some readings. `fixed` holds its optional ones, which are not fitted."""

    def __init__(self, family: Family, readings: Readings, fixed: Mapping[str, float]) -> None:
        self.family, self.readings, self.fixed = family, readings, dict(fixed)
        self._check_support()
        exact = readings.lower == readings.upper
        self._points, self._point_counts = readings.lower[exact], readings.counts[exact]
        self._intervals = readings.lower[~exact], readings.upper[~exact], readings.counts[~exact]

    def log(self, parameters: Mapping[str, Values]) -> Array:
        """The log-likelihood: f(x) for a number, F(hi) − F(lo) for an interval. The parameters may be arrays."""
        member = self.family.member(self.fixed | {key: np.asarray(v)[..., None] for key, v in parameters.items()})
        total = (member.plain_log_density(self._points) * self._point_counts).sum(axis=-1)
        lower, upper, counts = self._intervals
        if counts.size:
            total = total + (log_mass(member.plain_score(lower), member.plain_score(upper)) * counts).sum(axis=-1)
        return np.where(member.is_valid()[..., 0] & ~np.isnan(total), total, -np.inf)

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
        return self._parameters(self._summit)

    def confidence_box(self, level: float) -> dict[str, Pair]:
        """An interval for each parameter: exact for normal and lognormal numbers, else by profile likelihood."""
        if (gaussian := self._gaussian_statistics()) is None:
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
        return self.readings.mean_and_std(np.log(self._points - self.fixed.get("loc", 0)) if logs else None)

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
    def _start(self) -> tuple[dict[str, float], float]:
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

    def _parameters(self, steps: Array) -> dict[str, float]:
        """The search moves in steps from the start: in the logarithm of what must be positive, else in scatters."""
        start, scatter = self._start
        with np.errstate(over="ignore"):
            return {
                key: float(
                    value * np.exp(min(step, 12) if key == "dof" else step)
                    if self.family.must_be_positive(key)
                    else value + step * (1 if key == "shape" else scatter)
                )
                for (key, value), step in zip(start.items(), steps, strict=True)
            }

    def _deviance(self, steps: Array) -> float:
        return min(-2 * float(self.log(self._parameters(steps))), 1e300)

    @cached_property
    def _summit(self) -> Array:
        steps = np.zeros(len(self.family.own))
        for _ in range(2):  # a simplex may collapse early, so it starts again
            steps = _downhill(self._deviance, steps, 1e-8)
        plain = self.family.name != "student_t"  # whose dof rightly runs away for light tails
        if self._deviance(steps) >= 1e300 or (plain and np.abs(steps).max() > 15) or self._is_spike(steps):
            raise invalid(
                f"These readings have no most likely {self.family.name} distribution. "
                "Choose a family with fewer parameters, or add readings that are not censored.",
                "distribution",
            )
        return steps

    def _is_spike(self, steps: Array) -> bool:
        """Below a shape of −1 the density of the gev is infinite at its end, and so is the likelihood."""
        return self.family.name == "gev" and self._parameters(steps)["shape"] <= -1

    def _profile_interval(self, axis: int, level: float) -> Pair:
        from scipy.optimize import brentq  # slow to import

        key, summit = self.family.own[axis], self._summit
        limit = self._deviance(summit) + sp.chdtri(1, 1 - level)
        others = np.delete(summit, axis)

        def excess(offset: float) -> float:
            nonlocal others

            def deviance(rest: Array) -> float:
                return self._deviance(np.insert(rest, axis, summit[axis] + offset))

            found = _downhill(deviance, min(others, np.delete(summit, axis), key=deviance), 1e-5)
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
            ends.append(self._parameters(steps)[key])
        return ends[0], ends[1]


def _downhill(function: Callable[[Array], float], start: Array, tolerance: float) -> Array:
    """Nelder-Mead, since some likelihoods have kinks and walls."""
    from scipy.optimize import minimize  # slow to import

    if not start.size:
        return start
    simplex = start + np.vstack([np.zeros(start.size), 0.1 * np.eye(start.size)])
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": np.inf, "maxiter": 500 * start.size}
    return np.asarray(minimize(function, start, method="Nelder-Mead", options=options).x)
