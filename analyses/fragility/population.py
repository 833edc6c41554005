"""Runs of the model on one set of draws, each as an intensity and a margin."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from analyses.active.region import outwards
from analyses.errors import AnalysisError, invalid
from analyses.formula import Node, Program
from analyses.fragility.event import quantities, together
from analyses.fragility.spec import Fragility
from analyses.fragility.swept import Swept
from analyses.inputs.space import Boxes, Draws
from analyses.job import Job
from analyses.models.response import Response
from analyses.numerics.arrays import Array, Values, between
from analyses.numerics.mesh import per_run
from analyses.numerics.scores import sobol
from analyses.results import UnknownRange
from analyses.search.boxes import LOWER, UPPER, BoxSearch

_EVEN_UP_TO = 64  # dimensions
_AUDITED = 256


@dataclass(frozen=True, slots=True)
class Cloud:
    x: Array
    """The logarithm of each run's intensity."""
    margins: Array
    """A row for the lower and one for the upper bound of the probability. Without a value they are ∞ and −∞."""

    @property
    def failed(self) -> Array:
        return np.asarray(self.margins <= 0)

    def rows(self, rows: Any) -> "Cloud":
        return Cloud(self.x[rows], self.margins[:, rows])

    @classmethod
    def joined(cls, clouds: Sequence["Cloud"]) -> "Cloud":
        return cls(np.concatenate([one.x for one in clouds]), np.hstack([one.margins for one in clouds]))

    @classmethod
    def of_runs(cls, intensity: Array, margin: Array) -> "Cloud":
        with np.errstate(all="ignore"):
            return cls(np.log(intensity), np.where(np.isnan(margin), [[np.inf], [-np.inf]], margin))


class _Paired(Response):
    """The margin, and the intensity from the same runs."""

    def __init__(self, job: Job, intensity: Node, margin: Node, after_run: Callable[[], None]) -> None:
        super().__init__(job.model, together(intensity, margin), job.log, after_run)
        self._intensity, self._seen = Program(intensity), list[Array]()

    def both(self, columns: Mapping[str, Values], count: int) -> tuple[Array, Array]:
        self._seen = []
        margins = self(columns, count)
        return np.concatenate(self._seen), margins

    def _run(self, columns: dict[str, Values], count: int) -> Array:
        margins = super()._run(columns, count)  # adds the outputs to the columns
        self._seen.append(np.broadcast_to(self._intensity(columns), count))
        return margins


class Population:
    """The draws follow from the seed alone, so the analyses of a study make the same runs.

    With `Swept` inputs the intensity is set, or else drawn log-uniformly. `theta` leaves its unknown out.
    The columns in `given` take the place of draws.
    """

    def __init__(self, job: Job, spec: Fragility, given: Mapping[str, Array] | None = None) -> None:
        self.job, self._name, self._given = job, spec.intensity, dict(given or {})
        intensity, margin = quantities(spec, job.model)
        self.response = _Paired(job, intensity, margin, job._after_run)
        self._search = BoxSearch(job.response(margin))
        self.space = job.space(name for name in self.response.inputs if name not in self._given)
        swept = job.inputs.variable(self._name).unknowns if isinstance(job.inputs, Swept) else ()
        self._row = self.space.unknowns.index(swept[0]) if swept else None
        self.centre = np.full(len(self.space.unknowns) - len(swept), 0.5)
        self.box_inputs = [name for name in self.space.box_inputs if name != self._name]
        self._draws, self._audited = lru_cache(2)(self._drawn), False

    def ranges(self) -> list[UnknownRange]:
        return [one for row, one in enumerate(self.space.ranges()) if row != self._row]

    def cloud(self, theta: Array, count: int, share: float | None = None, after: int = 0) -> Cloud:
        """Runs without an intensity have NaN for it. `after` so many runs, these are further ones."""
        size, parts = self.space.affordable(count), []
        for start in range(after, after + count, size):
            own = min(size, after + count - start)
            parts.append(self._cloud(self._boxes(theta, start, own, share), own))
        return Cloud.joined(parts)

    def points(self, count: int) -> dict[str, Array]:
        """The inputs of a cloud's first runs, each anywhere within the unknowns and its box."""
        rng = np.random.default_rng(self.job.seed)
        boxes = self._boxes(outwards(rng.random((self.centre.size, count))), 0, count, None)
        return {
            name: per_run(low if low is high else between(low, high, rng.random(count)), count)
            for name, (low, high) in boxes.items()
        }

    def placed(self, intensity: Array, margin: Array) -> Cloud:
        if np.any(intensity <= 0):
            raise AnalysisError(
                f"The intensity {self._name} is not positive in every run: it is {np.nanmin(intensity):.3g} in one. "
                "A curve is drawn over its logarithm, so leave such runs out, or use another measure."
            )
        return Cloud.of_runs(np.where(np.isfinite(intensity), intensity, np.nan), margin)

    def is_outside(self, theta: Array, share: float | None = None) -> bool:
        """Whether a surrogate extrapolates for a notable share of the draws."""
        if not (black_box := self.response.black_box) or not black_box.outside:
            return False
        boxes = self._boxes(theta, 0, _AUDITED, share)
        ends = (self.response.outside({name: box[end] for name, box in boxes.items()}, _AUDITED) for end in (0, 1))
        return bool(np.logical_or(*ends).mean() > 0.1 + black_box.natural_outside)

    def _boxes(self, theta: Array, start: int, count: int, share: float | None) -> Boxes:
        draws, shares = self._draws(start, count)
        t: Any = theta
        if self._row is not None:
            t = [*theta[: self._row], shares if share is None else share, *theta[self._row :]]
        given = {name: column[start : start + count] for name, column in self._given.items()}
        return self.space.boxes(draws, t) | {name: (column, column) for name, column in given.items()}

    def _drawn(self, start: int, count: int) -> tuple[Draws, Array]:
        rng, dimension = np.random.default_rng([self.job.seed, start]), self.space.dimension
        even = sobol(count, min(dimension, _EVEN_UP_TO) + 1, rng)
        rest = rng.standard_normal((count, max(0, dimension - _EVEN_UP_TO))).T
        return Draws(np.vstack([ndtri(even[1:]), rest])), even[0]

    def _cloud(self, boxes: Boxes, count: int) -> Cloud:
        if self._name in boxes and boxes[self._name][0] is not boxes[self._name][1]:  # any value in it will serve
            boxes[self._name] = (np.mean(boxes[self._name], axis=0),) * 2
        intensity, margin = self.response.both({name: low for name, (low, _) in boxes.items()}, count)
        cloud = self.placed(intensity, margin)
        if not self.box_inputs:
            return cloud
        if not self._audited:
            self._audit(boxes, intensity[:_AUDITED])
        return Cloud(cloud.x, np.array([self._search.extreme(boxes, count, sign).cautious for sign in (UPPER, LOWER)]))

    def _audit(self, boxes: Boxes, intensity: Array) -> None:
        some, count = {}, intensity.size
        for name, (low, high) in boxes.items():
            first = low[:count] if np.ndim(low) else low
            some[name] = first, first if low is high else high[:count] if np.ndim(high) else high
        for name in self.box_inputs:
            other = self.response.both({key: ends[key == name] for key, ends in some.items()}, count)[0]
            if np.any(np.abs(other / intensity - 1) > 1e-3):
                raise invalid(
                    f"{name} gives intervals, so a run has no one value of {self._name} to be placed at. Make {name} "
                    "a parametric p-box, or take an input as the intensity.",
                    "intensity",
                )
        for sign in (UPPER, LOWER):
            self._search.audit(some, count, sign, self.job.log)
        self._audited = True
