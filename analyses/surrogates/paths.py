"""Sparse least squares. A path only ranks the terms; each leading set is refitted and judged by leaving one out."""

from dataclasses import dataclass, replace

import numpy as np

from analyses.numerics.arrays import Array

EXACT = 1e-24
_LONGEST = 400


@dataclass(frozen=True, slots=True)
class Path:
    order: Array
    """The terms as they entered, the constant first."""
    size: int
    """How many of them are best."""
    score: float
    """Their leave-one-out error, times N / (N − P) × (1 + tr (FᵀF)⁻¹), without which it overfits."""
    coefficients: Array
    residuals: Array


@np.errstate(all="ignore")
def follow(values: Array, y: Array, solver: str) -> Path:
    """`values` has a row for each term, the constant first. One QR factorisation is updated along the path."""
    if solver == "pruned":  # lars admits idle terms on its way, which omp then leaves out
        entered = follow(values, y, "lars").order
        path = follow(values[entered], y, "omp")
        return replace(path, order=entered[path.order])
    count, n = values.shape
    most = min(count, n - 1, count if solver == "ols" else _LONGEST)
    if solver == "omp" and count >= n:  # with more terms than runs to choose from, it could fit any noise exactly
        most = min(most, max(2, 3 * n // 5))
    chooser = _Chooser(values, y, solver)
    q, inverse_r, projections = np.empty((most, n)), np.zeros((most, most)), np.empty(most)
    residual, leverage, trace = y.copy(), np.zeros(n), 0.0
    order, size, score, residuals, term = list[int](), 1, np.inf, y, 0
    while term >= 0:
        k, column = len(order), values[term]
        r = q[:k] @ column
        new = column - r @ q[:k]
        again = q[:k] @ new
        new, r = new - again @ q[:k], r + again
        if not (norm := np.sqrt(new @ new)) > 1e-9 * np.sqrt(column @ column):
            term = chooser.skip(residual)
            continue
        q[k], inverse_r[:k, k], inverse_r[k, k] = new / norm, -inverse_r[:k, :k] @ r / norm, 1 / norm
        order.append(term)
        projections[k] = q[k] @ residual
        residual -= projections[k] * q[k]
        leverage += q[k] ** 2
        trace += float(inverse_r[:, k] @ inverse_r[:, k])
        left_out = residual / np.maximum(1 - leverage, 1e-14)
        if (here := left_out @ left_out / (n - k - 1) * (1 + trace)) < score or solver == "ols":
            size, score, residuals = k + 1, here, left_out
        if k + 1 == most or (solver != "ols" and (score < EXACT or k + 1 - size > max(20, min(n // 3, 80)))):
            break
        term = chooser.next(q[k], r, norm, residual)
    return Path(np.array(order), size, float(score), inverse_r[:size, :size] @ projections[:size], residuals)


class _Chooser:
    """The next term: in order (ols), the most correlated with the residual (omp), or by least angle (lars)."""

    def __init__(self, values: Array, y: Array, solver: str) -> None:
        self._values, self._solver, self._term = values, solver, 0
        squares = np.einsum("ij,ij->i", values, values)
        self._norms = np.sqrt(squares - values.sum(axis=1) ** 2 / y.size)
        self._free = self._norms > 1e-7 * np.sqrt(squares)
        self._free[0] = False
        self._correlations = values @ (y - y.mean()) / self._norms
        self._angles, self._weights = np.zeros(len(values)), [0.0]
        self._level = np.abs(self._correlations[self._free]).max(initial=0)

    def next(self, direction: Array, r: Array, norm: float, residual: Array) -> int:
        """`direction`, `r` and `norm` are the QR factors of the term that has just entered."""
        if self._solver == "lars" and self._term:
            signed_norm = np.sign(self._correlations[self._term]) * self._norms[self._term]
            self._weights.append((signed_norm - r @ self._weights) / norm)
            self._angles += self._weights[-1] * (self._values @ direction) / self._norms
        return self.skip(residual)

    def skip(self, residual: Array) -> int:
        """The best term that is left, or −1."""
        self._free[self._term] = False
        if not self._free.any():
            return -1
        if self._solver == "ols":
            self._term = int(self._free.argmax())
        elif self._solver == "omp":
            self._term = int(np.where(self._free, np.abs(self._values @ residual) / self._norms, -1).argmax())
        else:
            gaps = np.maximum(self._level - np.outer([1, -1], self._correlations), 0)
            rates = 1 - np.outer([1, -1], self._angles)
            steps = np.where(self._free & (rates > 1e-12), gaps / rates, np.inf).min(axis=0)
            self._term = int(steps.argmin() if steps.min() < np.inf else self._free.argmax())
            step = min(steps[self._term], self._level) if len(self._weights) > 1 else 0
            self._correlations, self._level = self._correlations - step * self._angles, self._level - step
        return self._term
