"""The four methods that fit a curve to runs at scattered intensities."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from analyses.design.maps.surface import HIGH, LOW, VALUE
from analyses.errors import AnalysisError
from analyses.fragility import fits
from analyses.fragility import statistics as stats
from analyses.fragility.event import Demand
from analyses.fragility.population import Cloud
from analyses.fragility.source import Found, Source, logs_of, warn_of_extrapolation
from analyses.fragility.spec import Fragility
from analyses.job import Job
from analyses.numerics.arrays import Array

PARAMETRIC = ("lognormal", "regression")
_FOR_A_KERNEL, _FEWEST, _FOR_SEARCHING = 500, 5, 2**13
_FEW_OF_A_KIND = 5
_WIDE_GAP = 0.25  # in the probability


@dataclass(frozen=True)
class _Fit:
    method: str
    at: Array
    grid: Array
    bandwidth: float
    limit: float

    def values(self, cloud: Cloud, narrowing: float = 1) -> Array:
        same = np.array_equal(*(cloud.margins if self.method == "regression" else cloud.failed))
        curves = [self._curve(cloud, side, narrowing) for side in range(1 if same else 2)]
        return stats.values_of(*zip(curves[0], curves[-1], strict=True))

    def bands(self, cloud: Cloud, rng: np.random.Generator, resamples: int = stats.RESAMPLES) -> Array:
        """Smoothing flattens a curve, which no resample shows. So they are smoothed less than the estimate is."""
        resampled = [
            self.values(cloud.rows(rng.integers(cloud.x.size, size=cloud.x.size)), 0.7) for _ in range(resamples)
        ]
        bands = stats.bands_of(self.values(cloud), resampled)
        if self.method in PARAMETRIC:
            return bands
        points, smoothers = np.append(self.at, self.grid), [self._smoother(cloud, failed) for failed in cloud.failed]
        intervals = np.array([self._reach(smoother, points) for smoother in smoothers])
        intervals[:, 0, points < cloud.x.min()], intervals[:, 1, points > cloud.x.max()] = 0, 1
        gaps = [stats.read(self.grid, self.across_gaps(smoother)) for smoother in smoothers]
        return stats.widened(stats.widened(bands, intervals), np.array(gaps))

    def across_gaps(self, smoother: fits.Smoother) -> Array:
        """The least and the greatest curve. Between stripes of runs it may be anything from one share to the next."""
        ends = smoother.around(np.append(self.at, self.grid), self.bandwidth)
        return np.sort([smoother(end, self.bandwidth) for end in ends], axis=0)

    def _reach(self, smoother: fits.Smoother, points: Array) -> Array:
        places = [points, *smoother.around(points, self.bandwidth)]
        intervals = np.array([smoother.interval(place, self.bandwidth) for place in places])
        return np.array([intervals[:, 0].min(axis=0), intervals[:, 1].max(axis=0)])

    def _curve(self, cloud: Cloud, side: int, narrowing: float) -> tuple[Array, Array]:
        points = np.append(self.at, self.grid)
        if self.method == "lognormal":
            a, b = fits.probit(cloud.x, cloud.failed[side])
            return ndtr(a + b * points), stats.lognormal_marks(a, b)
        if self.method == "regression":
            return self._regressed(cloud, side, points)
        pf = self._smoother(cloud, cloud.failed[side])(points, narrowing * self.bandwidth)
        return pf, stats.marks(self.grid, pf[self.at.size :])

    def _regressed(self, cloud: Cloud, side: int, points: Array) -> tuple[Array, Array]:
        """Runs without a value have no demand to fit. Their share at each intensity counts both ways."""
        known = np.isfinite(cloud.margins).all(axis=0) & (cloud.margins[side] < self.limit)
        a, b = fits.regression(cloud.x[known], np.log1p(-cloud.margins[side, known] / self.limit))
        if known.all():
            return ndtr(a + b * points), stats.lognormal_marks(a, b)
        share = self._smoother(cloud, ~known)(points, self.bandwidth)
        pf = (1 - share) * ndtr(a + b * points) + side * share
        return pf, stats.marks(self.grid, pf[self.at.size :]) if side else stats.lognormal_marks(a, b)

    def _smoother(self, cloud: Cloud, failed: Array) -> fits.Smoother:
        return fits.Smoother(cloud.x, failed, binned=self.method == "binned")


def fit_curve(job: Job, spec: Fragility, source: Source, demand: Demand | None, made: Cloud | None = None) -> Found:
    """The runs that are `made` already count among the source's."""
    population, at = source.population, logs_of(spec)
    job.report("Running the model", 0.1)
    parts, done = [made] if made else [], made.x.size if made else 0
    if done < source.count:
        parts.append(population.cloud(population.centre, source.count - done, after=done))
    everything = Cloud.joined(parts)
    cloud = _checked(job, spec, everything)
    method = spec.method if spec.method != "auto" else "kernel" if cloud.x.size >= _FOR_A_KERNEL else "lognormal"
    _check_fit(spec, method, cloud, demand)
    job.report("Fitting the curve", 0.6)
    smoother = fits.Smoother(cloud.x, cloud.failed[1], binned=method == "binned")
    fit = _Fit(method, at, _grid(cloud), spec.options.bandwidth or smoother.bandwidth(), demand.limit if demand else 1)

    def rough(theta: Array) -> Array:
        return fit.values(_placed(population.cloud(theta, min(source.count, _FOR_SEARCHING))))

    members, thetas = [], stats.extreme_members(rough, population.centre, None, at.size)
    for done, theta in enumerate(thetas):
        job.report("Resampling the runs", 0.7 + 0.3 * done / len(thetas))
        own = population.cloud(theta, source.count) if theta.size else everything
        moved = [fit.values(_placed(other)) for other in source.others(own, theta)]
        resamples = stats.RESAMPLES * (4 if cloud.x.size < 1000 and not theta.size else 1)
        members.append(stats.with_doubt(fit.bands(_placed(own), job.rng, resamples), moved))
    _warn_outside(job, spec, cloud, method)
    if method not in PARAMETRIC and np.ptp(fit.across_gaps(smoother), axis=0).max() > _WIDE_GAP:
        job.log.warn(
            f"The curve changes much across a gap in {spec.intensity} that has no runs, so its error holds any shape "
            "there. Add runs in between, or assume a shape with lognormal.",
            caveat="the runs leave gaps along the curve",
        )
    if any(map(population.is_outside, thetas)):
        warn_of_extrapolation(job, "In part")
    companion = _companion(job, fit, cloud)
    facts = {"samples": cloud.x.size, "bandwidth": None if method in PARAMETRIC else fit.bandwidth}
    unknowns = population.ranges()
    return Found(method, fit.grid, stats.envelope(members), cloud, unknowns, None if unknowns else companion, facts)


