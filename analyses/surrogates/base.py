"""What all surrogate methods share. Here points are rows, as in the public interface: x has shape (n, inputs)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from analyses.inputs.families import Member
from analyses.numerics.arrays import Array

FOLDS = 5


class Predictor(Protocol):
    """A frozen dataclass of arrays, numbers and other such dataclasses, so that `storage` can write it."""

    def predict(self, x: Array) -> Array: ...


@dataclass(frozen=True, slots=True)
class Training:
    """Distinct runs, in random order. Every column of x varies, and y has mean 0 and variance 1."""

    x: Array
    y: Array
    laws: Sequence[Member | None]
    """Each input's distribution, where it has exactly one."""
    offset: float
    """What to add to y to get its own zero back."""
    may_be_noisy: bool
    logged: Sequence[int] = ()
    """Positive inputs that enter by their logarithms, whatever their laws."""
    straight: Sequence[int] = ()
    """Inputs that have only a linear term in Kriging's quadratic trend."""

    def rows(self, chosen: Array | slice) -> "Training":
        return replace(self, x=self.x[chosen], y=self.y[chosen])


@dataclass(frozen=True, slots=True)
class Fitted:
    predictor: Predictor
    refit: Callable[[Training], Predictor]
    """Fits other runs with the same settings, choosing terms and lengths anew."""
    residuals: Array | None = None
    """Of each run when it is left out, where a formula gives them."""
    fold_residuals: Array | None = None
    details: dict[str, Any] = field(default_factory=dict)


def folds(count: int, parts: int = FOLDS) -> Iterator[Array]:
    """Masks of the runs that each fold leaves out."""
    return (np.arange(count) % parts == part for part in range(min(parts, count)))


def cross_validate(refit: Callable[[Training], Predictor], training: Training, parts: int = FOLDS) -> Array:
    residuals = np.empty(training.y.size)
    for left_out in folds(residuals.size, parts):
        residuals[left_out] = training.y[left_out] - refit(training.rows(~left_out)).predict(training.x[left_out])
    return residuals


def mean_square(residuals: Array) -> float:
    with np.errstate(over="ignore"):
        return float(np.nan_to_num(np.mean(residuals**2), nan=1e300, posinf=1e300))


@dataclass(frozen=True, slots=True)
class Scaling:
    """Inputs with mean 0 and variance 1 over the runs. A very skewed lognormal one enters by its logarithm."""

    log_from: Array
    """For each input, where its logarithm starts; NaN for none."""
    centre: Array
    spread: Array

    @classmethod
    def of(cls, training: Training, *, logarithms: bool = True) -> "Scaling":
        log_from = np.full(training.x.shape[1], np.nan)
        for index, law in enumerate(training.laws if logarithms else ()):
            if law and law.family.name == "lognormal" and law.shapes[0] > 0.5 and training.x[:, index].min() > law.loc:
                log_from[index] = law.loc
        log_from[list(training.logged)] = 0
        warped = cls(log_from, np.zeros(log_from.size), np.ones(log_from.size))(training.x)
        return cls(log_from, *centre_and_spread(warped))

    def __call__(self, x: Array) -> Array:
        if (logged := ~np.isnan(self.log_from)).any():
            x = x.copy()
            x[:, logged] = np.log(np.maximum(x[:, logged] - self.log_from[logged], 1e-300))
        return np.asarray((x - self.centre) / self.spread)

    @property
    def units(self) -> Array:
        """How much of each input makes one scaled unit, at the centre."""
        return np.asarray(self.spread * np.exp(np.where(np.isnan(self.log_from), 0, self.centre)))


def centre_and_spread(values: Array) -> tuple[Array, Array]:
    """The mean and standard deviation along the first axis, in any units; a spread of 0 is given as 1."""
    centre, span = values.mean(axis=0), np.ptp(values, axis=0)
    span = np.where(span > 0, span, 1)
    spread = span * ((values - centre) / span).std(axis=0)
    return centre, np.where(np.ptp(values, axis=0) > 0, spread, 1)
