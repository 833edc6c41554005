"""PC-NARX: y(t) = Σ ϑᵢ(ξ) gᵢ(x(t), …, x(t − k), y(t − 1), …, y(t − k)) (Mai, Spiridonakos, Chatzi and Sudret 2016)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analyses.dynamics.coefficients import Basis, Expansion, expansions
from analyses.dynamics.free_run import free_run, run_errors, score
from analyses.dynamics.histories import Histories
from analyses.dynamics.regression import Regression
from analyses.dynamics.selection import EXACT, Choice, choices
from analyses.dynamics.terms import Term, values
from analyses.errors import invalid
from analyses.numerics.arrays import Array, peaks

WILD = 100
"""A prediction has diverged when it is this many times larger than the runs and its excitation explain."""
_NEAR = (1.5, 5, 30, 300, 1e4)  # times the best error; the smallest set within each goes on
_PRICE = 1.5  # twice the terms must divide the error by 2 to this power
_AS_GOOD, _GOOD = 1.2, 1e-3
_INTEGRAL = 0.1  # the greatest error of an output that is integrated from the true state
_MOST_JUDGED = 100  # runs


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
    """What the first samples lack, whose lags reach back before the record: weights on `_start_features`."""
    reach: Array
    """The largest state among the runs, and then each largest excitation."""

    @property
    def lags(self) -> int:
        return _lags(self.terms)

    def states(self, xi: Array, x: Array, coefficients: Array | None = None) -> Array:
        """With a row for each run, which is NaN if it diverges."""
        basis = self.expansion.basis(xi)
        coefficients = basis @ self.expansion.weights if coefficients is None else coefficients
        start = _start_features(basis, x)[:, : len(self.start)] @ self.start
        y = free_run(self.terms, coefficients[None], x, start[None])[0]
        stronger = np.max(peaks(x) / np.where(self.reach[1:] > 0, self.reach[1:], np.inf)[:, None], axis=0, initial=1)
        y[~(peaks(y) <= WILD * self.reach[0] * stronger)] = np.nan
        return y

    def output(self, states: Array) -> Array:
        return self.integral(states) if self.integral else states

    def predict(self, runs: Histories, coefficients: Array | None = None) -> Array:
        return self.output(self.states(runs.xi, runs.x, coefficients))


def fit_narx(
    runs: Histories,
    output: str,
    states: Sequence[str],
    lags: Sequence[int],
    degree: int,
    progress: Callable[[float], None] = lambda _: None,
) -> Narx:
    """Of the sets of terms that do well on single runs, the smallest that predicts left-out runs near the best."""
    x, y, basis = runs.x, runs.outputs[output], Basis.of(runs.xi, runs.laws)
    integrals = {state: None if state == output else Integral.of(runs.outputs[state], y) for state in states}
    integrals = {state: one for state, one in integrals.items() if not one or one.gives(y, runs.outputs[state])}
    if not integrals:
        raise invalid(f"{output} is not the time integral of {states[0]}. Name its rate, or none.", "options", "state")
    found: list[tuple[str, Choice]] = []
    for done, (state, integral) in enumerate(integrals.items()):
        progress(0.5 * done / len(integrals))
        found += [(state, one) for one in choices(x, runs.outputs[state], y, integral, lags, degree)]
    found.sort(key=lambda pair: (len(pair[1].terms), pair[1].error))
    least, tried = min(one.error for _, one in found), list[tuple[float, Narx]]()
    finalists = dict.fromkeys(next(pair for pair in found if pair[1].error <= near * least) for near in _NEAR[::-1])
    for done, (state, choice) in enumerate(finalists):
        progress(0.5 + 0.5 * done / len(finalists))
        tried.append(_best_chaos(runs, output, state, integrals[state], choice.terms, basis))
    least = max(min(error for error, _ in tried), EXACT)
    # Where all are poor, the price of terms must not buy a worse one.
    near = [pair for pair in tried if pair[0] <= max(_AS_GOOD * least, _GOOD)]
    return min(near, key=lambda pair: max(pair[0], EXACT) * len(pair[1].terms) ** _PRICE)[1]


def _best_chaos(
    runs: Histories, output: str, state: str, integral: Integral | None, terms: tuple[Term, ...], basis: Basis
) -> tuple[float, Narx]:
    x, xi, y, lags, judged = runs.x, runs.xi, runs.outputs[state], _lags(terms), slice(_MOST_JUDGED)
    regression = Regression.of(terms, x, y, lags).part(range(len(terms)))
    first, reach = values(terms, x[:, :, :lags], y[:, :lags]), np.append(peaks(y).max(), peaks(x).max(axis=1))
    models, starts = [], []
    for expansion in expansions(regression, basis, xi):
        polynomials = expansion.basis(xi)
        lacking = y[:, :lags] - np.einsum("rj,jrt->rt", polynomials @ expansion.weights, first)
        features = _start_features(polynomials, x)[:, : max(1 + len(x), len(y) // 4)]
        start = np.linalg.lstsq(features, lacking, rcond=1e-10)[0]
        models.append(Narx(state, integral, terms, expansion, start, reach))
        starts.append(features[judged] @ start)
    left_out = np.array([model.expansion.left_out[judged] for model in models])
    predicted = models[0].output(free_run(terms, left_out, x[:, judged], np.array(starts)))
    errors = score(run_errors(runs.outputs[output][judged], predicted)).tolist()
    return next(pair for pair in zip(errors, models, strict=True) if pair[0] <= _AS_GOOD * max(min(errors), EXACT))


def _start_features(polynomials: Array, x: Array) -> Array:
    """1 and the first sample of each excitation, times each polynomial in turn."""
    first = np.vstack([np.ones(x.shape[1]), x[:, :, 0]]).T
    return np.asarray(polynomials[:, :, None] * first[:, None]).reshape(len(first), -1)


def _lags(terms: Sequence[Term]) -> int:
    return max(1, *(term.lag for term in terms))
