"""From bands to the fields of the result."""

import numpy as np
from scipy.special import ndtr

from analyses.design.maps.surface import HIGH, LOW, VALUE, error_of, pair_of
from analyses.fragility.event import Demand
from analyses.fragility.population import Cloud
from analyses.fragility.result import FragilityCurve, FragilityError, FragilityResult, Runs
from analyses.fragility.source import Found
from analyses.fragility.spec import Fragility
from analyses.fragility.statistics import DISPERSION, MEDIAN
from analyses.job import Job
from analyses.numerics.arrays import Array

_SHOWN = 1000  # runs
_FLAT = 0.05  # a curve that rises less passes 0.5 by chance


def conclude(job: Job, spec: Fragility, found: Found, demand: Demand | None) -> FragilityResult:
    bands, asked = np.sort(found.bands, axis=0), len(spec.at)
    curve, companion = bands[..., asked:MEDIAN], found.companion
    with np.errstate(over="ignore"):
        median, dispersion = np.exp(bands[..., MEDIAN]), bands[..., DISPERSION]
    has_median = np.isfinite(bands[:, VALUE, MEDIAN]).any() or bands[0, VALUE, MEDIAN] != bands[1, VALUE, MEDIAN]
    has_median &= np.ptp(curve[:, VALUE]) > _FLAT
    has_dispersion = np.isfinite(dispersion[1, VALUE]) or 0 < dispersion[0, VALUE] < np.inf
    if _falls(curve):
        job.log.warn(
            f"The probability falls somewhere as {spec.intensity} grows, by more than its error. A median and a "
            "dispersion do not describe such a curve: read the curve itself.",
            caveat="the curve does not rise throughout",
        )
        has_median = has_dispersion = False
    if found.method == "conditional" and has_median and has_dispersion and np.array_equal(*dispersion):
        lognormal = ndtr((found.grid - bands[0, VALUE, MEDIAN]) / max(dispersion[0, VALUE], 1e-12))
        companion = np.broadcast_to(lognormal, curve.shape)
    return FragilityResult(
        method=found.method,
        intensity=spec.intensity,
        unit=job.model.units.get(spec.intensity),
        failure=spec.failure,
        demand=demand and demand.name,
        demand_unit=demand and job.model.units.get(demand.name),
        limit=demand and demand.limit,
        at=spec.at,
        pf=[pair_of(bands[..., index]) for index in range(asked)],
        median=pair_of(median) if has_median else None,
        dispersion=pair_of(dispersion) if has_dispersion else None,
        error=FragilityError(
            pf=[error_of(bands[..., index]) for index in range(asked)],
            median=error_of(median) if has_median else None,
            dispersion=error_of(dispersion) if has_dispersion else None,
        ),
        curve=_curve(found.grid, curve),
        companion=None if companion is None else _curve(found.grid, companion),
        cloud=found.cloud and _runs(found.cloud, demand, job.seed),
        unknowns=found.unknowns,
        **found.facts,
    )


def _falls(curve: Array) -> bool:
    """Of the upper bound. The lower one may fall where runs without a value take over."""
    _, low, high = 1.5 * curve[1] - 0.5 * curve[1, VALUE]
    return bool(np.any(np.maximum.accumulate(low) > high + 0.05))


def _curve(grid: Array, bands: Array) -> FragilityCurve:
    def pairs(low: Array, high: Array) -> list[tuple[float, float]]:
        return list(zip(_short(low), _short(high), strict=True))

    return FragilityCurve(
        intensity=np.exp(grid).tolist(),
        pf=pairs(bands[0, VALUE], bands[1, VALUE]),
        reach=pairs(bands[0, LOW], bands[1, HIGH]),
    )


def _runs(cloud: Cloud, demand: Demand | None, seed: int) -> Runs:
    cloud = cloud.rows(np.flatnonzero(np.isfinite(cloud.x)))
    cloud = cloud.rows(np.sort(np.random.default_rng(seed).permutation(cloud.x.size)[:_SHOWN]))
    demands = _short(demand.limit - cloud.margins[1]) if demand else []
    return Runs(
        intensity=_short(np.exp(cloud.x)),
        outcomes=np.array(["safe", "undecided", "failed"])[cloud.failed.sum(axis=0)].tolist(),
        demand=[value if np.isfinite(value) else None for value in demands],
    )


def _short(values: Array) -> list[float]:
    return [float(f"{value:.6g}") for value in values]
