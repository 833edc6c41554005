"""A fitted surrogate of one output, whatever its method, with what it knows of itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from analyses.errors import invalid
from analyses.numerics.arrays import Array
from analyses.surrogates import storage
from analyses.surrogates.base import Predictor, Scaling
from analyses.surrogates.domain import Domain
from analyses.surrogates.kernels import Kernel
from analyses.surrogates.low_rank import LowRank
from analyses.surrogates.network import Ensemble
from analyses.surrogates.pce import Chaos
from analyses.surrogates.polynomials import Polynomials, Terms
from analyses.surrogates.process import KernelSum, Process

_BLOCK = 2**14


@dataclass(frozen=True, slots=True)
class OnScale:
    """A predictor in the output's own units: of the output, or of its logarithm."""

    predictor: Predictor
    used: Array
    """The inputs that vary among the runs."""
    centre: float
    spread: float
    logarithmic: bool
    scatter: float
    """The typical error, on the predictor's scale."""
    noise: float
    """The scatter among repeated runs, which their means no longer show; on that scale too."""

    @np.errstate(over="ignore")
    def restored(self, scaled: Array) -> Array:
        values = self.centre + self.spread * scaled
        return np.exp(values) if self.logarithmic else values

    def mean_and_std(self, x: Array, *, cautious: bool) -> tuple[Array, Array]:
        """On the predictor's scale. `cautious` adds the noise, and what the runs say against Kriging's own variance."""
        if not isinstance(self.predictor, Process):
            return self.predictor.predict(x[:, self.used]), np.full(len(x), np.hypot(self.scatter, self.noise))
        mean, std = self.predictor.predict_with_std(x[:, self.used])
        if cautious:
            std = np.sqrt(std**2 + self.predictor.variance * self.predictor.nugget) * max(1, self.predictor.calibration)
            std = np.hypot(std, self.noise)
        return mean, std


@dataclass(frozen=True, slots=True, repr=False)
class Surrogate:
    """Points are the rows of `X`, with a column for each of `inputs`."""

    inputs: list[str]
    output: str
    units: dict[str, str]
    method: str
    runs: int
    loo_error: float
    purpose: str
    _on_scale: OnScale
    _domain: Domain
    _failed: Array
    """The points of the runs that gave no number."""
    _succeeded: Array
    """Those of the others, if any failed."""
    _doubt: float
    """The worst of its known errors, as a share of the variance: leave-one-out is hopeful after a choice."""
    _caveats: list[str]
    """What else was doubtful when it was fitted."""

    def __repr__(self) -> str:
        return (
            f"<Surrogate of {self.output}: {self.method}, {self.runs} runs, leave-one-out error {self.loo_error:.2g}>"
        )

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return dict(
            zip(self.inputs, zip(self._domain.low.tolist(), self._domain.high.tolist(), strict=True), strict=True)
        )

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Array: ...
    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The standard deviation is Kriging's own; for other methods it is their typical error over the runs."""
        response = self._on_scale
        if not return_std:
            return self._in_blocks(X, 1, lambda x: response.restored(response.predictor.predict(x[:, response.used])))[
                0
            ]

        def with_std(x: Array) -> list[Array]:
            mean, std = response.mean_and_std(x, cautious=False)
            value = response.restored(mean)
            return [value, std * response.spread * (value if response.logarithmic else 1)]

        mean, std = self._in_blocks(X, 2, with_std)
        return mean, std

    def outside(self, X: ArrayLike) -> Array:
        """Whether each point lies where the runs say nothing."""
        return self._in_blocks(X, 1, self._domain.outside)[0].astype(bool)

    @property
    def manifest(self) -> dict[str, Any]:
        facts = ("inputs", "output", "units", "method", "runs", "loo_error", "purpose")
        domain = {name: list(ends) for name, ends in self.domain.items()}
        return {"format": storage.FORMAT, **{key: getattr(self, key) for key in facts}, "domain": domain}

    def to_bytes(self) -> bytes:
        return storage.write(self.manifest, self)

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_bytes(self.to_bytes())

    def _in_blocks(self, X: ArrayLike, count: int, function: Callable[[Array], Any]) -> Array:
        points = np.asarray(X)
        points = points.reshape(-1, 1) if points.ndim == 1 and len(self.inputs) == 1 else np.atleast_2d(points)
        if points.ndim != 2 or points.shape[1] != len(self.inputs):
            raise invalid(f"X has shape {points.shape}, and needs a column for each of {', '.join(self.inputs)}.")
        values = np.empty((count, len(points)))
        for at in range(0, len(points), _BLOCK):
            values[:, at : at + _BLOCK] = function(points[at : at + _BLOCK].astype(float, copy=False))
        return values


def shifted(surrogate: Surrogate, x: Array, deviations: float | Array) -> Array:
    """The prediction, moved by so many of its cautious standard deviations."""
    if not np.any(deviations):
        return surrogate.predict(x)
    mean, std = surrogate._on_scale.mean_and_std(x, cautious=True)
    return surrogate._on_scale.restored(mean + deviations * std)


def nearest_failed(surrogate: Surrogate) -> Callable[[Array], Array] | None:
    """A test of whether a point's nearest run failed; None if none did."""
    if not len(surrogate._failed):
        return None
    from scipy.spatial import KDTree  # slow to import

    runs = np.vstack([surrogate._failed, surrogate._succeeded])
    width = np.where(np.ptp(runs, axis=0) > 0, np.ptp(runs, axis=0), np.inf)
    tree = KDTree(runs / width)
    return lambda x: tree.query(np.nan_to_num(x / width).clip(-1e100, 1e100))[1] < len(surrogate._failed)


_STORED: Mapping[str, type] = {
    part.__name__: part
    for part in (
        Surrogate, OnScale, Domain, Scaling, Polynomials, Terms, Chaos, Kernel, KernelSum, Process, LowRank, Ensemble
    )
}  # fmt: skip


def load_surrogate(source: str | PathLike[str] | bytes) -> Surrogate:
    """A stored surrogate, from its file or that file's bytes. Nothing in the file is ever run. Raises `StudyError`."""
    try:
        content = source if isinstance(source, bytes) else Path(source).read_bytes()
    except OSError as error:
        raise invalid(f"{source!s} cannot be opened: {error.strerror}.") from None
    with storage.refusing_damage():
        surrogate = storage.read(content, _STORED)
        storage.check(surrogate.manifest)
        storage.check_doubts(surrogate._doubt, surrogate._caveats)
        middle = surrogate._domain.centre[None]
        surrogate.outside(middle), nearest_failed(surrogate)
        if not np.isfinite([*surrogate.predict(middle, return_std=True), shifted(surrogate, middle, 2)]).all():
            raise ValueError("it predicts no number")
        assert isinstance(surrogate, Surrogate)
        return surrogate
