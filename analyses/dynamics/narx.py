"""PC-NARX: y(t) = Σ ϑᵢ(ξ) gᵢ(x(t), …, x(t − k), y(t − 1), …, y(t − k)) (Mai, Spiridonakos, Chatzi and Sudret 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyses.dynamics.coefficients import Expansion
from analyses.dynamics.free_run import free_run, run_errors, score
from analyses.dynamics.histories import Histories
from analyses.dynamics.terms import Term
from analyses.numerics.arrays import Array, peaks

WILD = 100
"""A prediction has diverged when it is this many times larger than the runs and its excitation explain."""
_INTEGRAL = 0.1  # the greatest error of an output that is integrated from the true state


@dataclass(frozen=True, slots=True)
class Integral:
    """The output as the time integral of the state. The rule's weights are fitted, so they are the simulator's own."""

    weights: Array
    first: float

    @classmethod
    def of(cls, state: Array, output: Array) -> "Integral":
        windows = cls._windows(state).reshape(-1, 4)
        return cls(np.linalg.lstsq(windows, np.diff(output).ravel(), rcond=1e-10)[0], float(output[:, 0].mean()))

    def gives(self, output: Array, state: Array) -> bool:
        """Four weights can also mimic a derivative, whose weights would cancel."""
        adds_up = abs(self.weights.sum()) > 0.5 * np.abs(self.weights).sum()
        return bool(adds_up and score(run_errors(output, self(state))) < _INTEGRAL)

    @staticmethod
    def _windows(state: Array) -> Array:
        before, after = 2 * state[..., :1] - state[..., 1:2], 2 * state[..., -1:] - state[..., -2:-1]
        return np.lib.stride_tricks.sliding_window_view(np.concatenate([before, state, after], axis=-1), 4, axis=-1)

    @np.errstate(all="ignore")
    def __call__(self, state: Array) -> Array:
        steps = np.full(state.shape, self.first)
        steps[..., 1:] = np.einsum("...i,i->...", self._windows(state), self.weights)
        return np.cumsum(steps, axis=-1, out=steps)


@dataclass(frozen=True, slots=True)
class Narx:
    state: str
    integral: Integral | None
    terms: tuple[Term, ...]
    expansion: Expansion
    start: Array
    """What the first samples lack, whose lags reach back before the record: weights on `start_features`."""
    reach: Array
    """The largest state among the runs, and then each largest excitation."""

    @property
    def lags(self) -> int:
        return lags_of(self.terms)

    def parameters(self, xi: Array, x: Array) -> tuple[Array, Array]:
        """Each run's coefficients, and what is added to its first samples."""
        basis = self.expansion.basis(xi)
        return basis @ self.expansion.weights, start_features(basis, x)[:, : len(self.start)] @ self.start

    def states(self, xi: Array, x: Array, coefficients: Array | None = None) -> Array:
        """With a row for each run, which is NaN if it diverges."""
        own, start = self.parameters(xi, x)
        y = free_run(self.terms, (own if coefficients is None else coefficients)[None], x, start[None])[0]
        stronger = np.max(peaks(x) / np.where(self.reach[1:] > 0, self.reach[1:], np.inf)[:, None], axis=0, initial=1)
        y[~(peaks(y) <= WILD * self.reach[0] * stronger)] = np.nan
        return y

    def output(self, states: Array) -> Array:
        return self.integral(states) if self.integral else states

    def predict(self, runs: Histories, coefficients: Array | None = None) -> Array:
        return self.output(self.states(runs.xi, runs.x, coefficients))


def start_features(polynomials: Array, x: Array) -> Array:
    """1 and the first sample of each excitation, times each polynomial in turn."""
    first = np.vstack([np.ones(x.shape[1]), x[:, :, 0]]).T
    return np.asarray(polynomials[:, :, None] * first[:, None]).reshape(len(first), -1)


def lags_of(terms: Sequence[Term]) -> int:
    return max(1, *(term.lag for term in terms))
