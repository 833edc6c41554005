"""A fitted surrogate of one output, whatever its method, with what it knows of itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from os import PathLike
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from analyses.errors import invalid
from analyses.numerics.arrays import Array
from analyses.surrogates import storage
from analyses.surrogates.base import Predictor, Scaling
from analyses.surrogates.coordinates import Coordinates, Warp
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
    """Points are the rows of `X`, with a column for each of `inputs`; for a field, one for each of its points."""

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
    _fields: list[Coordinates] | None = None
    """If it reads any, the private parts above are in terms of their coordinates."""

    def __repr__(self) -> str:
        return (
            f"<Surrogate of {self.output}: {self.method}, {self.runs} runs, leave-one-out error {self.loo_error:.2g}>"
        )

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        ends = zip(self._domain.low.tolist(), self._domain.high.tolist(), strict=True)
        found = dict(zip(on_coordinates(self).inputs, ends, strict=True))
        found |= {one.name: (float(one.extent[0]), float(one.extent[1])) for one in self._fields or ()}
        return {name: found[name] for name in self.inputs}

    @property
    def points(self) -> dict[str, Array]:
        """Where each field's values lie, with a row for each."""
        return {one.name: one.points for one in self._fields or ()}

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Array: ...
    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The standard deviation is Kriging's own; for other methods it is their typical error over the runs."""
        response = self._on_scale
        if not return_std:
            scaled = self._in_blocks(X, 1, lambda x: response.predictor.predict(self._reduced(x)[:, response.used]))
            return response.restored(scaled[0])

        def with_std(x: Array) -> list[Array]:
            mean, std = response.mean_and_std(self._reduced(x), cautious=bool(self._fields))
            value = response.restored(mean)
            return [value, std * response.spread * (value if response.logarithmic else 1)]

        mean, std = self._in_blocks(X, 2, with_std)
        return mean, std

    def outside(self, X: ArrayLike) -> Array:
        """Whether each point lies where the runs say nothing."""

        def beyond(x: Array) -> Array:
            unlike = (one.outside(self._columns(x)[one.name]) for one in self._fields or ())
            return np.any([self._domain.outside(self._reduced(x)), *unlike], axis=0)

        return self._in_blocks(X, 1, beyond)[0].astype(bool)

    @property
    def manifest(self) -> dict[str, Any]:
        facts = ("inputs", "output", "units", "method", "runs", "loo_error", "purpose")
        domain = {name: list(ends) for name, ends in self.domain.items()}
        manifest = {"format": 1, **{key: getattr(self, key) for key in facts}, "domain": domain}
        return manifest | {"format": storage.FORMAT, "points": self._sizes} if self._fields else manifest

    def to_bytes(self) -> bytes:
        return storage.write(self.manifest, self)

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_bytes(self.to_bytes())

    @property
    def _sizes(self) -> dict[str, int]:
        return {name: len(points) for name, points in self.points.items()}

    def _columns(self, x: Array) -> dict[str, Array]:
        return by_input(x, self.inputs, self._sizes)

    def _reduced(self, x: Array) -> Array:
        if not self._fields:
            return x
        columns = self._columns(x)
        return np.column_stack([*(columns | {one.name: one(columns[one.name]) for one in self._fields}).values()])

    def _in_blocks(self, X: ArrayLike, count: int, function: Callable[[Array], Any]) -> Array:
        points = np.asarray(X)
        sizes = self._sizes
        width = sum(sizes.get(name, 1) for name in self.inputs)
        points = points.reshape(-1, 1) if points.ndim == 1 and width == 1 else np.atleast_2d(points)
        if points.ndim != 2 or points.shape[1] != width:
            names = (f"{name}[0] to {name}[{sizes[name] - 1}]" if name in sizes else name for name in self.inputs)
            raise invalid(f"X has shape {points.shape}, and needs a column for each of {', '.join(names)}.")
        values = np.empty((count, len(points)))
        for at in range(0, len(points), _BLOCK):
            values[:, at : at + _BLOCK] = function(points[at : at + _BLOCK].astype(float, copy=False))
        return values


def by_input(x: Array, inputs: Sequence[str], sizes: Mapping[str, int]) -> dict[str, Array]:
    """The columns of x. Those with `sizes` are fields, and take so many."""
    starts = accumulate((sizes.get(name, 1) for name in inputs), initial=0)
    return {
        name: x[:, at : at + sizes[name]] if name in sizes else x[:, at]
        for name, at in zip(inputs, starts, strict=False)
    }


def on_coordinates(surrogate: Surrogate) -> Surrogate:
    """With the coordinates of each field as inputs in its place."""
    names = {one.name: one.names for one in surrogate._fields or ()}
    return replace(surrogate, inputs=[n for name in surrogate.inputs for n in names.get(name, [name])], _fields=None)


def shifted(surrogate: Surrogate, x: Array, deviations: float | Array) -> Array:
    """The prediction, moved by so many of its cautious standard deviations."""
    if not np.any(deviations):
        return surrogate.predict(x)
    mean, std = surrogate._on_scale.mean_and_std(surrogate._reduced(x), cautious=True)
    return surrogate._on_scale.restored(mean + deviations * std)


def nearest_failed(surrogate: Surrogate) -> Callable[[Array], Array] | None:
    """A test of whether a point's nearest run failed; None if none did."""
    if not len(surrogate._failed):
        return None
    from scipy.spatial import KDTree  # slow to import

    runs = np.vstack([surrogate._failed, surrogate._succeeded])
    width = np.where(np.ptp(runs, axis=0) > 0, np.ptp(runs, axis=0), np.inf)
    tree = KDTree(runs / width)
    return lambda x: (
        tree.query(np.nan_to_num(surrogate._reduced(x) / width).clip(-1e100, 1e100))[1] < len(surrogate._failed)
    )


_STORED: Mapping[str, type] = {
    part.__name__: part
    for part in (
        Surrogate, OnScale, Domain, Scaling, Polynomials, Terms, Chaos, Kernel, KernelSum, Process, LowRank, Ensemble,
        Coordinates, Warp,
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
        inner = on_coordinates(surrogate)
        inner.outside(middle), nearest_failed(inner)
        if not np.isfinite([*inner.predict(middle, return_std=True), shifted(inner, middle, 2)]).all():
            raise ValueError("it predicts no number")
        if surrogate._fields:
            sizes = [surrogate._sizes.get(name, 1) for name in surrogate.inputs]
            whole = np.repeat([np.mean(ends) for ends in surrogate.domain.values()], sizes)[None]
            surrogate.outside(whole), surrogate.predict(whole)
        assert isinstance(surrogate, Surrogate)
        return surrogate
