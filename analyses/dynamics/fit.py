"""From runs to PC-NARX: the terms, the chaos of their coefficients, and a refinement where that falls short."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter

import numpy as np

from analyses.dynamics.coefficients import Basis, expansions
from analyses.dynamics.descent import descended
from analyses.dynamics.free_run import free_run, run_errors, score
from analyses.dynamics.histories import Histories
from analyses.dynamics.narx import Integral, Narx, lags_of, start_features
from analyses.dynamics.regression import Regression
from analyses.dynamics.selection import EXACT, Choice, choices
from analyses.dynamics.terms import Term, values
from analyses.errors import invalid
from analyses.numerics.arrays import peaks

_NEAR = (1.5, 5, 30, 300, 1e4)  # times the best error; the smallest set within each goes on
_PRICE = 1.5  # twice the terms must divide the error by 2 to this power
_AS_GOOD, _GOOD = 1.2, 1e-3
_REFINED, _DESCENTS = 2, 4
_EXPLAINED = 0.25  # if more is left of what the first samples lack, that is noise
_DECADES = 100  # powers beyond 10 to this, up or down, have no square
_MOST_JUDGED = 100  # runs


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
    sizes = np.array([np.abs(history).max() or 1 for history in (*x, *runs.outputs.values())])
    degree = max(1, min(degree, int(_DECADES / max(1, *np.abs(np.log10(sizes))))))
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
        progress(0.5 + 0.3 * done / len(finalists))
        fit = _Fit(runs, output, state, integrals[state], choice.terms, basis)
        tried.append(fit.best(fit.one_step))
    tried.sort(key=itemgetter(0))
    for _, rough in tried[: _REFINED * (tried[0][0] > _GOOD)]:
        progress(0.8)
        tried.append(_Fit(runs, output, rough.state, rough.integral, rough.terms, basis).refined(rough))
    least = max(min(error for error, _ in tried), EXACT)
    # Where all are poor, the price of terms must not buy a worse one.
    near = [pair for pair in tried if pair[0] <= max(_AS_GOOD * least, _GOOD)]
    return min(near, key=lambda pair: max(pair[0], EXACT) * len(pair[1].terms) ** _PRICE)[1]


class _Fit:
    """One set of terms on all runs. Each model comes with the free-run error of runs that are left out in turn."""

    def __init__(
        self, runs: Histories, output: str, state: str, integral: Integral | None, terms: tuple[Term, ...], basis: Basis
    ) -> None:
        self._x, self._xi, self._y, self._true = runs.x, runs.xi, runs.outputs[state], runs.outputs[output]
        self._model, self._terms, self._basis = partial(Narx, state, integral, terms), terms, basis
        self.one_step = Regression.of(terms, self._x, self._y, lags_of(terms)).part(range(len(terms)))

    def best(self, regression: Regression) -> tuple[float, Narx]:
        """The simplest chaos that does about as well as any."""
        x, y, lags, judged = self._x, self._y, lags_of(self._terms), slice(_MOST_JUDGED)
        first, reach = values(self._terms, x[:, :, :lags], y[:, :lags]), np.append(peaks(y).max(), peaks(x).max(axis=1))
        models, starts = [], []
        for expansion in expansions(regression, self._basis, self._xi):
            polynomials = expansion.basis(self._xi)
            lacking = y[:, :lags] - np.einsum("rj,jrt->rt", polynomials @ expansion.weights, first)
            features = start_features(polynomials, x)[:, : max(1 + len(x), len(y) // 4)]
            lengths = np.linalg.norm(features, axis=0) + ~features.any(axis=0)
            start = np.linalg.lstsq(features / lengths, lacking, rcond=1e-10)[0] / lengths[:, None]
            start *= np.sum((lacking - features @ start) ** 2) < _EXPLAINED * np.sum(lacking**2)
            models.append(self._model(expansion, start, reach))
            starts.append(features[judged] @ start)
        left_out = np.array([model.expansion.left_out[judged] for model in models])
        predicted = models[0].output(free_run(self._terms, left_out, x[:, judged], np.array(starts)))
        errors = score(run_errors(self._true[judged], predicted)).tolist()
        return next(pair for pair in zip(errors, models, strict=True) if pair[0] <= _AS_GOOD * max(min(errors), EXACT))

    def refined(self, model: Narx) -> tuple[float, Narx]:
        """Noise, rounding or missing terms bias a one-step fit. So fit the free run itself: first each run's own
        coefficients, then once more from the chaos of those."""
        first = self.best(descended(model, self._xi, self._x, self._true, self.one_step, _DESCENTS))
        again = self.best(descended(first[1], self._xi, self._x, self._true, self.one_step, 0))
        return min(first, again, key=itemgetter(0))
