"""Sparse polynomial chaos that knows its own error, also where each run stands for several rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analyses.inputs.families import FAMILIES, Member
from analyses.numerics.arrays import Array
from analyses.surrogates.base import Training, centre_and_spread, folds, mean_square
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.paths import follow
from analyses.surrogates.pce import Chaos, select_terms
from analyses.surrogates.polynomials import Polynomials, Terms, hyperbolic

NORMAL = FAMILIES["normal"].member({"mean": 0, "std": 1})
UNIFORM = FAMILIES["uniform"].member({"min": 0, "max": 1})

_DEGREE = 10
_NORMS = (0.5, 0.75, 1.0)
_MISSES = 2
_MOST_RANKING = 2000  # rows that put the terms in order; all rows then fit them
_MOST_VALUES = 2**23  # of the candidate terms at those rows
_MOST_GROWN = 2400
_EXACT = 1e-16


@dataclass(frozen=True, slots=True)
class Expansion:
    """In the output's own units. Its points are rows."""

    chaos: Chaos
    folds: Sequence[Chaos]
    """Fitted without a part of the runs each, with the terms chosen anew."""
    scatter: float
    """The typical error at a run that was left out."""
    error: float
    """Its square, as a share of the variance."""

    def deviation(self, predict: Callable[[Chaos], Array]) -> Array:
        """Of its error at some points. The jackknife's part grows where the runs say little, as in a far corner."""
        values = np.array([predict(chaos) for chaos in self.folds or [self.chaos]])
        unit = self.scatter or 1
        jackknife = (len(values) - 1) * ((values - values.mean(axis=0)) / unit).var(axis=0)
        return np.asarray(np.hypot(self.scatter, unit * np.sqrt(jackknife)))


def of_runs(x: Array, y: Array, laws: Sequence[Member | None]) -> Expansion:
    """From a few model runs, by whichever solver does best."""
    training, restored = _standardised(x, y, laws, 1)
    best = select_terms(training, SurrogateOptions(degree=(1, _DEGREE)))
    return _validated(training, 1, restored, best.chaos(), best.path.residuals, lambda part: best.on(part).chaos())


def of_rows(
    x: Array, y: Array, laws: Sequence[Member | None], repeats: int = 1, *, with_folds: bool = True
) -> Expansion:
    """From many rows, of which every `repeats` in turn are one run. A run is only ever left out with all its rows."""
    training, restored = _standardised(x, y, laws, repeats)
    polynomials = Polynomials.of(training, _DEGREE)
    fit = partial(_sparse, polynomials, repeats)
    candidates, chaos, residuals = _search(training, fit)
    refit = (lambda part: fit(candidates, part)[0]) if with_folds else None
    return _validated(training, repeats, restored, chaos, residuals, refit)


def _standardised(x: Array, y: Array, laws: Sequence[Member | None], repeats: int) -> tuple[Training, Array]:
    centre, spread = centre_and_spread(y[::repeats])
    varies = np.ptp(y) > 0
    return Training(x, varies * (y - centre) / spread, laws, 0.0, False), np.array([centre, varies * spread])


def _validated(
    training: Training,
    repeats: int,
    restored: Array,
    chaos: Chaos,
    residuals: Array,
    refit: Callable[[Training], Chaos] | None,
) -> Expansion:
    """Leaving one run out is too hopeful after the choice of terms, so folds that repeat the choice count too."""
    error, others = mean_square(residuals), []
    if refit and error > _EXACT:
        residuals = np.empty(training.y.size)
        for runs in folds(training.y.size // repeats):
            rows = runs.repeat(repeats)
            others.append(refit(training.rows(~rows)))
            residuals[rows] = training.y[rows] - others[-1].predict(training.x[rows])
        error = max(error, mean_square(residuals))
    centre, spread = restored
    chaos, *others = (
        replace(one, coefficients=spread * one.coefficients + centre * (np.arange(len(one.terms)) == 0))
        for one in (chaos, *others)
    )
    return Expansion(chaos, others, float(spread * np.sqrt(error)), error)


def _search(training: Training, fit: Callable[[Terms, Training], tuple[Chaos, Array]]) -> tuple[Terms, Chaos, Array]:
    """The best candidates, by degree and q-norm. A q-norm is given up after a few degrees that bring it nothing."""
    (rows, dimension), found = training.x.shape, dict[int, tuple[float, Terms, Chaos, Array]]()
    records = dict.fromkeys(_NORMS, (np.inf, 0))
    for degree, q_norm in ((degree, q_norm) for degree in range(1, _DEGREE + 1) for q_norm in _NORMS):
        least, misses = records[q_norm]
        terms = hyperbolic(dimension, degree, q_norm) if misses <= _MISSES else None
        if terms is None or (found and len(terms) * min(rows, _MOST_RANKING) > _MOST_VALUES):
            continue
        if len(terms) not in found:
            chaos, residuals = fit(terms, training)
            found[len(terms)] = mean_square(residuals), terms, chaos, residuals
        if (error := found[len(terms)][0]) < _EXACT:
            break
        records[q_norm] = min(least, error), 0 if error < 0.9 * least else misses + 1
    error, terms, chaos, residuals = min(found.values(), key=lambda entry: entry[0])
    if error >= _EXACT:
        other, theirs = fit(grown := _grown(chaos, dimension), training)
        if mean_square(theirs) < error:
            return grown, other, theirs
    return terms, chaos, residuals


def _grown(chaos: Chaos, dimension: int) -> Terms:
    """Its terms, and its largest ones raised by a degree in each input. Among many inputs, a whole degree with three
    factors is too large to try, and yet the few that matter add up in a corner of θ."""
    degrees = np.zeros((len(chaos.terms), dimension), dtype=int)
    np.add.at(degrees, (np.arange(len(degrees))[:, None], chaos.terms.inputs), chaos.terms.degrees)
    largest = degrees[np.argsort(-np.abs(chaos.coefficients))[: _MOST_GROWN // dimension]]
    raised = (largest[:, None] + np.eye(dimension, dtype=int)).reshape(-1, dimension)
    every = np.unique(np.vstack([degrees, raised[raised.max(axis=1) <= _DEGREE]]), axis=0)
    inputs = np.argsort(every == 0, axis=1, kind="stable")[:, : np.count_nonzero(every, axis=1).max()]
    return Terms(inputs, np.take_along_axis(every, inputs, axis=1))


def _sparse(polynomials: Polynomials, repeats: int, candidates: Terms, training: Training) -> tuple[Chaos, Array]:
    """The best leading terms of a sparse path, and the residuals of the runs when each is left out."""
    y, table = training.y, polynomials.table(training.x, candidates.degree)
    some = np.linspace(0, y.size - 1, min(y.size, _MOST_RANKING)).round().astype(int)
    path = follow(candidates.values(table[:, :, some]), y[some], "omp")
    terms = candidates[path.order[: path.size]]
    q, r = np.linalg.qr(terms.values(table).T)
    projections, by_run = q.T @ y, q.reshape(-1, repeats, path.size)

    def left_out(size: int) -> Array:
        part = by_run[:, :, :size]
        unexplained = (1 + 1e-12) * np.eye(repeats) - part @ part.transpose(0, 2, 1)
        return np.linalg.solve(unexplained, (y - q[:, :size] @ projections[:size]).reshape(-1, repeats, 1)).ravel()

    sizes = np.unique(np.geomspace(1, path.size, 16).round().astype(int)).tolist()
    size = min(sizes, key=lambda size: mean_square(left_out(size)))
    return Chaos(polynomials, terms[:size], np.linalg.solve(r[:size, :size], projections[:size])), left_out(size)