def check_outcomes(job: Job, spec: Fragility, cloud: Cloud) -> None:
    if np.isinf(cloud.margins).any(axis=0).mean() > 0.5:
        cause = f"; for one, {job.log.failure_cause}" if job.log.failure_cause else ""
        raise AnalysisError(f"Most runs gave no finite number{cause}. Correct the model.")
    cure = f"Check the condition, or widen the range of {spec.intensity}."
    if not cloud.failed[1].any():
        raise AnalysisError(f"No run fails, so there is no curve to draw. {cure}")
    if cloud.failed[0].all():
        raise AnalysisError(f"All runs fail, so there is no curve to draw. {cure}")


def _placed(cloud: Cloud) -> Cloud:
    return cloud.rows(np.isfinite(cloud.x))


def _checked(job: Job, spec: Fragility, everything: Cloud) -> Cloud:
    check_outcomes(job, spec, everything)
    cloud = _placed(everything)
    if cloud.x.size < everything.x.size:
        job.log.warn(
            f"Some runs gave no value of {spec.intensity}, so the curve has no place for them. If they were collapses, "
            "it is too low. Take an input as the intensity, or compute it apart from the structure.",
            caveat="runs without an intensity are left out",
            converged=False,
        )
    if cloud.x.size < _FEWEST:
        raise AnalysisError(f"A curve needs at least {_FEWEST} runs. Add runs.")
    if np.ptp(cloud.x) < 1e-9:
        raise AnalysisError(f"{spec.intensity} is the same in every run, so there is no curve over it. Let it vary.")
    check_outcomes(job, spec, cloud)
    if min(cloud.failed[1].sum(), (~cloud.failed[0]).sum()) < _FEW_OF_A_KIND and spec.method != "regression":
        job.log.warn(
            "Hardly any runs fail, or hardly any survive, so even the error is rough. Add runs at such intensities.",
            caveat="one outcome is seen in hardly any runs",
            converged=False,
        )
    return cloud


