"""A map through the estimates at some designs: Kriging of the score, with more designs where it is in doubt."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from analyses.active.learners import Learner, Variant
from analyses.design.maps.estimates import Estimator, Found
from analyses.design.maps.surface import FARTHEST, HIGH, LOW, VALUE, Reading, Surface, in_order, score
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import screening_points
from analyses.numerics.scores import sobol
from analyses.surrogates.fit import Runs
from analyses.surrogates.options import SurrogateOptions

_DRAWS = 4096
_CLOSE, _ROUGH = 0.03, 0.25  # two standard deviations of β
_LEAST_DESIGNS, _MOST_DESIGNS = 48, 240
_FINEST = 0.002  # of the box


class _Sheet:
    """One bound. With bounded inputs the score falls off a cliff to −∞, so a design at which no failure was found
    stands only just below all others, and below `floor`."""

    def __init__(self, x: Array, found: Sequence[Found], floor: float) -> None:
        bands = np.clip([one.band for one in found], -FARTHEST, FARTHEST).T
        seen = bands[VALUE] > -FARTHEST
        if seen.any():
            bands[VALUE, ~seen] = max(bands[VALUE, seen].min(initial=floor) - 0.3, -FARTHEST)
        names = [str(axis) for axis in range(len(x))]
        runs = Runs(names, [None] * len(x), x.T, {"score": bands[VALUE]})
        self._x, self._learner = x, Learner.of(runs, "score", Variant("kriging", SurrogateOptions(nugget="fit")), {})
        sampled = np.array([one.noise for one in found]) / 2
        drawn = self.own(x)
        # Kriging's noise has the sampling error. A sharp peak that it took for noise must stay within the band.
        beyond = [[-1], [1]] * (bands[LOW:] - bands[VALUE]) - sampled
        missed = [[-1], [1]] * (bands[VALUE] - drawn[LOW:]) - 2 * sampled
        self._beyond = np.maximum(beyond, 0) + np.maximum(missed, 0)
        trial = self._learner.trial
        scores, residuals = trial.scale.y, trial.scale.spread * trial.residuals
        surprise = np.abs(np.clip(scores, floor, 4) - np.clip(scores - residuals, floor, 4))
        self._surprising = trial.scale.x[surprise > _ROUGH + sampled.max()]

    def is_unresolved(self, x: Array) -> Array:
        """Whether each point is near a design whose estimate the others do not foresee, and could be much nearer."""
        distances = np.sort(cdist(x.T, self._x.T), axis=1)
        to_surprise = cdist(x.T, self._surprising).min(axis=1, initial=np.inf)
        return np.asarray((to_surprise <= distances[:, 1]) & (distances[:, 0] > _FINEST))

    def own(self, x: Array) -> Array:
        """The band of the interpolation alone."""
        moved = self._learner.moved(x.T)
        return np.array([moved[0], moved[-1], moved[1]])

    def __call__(self, x: Array) -> Array:
        nearness = (cdist(self._x.T, x.T, "sqeuclidean") + 1e-6) ** -(len(x) / 2 + 1)
        below, above = self._beyond @ nearness / nearness.sum(axis=0)
        return np.clip(self.own(x) + np.array([0 * below, -below, above]), -FARTHEST, FARTHEST)


def trace(job: Job, estimator: Estimator, method: str, target: float | None) -> Surface:
    size, start = estimator.problem.box.size, job.fraction
    most, floor = min(64 * max(size, 2), _MOST_DESIGNS), min(-6.0, float(score(target or 1)) - 1.5)
    first = min(max(16 * size, _LEAST_DESIGNS), most // 2)
    x = screening_points(size, 1)[:, :-1] if size <= 4 else np.full((size, 1), 0.5)
    x, found = np.hstack([x, sobol(first, size, job.rng)]), list[tuple[Found, Found]]()
    while True:
        for design in x.T[len(found) :]:
            job.report("Mapping the box", start + (0.9 - start) * len(found) / most)
            found.append(estimator.both(design, _DRAWS))
        lower, upper = zip(*found, strict=True)
        sheets = [_Sheet(x, side, floor + 1) for side in ([upper] if all(a is b for a, b in found) else [lower, upper])]
        offered = np.clip(1.1 * sobol(1024, size, job.rng) - 0.05, 0, 1)
        bands = np.array([sheet.own(offered) for sheet in sheets])
        doubt = ((bands[:, HIGH] - bands[:, VALUE]) * (bands[:, HIGH] > floor) * (bands[:, LOW] < 4)).max(axis=0)
        unresolved = np.any([sheet.is_unresolved(offered) for sheet in sheets], axis=0)
        if (np.quantile(doubt, 0.98) <= _CLOSE and not unresolved.any()) or len(found) >= most:
            break
        x = _with_more(x, offered, doubt + _ROUGH * unresolved, min(len(found) // 2, most - len(found)))
    if np.quantile(doubt, 0.9) > _ROUGH:
        job.log.warn(
            f"The map changes too sharply for the {len(found)} designs through which it is drawn. The designs that are "
            "named have estimates of their own. Narrow the bounds of the design inputs, or fix some of them.",
            caveat="the map is rough",
            converged=False,
        )

    def scores(x: Array) -> Array:
        each = [sheet(x) for sheet in sheets]
        return in_order(np.array([each[0], each[-1]]))

    @cache
    def read(*design: float) -> Reading:
        reading = estimator.read(np.array(design))
        own, drawn = np.clip(reading.bands[1], floor, 4), np.clip(scores(np.array(design)[:, None])[1, :, 0], floor, 4)
        if max(own[LOW] - drawn[HIGH], drawn[LOW] - own[HIGH]) > _ROUGH:
            job.log.warn(
                "The estimate at a named design lies well off the map, which has missed a feature there. Rely on the "
                "named designs alone, or narrow the bounds of the design inputs.",
                caveat="the map is rough",
                converged=False,
            )
        return reading

    return Surface(method, scores, lambda x: read(*x.tolist()))


def _with_more(x: Array, offered: Array, doubt: Array, count: int) -> Array:
    room = cdist(offered.T, x.T).min(axis=1)
    for _ in range(count):
        x = np.column_stack([x, offered[:, (doubt * room).argmax()]])
        room = np.minimum(room, np.linalg.norm(offered - x[:, -1:], axis=0))
    return x
