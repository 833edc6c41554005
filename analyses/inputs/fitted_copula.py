"""A dependence taken from readings that were measured together."""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from analyses.errors import invalid
from analyses.inputs.copulas import correlation, log_density
from analyses.inputs.dependence import Dependence
from analyses.inputs.readings import Readings
from analyses.log import Log
from analyses.numerics.arrays import Array

_MOST_PAIRS = 2_000_000
_MOST_COMPARED = 3000


@dataclass(frozen=True, slots=True)
class FittedCopula:
    spec: Dependence
    """With a named copula and numbers in place of "data"."""
    tau: Array
    ranks: Array
    """Rank / (n + 1), with a row for each input."""
    aic: dict[str, float]
    confidence: float | None
    log: Log


def fit_copula(spec: Dependence, readings: list[Readings]) -> FittedCopula:
    from scipy.stats import kendalltau, rankdata  # slow to import

    values, log = _shared_rows(spec.inputs, readings), Log()
    size, n = values.shape
    ranks, tau = rankdata(values, axis=1) / (n + 1), np.eye(size)
    for i, j in combinations(range(size), 2):
        tau[i, j] = tau[j, i] = kendalltau(values[i], values[j]).statistic
    names = " and ".join(spec.inputs)
    if size > 2:
        if spec.copula not in ("auto", "gaussian", "student_t"):
            raise invalid("From data, more than two inputs take gaussian or student_t.", "copula")
        tau = _valid(tau, names, log)
        update = {"copula": spec.copula.replace("auto", "gaussian"), "kendall": tau.tolist()}
        return FittedCopula(spec.model_copy(update=update), tau, ranks, {}, None, log)

    strength = float(tau[0, 1])
    tried = ["gaussian", "frank", *(["clayton", "gumbel"] * (strength > 0))] if spec.copula == "auto" else [spec.copula]
    if strength < 0 and spec.copula in ("clayton", "gumbel"):
        raise invalid(f"τ is {strength:.2f}, and {spec.copula} has no negative dependence. Use auto.", "copula")
    aic = {copula: float(2 - 2 * log_density(copula, ranks, strength, spec.dof).sum()) for copula in tried}
    copula = min(aic, key=aic.__getitem__)
    reach = -ndtri((1 - spec.confidence) / 2) * _standard_error(values) if spec.confidence else 0.0
    low, high = max(strength - reach, -1.0), min(strength + reach, 1.0)
    if low < 0 and copula in ("clayton", "gumbel"):
        low = 0.0
        log.warn(f"The readings allow a negative τ for {names}, which {copula} cannot express. Try gaussian or frank.")
    if abs(strength) > 1 - 1e-9:
        log.warn(f"The ranks of {names} agree perfectly, which leaves τ no interval. Consider giving one yourself.")
    if n < 10:
        log.warn(f"The dependence of {names} rests on only {n} pairs. Give it a confidence, or add measurements.")
    fitted = spec.model_copy(update={"copula": copula, "kendall": (low, high)})
    return FittedCopula(fitted, tau, ranks, aic, spec.confidence, log)


def _shared_rows(names: list[str], readings: list[Readings]) -> Array:
    """Columns of one file are paired by row, so an empty cell drops only its own row; others by position."""
    picks = [np.arange(some.lower.size) for some in readings]
    rows = [some.rows for some in readings if some.rows is not None]
    if len(rows) == len(readings) and len({some.checksum for some in readings}) == 1:
        shared = reduce(np.intersect1d, rows)
        picks = [np.searchsorted(own, shared) for own in rows]
    elif len({pick.size for pick in picks}) > 1:
        lengths = ", ".join(f"{name} has {pick.size}" for name, pick in zip(names, picks, strict=True))
        raise invalid(f"The readings must come in pairs, but {lengths}.", "kendall")
    counts = [some.counts[pick] for some, pick in zip(readings, picks, strict=True)]
    if np.ptp(counts, axis=0).any():
        raise invalid("The inputs count their rows differently. Give them the same count_column.", "kendall")
    if not 3 <= counts[0].sum() <= _MOST_PAIRS:
        raise invalid(f"The inputs share {counts[0].sum():.0f} rows; τ needs from 3 to {_MOST_PAIRS:,}.", "kendall")
    for name, some, pick in zip(names, readings, picks, strict=True):
        if np.any(some.lower[pick] < some.upper[pick]):
            raise invalid(f"{name} has interval readings, which have no ranks. Give τ as an interval.", "kendall")
        if np.ptp(some.lower[pick]) == 0:
            raise invalid(f"{name} does not vary over the shared rows.", "kendall")
    values = np.array([some.lower[pick] for some, pick in zip(readings, picks, strict=True)])
    return np.repeat(values, counts[0].astype(int), axis=1)


def _standard_error(values: Array) -> float:
    """Of τ, from how much each point agrees with the others. A few thousand points give that scatter well enough."""
    n = values.shape[1]
    x, y = values[:, np.random.default_rng(0).permutation(n)[:_MOST_COMPARED]]
    agreement = [np.sign(a - x) @ np.sign(b - y) / (x.size - 1) for a, b in zip(x, y, strict=True)]
    return float(2 * np.std(agreement, ddof=1) / np.sqrt(n))


def _valid(tau: Array, names: str, log: Log) -> Array:
    """The nearest valid correlation matrix, by Higham's alternating projections."""
    matrix, correction = correlation(tau), 0.0
    if np.linalg.eigvalsh(matrix).min() >= 0:
        return tau
    for _ in range(200):
        values, vectors = np.linalg.eigh(matrix - correction)
        projected = (vectors * np.maximum(values, 1e-8)) @ vectors.T
        correction, matrix = projected - (matrix - correction), projected.copy()
        np.fill_diagonal(matrix, 1)
    scale = np.sqrt(np.diag(projected))
    log.warn(f"The pairwise τ of {names} contradict one another, and were moved to the nearest valid matrix.")
    return np.asarray(2 / np.pi * np.arcsin(np.clip(projected / np.outer(scale, scale), -1, 1)))
