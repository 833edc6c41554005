"""The maps of the paper, from stages with one threshold each: two regressions, and two baselines."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from analyses.design.maps import probit
from analyses.design.maps.density import Exponential, average, band, histogram
from analyses.design.maps.sampler import Step, constant
from analyses.design.maps.surface import FARTHEST, HIGH, LOW, VALUE
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95
from analyses.numerics.scores import sobol

_DECISIVE = 5.0  # in log evidence


class Staged:
    """Bands over the cube. Whatever the method, the error also holds the map that the evidence favours."""

    def __init__(self, steps: Sequence[Step], method: str, rng: np.random.Generator, *, anisotropic: bool) -> None:
        self.steps, self._rng = [*steps[:-1], Step(steps[-1].population, constant(0.0), 0)], rng
        self._failed = steps[-1].population.where(self.steps[-1].inside)
        self.planes = [probit.linear(step.population, step.inside) for step in self.steps]
        kernels = [probit.kernel(step.population, step.inside, rng, anisotropic=anisotropic) for step in self.steps]
        gains = [curved.evidence - plane.evidence for plane, curved in zip(self.planes, kernels, strict=True)]
        self._favoured = [kernels[stage] if gain > 0 else self.planes[stage] for stage, gain in enumerate(gains)]
        self._models = {"kernel_probit": kernels, "auto": self._favoured}.get(method, self.planes)
        self.method = method if method != "auto" else "kernel_probit" if max(gains) > 0 else "probit"
        self.is_too_stiff = self.method in ("probit", "maximum_entropy") and max(gains) > _DECISIVE
        self.hits = np.unique(self._failed.cube[0]).size
        """The distinct designs at which the event was seen."""

    @property
    def mean(self) -> Array | None:
        return average(self._failed) if self.hits else None

    def gap(self, cube: Array) -> Array:
        return self.steps[-1].population.gap(cube)

    def reaching(self, count: int, cube: Array, models: Sequence[probit.Probit] | None = None) -> Array:
        """The probability of the first `count` stages."""
        log_value, variance = np.sum([model.log_share(cube) for model in (models or self._models)[:count]], axis=0)
        return band(log_value, Z95 * np.sqrt(variance))

    def __call__(self, cube: Array) -> Array:
        count = len(self.steps)
        own = self._baseline(cube) if self._baseline else self.reaching(count, cube)
        favoured = own if self._models is self._favoured else self.reaching(count, cube, self._favoured)
        own[LOW], own[HIGH] = np.minimum(own[LOW], favoured[LOW]), np.maximum(own[HIGH], favoured[HIGH])
        if not self.hits:
            own[LOW] = -FARTHEST
            own[HIGH] = np.maximum(own[VALUE], self.reaching(count - 1, cube)[HIGH]) if count > 1 else own[HIGH]
        return own

    @cached_property
    def _baseline(self) -> Callable[[Array], Array] | None:
        """Both need samples of the event."""
        failed = self._failed
        if not self.hits or self.method not in ("histogram", "maximum_entropy"):
            return None
        if self.method == "histogram":
            return lambda cube: histogram(failed, cube)
        even = sobol(4096, len(failed.cube), self._rng)
        fit = Exponential.of(failed, _linear(failed.cube), _linear(even))
        return lambda cube: fit(_linear(cube))


def _linear(cube: Array) -> Array:
    return np.vstack([np.ones(cube.shape[1]), cube - 0.5])
