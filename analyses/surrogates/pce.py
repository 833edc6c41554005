"""Sparse polynomial chaos, with the degree and the q-norm chosen by leave-one-out error."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas

from analyses.errors import invalid
from analyses.numerics.arrays import Array
from analyses.surrogates.base import Fitted, Training, cross_validate, mean_square
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.paths import EXACT, Path, follow
from analyses.surrogates.polynomials import MOST_TERMS, Polynomials, Terms, hyperbolic

_MISSES = 3  # an odd or even function skips degrees
_MOST_SEARCHED = 1200


@dataclass(frozen=True, slots=True)
class Chaos:
    polynomials: Polynomials
    terms: Terms
    coefficients: Array

    def basis(self, x: Array) -> Array:
        return self.terms.values(self.polynomials.table(x, self.terms.degree))

    def predict(self, x: Array) -> Array:
        """Term by term, in place: a matrix of all terms' values would not stay in the cache."""
        factors = [
            [(index, degree) for index, degree in zip(inputs, degrees, strict=True) if degree] or [(0, 0)]
            for inputs, degrees in zip(self.terms.inputs.tolist(), self.terms.degrees.tolist(), strict=True)
        ]
        y = np.zeros(len(x))
        for rows, table in self.polynomials.blocks(x, self.terms.degree):
            total, product = y[rows], np.empty(table.shape[2])
            for coefficient, (first, *rest) in zip(self.coefficients.tolist(), factors, strict=True):
                values = table[first]
                for factor in rest:
                    values = np.multiply(values, table[factor], out=product)
                blas.daxpy(values, total, a=coefficient)
        return y


@dataclass(frozen=True, slots=True)
class Selection:
    """Candidate terms, and the path of one solver through them."""

    polynomials: Polynomials
    candidates: Terms
    solver: str
    degree: int
    q_norm: float
    path: Path
    fold_residuals: Array | None = None

    def on(self, training: Training) -> "Selection":
        values = self.candidates.values(self.polynomials.table(training.x, self.degree))
        return replace(self, path=follow(values, training.y, self.solver), fold_residuals=None)

    def chaos(self, size: int | None = None) -> Chaos:
        """The best leading terms; with `size` that many, as a trend that has yet to get its coefficients."""
        terms = self.candidates[self.path.order[: size or self.path.size]]
        return Chaos(self.polynomials, terms, np.zeros(len(terms)) if size else self.path.coefficients)

    @property
    def details(self) -> dict[str, float]:
        return {"degree": self.degree, "q_norm": self.q_norm, "terms": self.path.size}


def fit_pce(training: Training, options: SurrogateOptions) -> Fitted:
    return as_fitted(select_terms(training, options))


def as_fitted(best: Selection) -> Fitted:
    return Fitted(
        best.chaos(), lambda other: best.on(other).chaos(), best.path.residuals, best.fold_residuals, best.details
    )


def select_terms(training: Training, options: SurrogateOptions) -> Selection:
    """Leave-one-out is too hopeful once it has chosen among thousands of terms, and most so for omp. So the solvers
    are compared by folds that repeat the choice."""
    if training.y.size > _MOST_SEARCHED:
        best = select_terms(training.rows(slice(_MOST_SEARCHED)), options)
        return replace(best, candidates=best.candidates[best.path.order]).on(training)
    low, high = options.degree if isinstance(options.degree, tuple) else (options.degree, options.degree)
    norms = np.linspace(*options.q_norm, 3).tolist() if isinstance(options.q_norm, tuple) else [options.q_norm]
    bases = [Polynomials.of(training, high, by_scores=by_scores) for by_scores in (False, True)]
    solvers = ("lars", "omp") if options.solver == "auto" else (options.solver,)
    found = []
    for polynomials in bases if bases[0].scored != bases[1].scored else bases[:1]:
        found += _search(training, polynomials, solvers, range(low, high + 1), norms)
    if not found:
        limit = f"fewer than the {training.y.size} runs" if options.solver == "ols" else f"at most {MOST_TERMS:,}"
        raise invalid(
            f"This gives too many terms: they must be {limit}. Lower the degree or q_norm.", "options", "degree"
        )
    found = list(
        {one.solver: one for one in sorted(found, key=lambda one: -one.path.score)}.values()
    )  # the better basis
    found.sort(key=lambda one: one.path.score)
    if options.solver == "ols" or found[0].path.score < EXACT or training.y.size < 5:
        return found[0]
    if options.solver == "auto":
        found += [replace(one, solver="pruned").on(training) for one in found if one.solver == "lars"]
    validated = [(cross_validate(as_fitted(selection).refit, training), selection) for selection in found]
    residuals, best = min(validated, key=lambda pair: mean_square(pair[0]))
    return replace(best, fold_residuals=residuals)


def _search(
    training: Training, polynomials: Polynomials, solvers: tuple[str, ...], degrees: range, norms: list[float]
) -> list[Selection]:
    """Each solver's best. A q-norm is given up after a few degrees that bring it nothing."""
    (n, dimension), table = training.x.shape, polynomials.table(training.x, degrees[-1])
    best: dict[str, Selection] = {}
    records = {(solver, q_norm): (np.inf, 0) for solver in solvers for q_norm in norms}
    for degree in degrees:
        paths: dict[tuple[str, int], Path] = {}
        for q_norm in dict.fromkeys(norms):
            alive = [solver for solver in solvers if records[solver, q_norm][1] < _MISSES]
            terms = hyperbolic(dimension, degree, q_norm) if alive else None
            if terms is None or ("ols" in solvers and len(terms) >= n):
                continue
            values = np.nan_to_num(terms.values(table), copy=False, posinf=0, neginf=0)
            for solver in alive:
                path = paths[solver, len(terms)] = paths.get((solver, len(terms))) or follow(values, training.y, solver)
                least, misses = records[solver, q_norm]
                records[solver, q_norm] = min(least, path.score), 0 if path.score < 0.9 * least else misses + 1
                if solver not in best or path.score < best[solver].path.score:
                    best[solver] = Selection(polynomials, terms, solver, degree, q_norm, path)
                if path.score < EXACT:
                    return [best[solver]]
    return list(best.values())
