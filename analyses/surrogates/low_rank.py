"""Low-rank approximation: a sum of products of univariate polynomials, found one product at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from analyses.numerics.arrays import Array
from analyses.surrogates.base import Fitted, Training, folds
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.polynomials import Polynomials

_MOST_RANK, _SWEEPS, _MISSES = 10, 20, 2
_MOST_SEARCHED = 2000


@dataclass(frozen=True, slots=True)
class LowRank:
    polynomials: Polynomials
    factors: Array
    """Of shape (inputs, rank, degree + 1)."""
    weights: Array
    constant: float

    def predict(self, x: Array) -> Array:
        y = np.empty(len(x))
        for rows, table in self.polynomials.blocks(x, self.factors.shape[2] - 1):
            y[rows] = self.weights @ (self.factors @ table).prod(axis=0)
        return y + self.constant


def fit_low_rank(training: Training, options: SurrogateOptions) -> Fitted:
    """Rank and degree by three folds."""
    low, high = options.degree if isinstance(options.degree, tuple) else (options.degree, options.degree)
    polynomials, some = Polynomials.of(training, high, by_scores=True), training.rows(slice(_MOST_SEARCHED))
    masks, errors = list(folds(some.y.size, 3)), dict[tuple[int, int], float]()
    for degree in range(low, high + 1):
        if errors and degree > min(errors, key=errors.__getitem__)[0] + _MISSES:
            break
        growing, least = [_grow(some.rows(~mask), polynomials, degree) for mask in masks], np.inf
        for rank, models in enumerate(islice(zip(*growing, strict=True), options.rank or _MOST_RANK), start=1):
            error = sum(np.sum((m.predict(some.x[k]) - some.y[k]) ** 2) for m, k in zip(models, masks, strict=True))
            if options.rank in (None, rank):
                errors[degree, rank] = float(np.nan_to_num(error, nan=np.inf))
            if options.rank is None and not error < 0.98 * least:
                break
            least = error
    degree, rank = min(errors, key=errors.__getitem__)

    def refit(other: Training) -> LowRank:
        return next(islice(_grow(other, polynomials, degree), rank - 1, None))

    return Fitted(refit(training), refit, details={"rank": rank, "degree": degree})


def _grow(training: Training, polynomials: Polynomials, degree: int) -> Iterator[LowRank]:
    """Ranks 1, 2, …: each new product fits the residual, and then all weights are fitted again."""
    table = polynomials.table(training.x, degree)
    residual = training.y + (training.offset if abs(training.offset) < 100 else 0)  # a product needs its own zero
    factors, products = [], [np.ones(training.y.size)]
    while True:
        factors.append(_one_product(table, residual))
        products.append(np.einsum("ik,ikn->in", factors[-1], table).prod(axis=0))
        weights = np.linalg.lstsq(np.transpose(products), training.y)[0]
        residual = training.y - weights @ products
        yield LowRank(polynomials, np.stack(factors, axis=1), weights[1:], float(weights[0]))


@np.errstate(all="ignore")
def _one_product(table: Array, target: Array) -> Array:
    """By alternating least squares; each factor is scaled to a mean square of 1 over the runs."""
    dimension, size, n = table.shape
    factors, values, ridge, error = (
        np.eye(1, size).repeat(dimension, 0),
        np.ones((dimension, n)),
        1e-12 * np.eye(size),
        np.inf,
    )
    for _ in range(_SWEEPS):
        before, after = np.ones(n), np.vstack([np.cumprod(values[:0:-1], axis=0)[::-1], np.ones(n)])
        for i in range(dimension):
            design = table[i] * (before * after[i])
            gram = design @ design.T
            solution = np.linalg.solve(gram + ridge * (gram.diagonal() + 1e-200), design @ target)
            if 0 < (norm := np.sqrt(np.mean((solution @ table[i]) ** 2))) < np.inf:
                factors[i] = solution / norm
                values[i] = factors[i] @ table[i]
            before = before * values[i]
        previous, error = error, np.sum((target - solution @ design) ** 2)
        if not error < 0.995 * previous:
            break
    return np.asarray(factors)