def _check_fit(spec: Fragility, method: str, cloud: Cloud, demand: Demand | None) -> None:
    if method == "lognormal":
        if not any(fits.overlap(cloud.x, failed) for failed in cloud.failed):
            raise AnalysisError(
                f"Failures and survivals do not overlap in {spec.intensity}, so the likelihood has no maximum. "
                'Use method = "regression", which fits the demand itself, or add runs.'
            )
        slope = fits.probit(cloud.x, cloud.failed[1])[1]
    elif method == "regression":
        assert demand
        known = np.isfinite(cloud.margins).all(axis=0)
        if np.any(cloud.margins[0, known] >= demand.limit):
            raise AnalysisError(
                f"regression takes the logarithm of {demand.name}, which is not positive in every run. Use lognormal."
            )
        slope = fits.regression(cloud.x[known], np.log1p(-cloud.margins[1, known] / demand.limit))[1]
    if method in PARAMETRIC and slope <= 0:
        raise AnalysisError(
            f"Failure does not get likelier as {spec.intensity} grows, so no lognormal curve fits. Check the "
            "condition, or use kernel, which assumes no shape."
        )


def _grid(cloud: Cloud) -> Array:
    """Finer where failures and survivals mix, if that is a small part of the range."""
    low, high = np.quantile(cloud.x, [0.0005, 0.9995], method="nearest")
    low, high = (low, high) if low < high else (cloud.x.min(), cloud.x.max())
    first, last = np.quantile(cloud.x[cloud.failed[1]], 0.001), np.quantile(cloud.x[~cloud.failed[0]], 0.999)
    middle, half = (first + last) / 2, max(abs(last - first), (high - low) / 200)
    fine = stats.lattice(middle - half, middle + half, 24)
    return np.union1d(stats.lattice(low, high, 40), fine[(fine > low) & (fine < high)])


def _warn_outside(job: Job, spec: Fragility, cloud: Cloud, method: str) -> None:
    at = logs_of(spec)
    if outside := [f"{x:g}" for x in np.array(spec.at)[(at < cloud.x.min() - 1e-12) | (at > cloud.x.max() + 1e-12)]]:
        basis = "rests on the lognormal shape alone" if method in PARAMETRIC else "is only that of the nearest runs"
        job.log.warn(
            f"{spec.intensity} = {', '.join(outside)} lies outside the range of the runs, so the probability there "
            f"{basis}. Add runs at such intensities.",
            caveat="an intensity that was asked for lies outside the runs",
        )


def _companion(job: Job, fit: _Fit, cloud: Cloud) -> Array | None:
    """The kernel curve beside a lognormal one, or the reverse. Warns if a lognormal answer leaves the other's band."""
    is_parametric, on_grid = fit.method in PARAMETRIC, slice(fit.at.size, stats.MEDIAN)
    if not is_parametric and not (
        fits.overlap(cloud.x, cloud.failed[1]) and fits.probit(cloud.x, cloud.failed[1])[1] > 0
    ):
        return None
    other = _Fit("kernel" if is_parametric else "lognormal", fit.at, fit.grid, fit.bandwidth, fit.limit)
    bands = other.bands(cloud, job.rng, stats.RESAMPLES // 2)[..., on_grid]
    if is_parametric:  # the band is for one point, and a whole curve is tested, so it is taken half as wide again
        own, reach = fit.values(cloud)[:, on_grid], 1.5 * bands - 0.5 * bands[:, [VALUE]]
        if np.any((own < reach[:, LOW] - 0.01) | (own > reach[:, HIGH] + 0.01)):
            job.log.warn(
                "The lognormal curve leaves the band of the kernel curve, which assumes no shape. The error of the fit "
                "does not cover a wrong shape. Use kernel.",
                caveat="the runs do not follow a lognormal curve",
            )
    return bands
