"""Prediction by recursion, which feeds back predictions only, and the errors by which it is judged."""

from collections.abc import Sequence

import numpy as np

from analyses.dynamics.terms import STATE, SUM, Term, raised, values
from analyses.numerics.arrays import Array

_AT_ONCE = 2**21  # numbers in one array of histories
_SCALED = Term(STATE, 1, scaled=True)


@np.errstate(all="ignore")
def free_run(terms: Sequence[Term], coefficients: Array, x: Array, start: Array, *, added: bool = True) -> Array:
    """The histories of several models, of shape (models, runs, samples).

    `coefficients` has shape (models, runs, terms) and x (excitations, runs, samples). `start`, of shape (models, runs,
    lags), is added to the first samples, where the lags reach back before the record; or else it replaces them.
    """
    (models, runs, _), samples, lags = coefficients.shape, x.shape[2], start.shape[2]
    y, size = np.empty((models, runs, samples)), max(1, _AT_ONCE // (models * samples))
    for at in range(0, runs, size):
        rows = slice(at, at + size)
        plain, scaled = (_forcing(terms, coefficients[:, rows], x[:, rows], scaled) for scaled in (False, True))
        first = start[:, rows].reshape(-1, lags).T
        plain[:lags] = first + (plain[:lags] if added else 0)
        feedback = _feedback(terms, coefficients[:, rows].reshape(-1, len(terms)), lags)
        y[:, rows] = _recur(plain, scaled, feedback, lags, 0 if added else lags).T.reshape(models, -1, samples)
    return y


def _forcing(terms: Sequence[Term], coefficients: Array, x: Array, scaled: bool) -> Array:
    """The sum of the excitations' plain terms, or of those yet to be scaled, with a row for each sample."""
    chosen = [at for at, term in enumerate(terms) if term.source >= 0 and term.scaled == scaled]
    known = values([terms[at]._replace(scaled=False) for at in chosen], x, x[0]).transpose(1, 0, 2)
    summed = coefficients[:, :, chosen].transpose(1, 0, 2) @ known
    return np.ascontiguousarray(summed.transpose(2, 1, 0)).reshape(x.shape[2], -1)


def _feedback(terms: Sequence[Term], coefficients: Array, lags: int) -> dict[Term, Array]:
    """For each family of terms that is fed back, the coefficients of its lags, the oldest first."""
    zeros = np.zeros((lags, len(coefficients)))
    found = {_SCALED: zeros.copy()} if any(term.scaled for term in terms) else {}
    for term, column in zip(terms, coefficients.T, strict=True):
        if term.source < 0 and column.any():
            found.setdefault(term._replace(lag=1), zeros.copy())[lags - term.lag] = column
    return found


def _recur(plain: Array, scaled: Array, feedback: dict[Term, Array], lags: int, first: int) -> Array:
    y = np.vstack([np.zeros((lags, plain.shape[1])), plain])
    total = plain[:first].sum(axis=0)
    for sample in range(first, len(plain)):
        past, now, to_scale = y[sample : sample + lags], y[sample + lags], scaled[sample]
        for family, coefficients in feedback.items():
            part = to_scale if family.scaled else now
            if family.source == SUM:
                part += coefficients[-1] * total
            else:
                part += np.einsum("lr,lr->r", coefficients, raised(past, family.power))
        if _SCALED in feedback:
            now += to_scale * np.abs(past[-1])
        total += now
    return y[lags:]


@np.errstate(all="ignore")
def run_errors(true: Array, predicted: Array) -> Array:
    """Σ(y − ŷ)² / Σ(y − ȳ)² of each run, and NaN if it diverged. A run that stays still is measured on the others."""
    variances = true.var(axis=-1)
    variances = np.where(np.ptp(true, axis=-1) > 0, variances, variances.mean() or np.mean(true**2) or 1)
    errors = np.mean((true - predicted) ** 2, axis=-1) / variances
    return np.where(np.isfinite(errors), errors, np.nan)


def mean_error(errors: Array) -> float:
    """A run that diverged counts as 1, or as the worst of the others if that is more."""
    return float(np.nan_to_num(errors, nan=np.fmax.reduce(errors, initial=1.0)).mean())


def score(errors: Array) -> Array:
    """The mean over the last axis, to choose between models. All wild runs count alike, diverged or not."""
    return np.asarray(np.fmin(errors, 10).mean(axis=-1))
