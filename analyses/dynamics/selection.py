"""Which terms to keep. One-step errors only propose sets: they are tiny even for a useless model."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analyses.dynamics.free_run import free_run, run_errors, score
from analyses.dynamics.regression import Regression
from analyses.dynamics.terms import SUM, Term, dictionary, values
from analyses.numerics.arrays import Array, peaks
from analyses.surrogates.paths import follow

EXACT = 1e-12
"""Free-run errors below this do not count as better."""
_RANKED, _JUDGED = 3, 10  # runs
_SIZES = (*range(1, 13), 14, 16, 18, 21, 24, 28, 33, 40, 50, 64)
_AT_ONCE = 2**22  # numbers


class Choice(NamedTuple):
    terms: tuple[Term, ...]
    error: float
    """Free-run, with each run's own coefficients."""


def choices(
    x: Array, state: Array, output: Array, integral: Callable[[Array], Array] | None, lags: Sequence[int], degree: int
) -> list[Choice]:
    """The best set of each size that beats all smaller ones, judged on runs from the strongest to the weakest."""
    ranked = np.argsort(-peaks(state), kind="stable")
    spread = np.linspace(0, len(ranked) - 1, _JUDGED - _RANKED + 1).round().astype(int)
    runs = ranked[np.union1d(spread, np.arange(min(_RANKED, len(ranked))))]
    x, state, output, to_output = x[:, runs], state[runs], output[runs], integral or np.asarray
    terms = dictionary(len(x), max(lags), degree)
    regression = Regression.of(terms, x, state, max(lags))
    sets = sorted({tuple(sorted(one)) for k in lags for one in _proposals(terms, k, regression, x, state) if one})
    errors, size = list[float](), max(1, _AT_ONCE // state.size)
    for at in range(0, len(sets), size):
        coefficients = np.zeros((len(some := sets[at : at + size]), len(runs), len(terms)))
        for row, chosen in zip(coefficients, some, strict=True):
            row[:, chosen] = regression.part(chosen).coefficients
        start = np.broadcast_to(state[:, : max(lags)], (len(some), len(runs), max(lags)))
        errors += score(run_errors(output, to_output(free_run(terms, coefficients, x, start, added=False)))).tolist()
    front: list[Choice] = []
    for _, error, chosen in sorted(zip(map(len, sets), errors, sets, strict=True)):
        if not front or max(error, EXACT) < front[-1].error:
            front.append(Choice(tuple(terms[at] for at in chosen), max(error, EXACT)))
    return front


def _proposals(terms: Sequence[Term], lags: int, regression: Regression, x: Array, y: Array) -> Iterator[list[int]]:
    """Leading terms by least angle regression, and what is left as whole families are pruned from behind."""
    allowed = [at for at, term in enumerate(terms) if term.lag <= lags]
    for run in range(min(_RANKED, len(y))):
        columns = values([terms[at] for at in allowed], x[:, run], y[run])[:, lags:]
        entered = [allowed[at] for at in follow(columns, y[run, lags:], "lars").order[1:]]
        yield from (entered[:size] for size in _SIZES[1::2] if size <= len(entered))
    linear = [at for at in allowed if terms[at].power == 1 and not terms[at].scaled]
    families = {(term.power, term.scaled) for term in terms}
    for family in sorted(families):
        chosen = sorted({*linear, *(at for at in allowed if terms[at][2:] == family)})
        yield from _pruned(regression, chosen)
        if (without_sum := [at for at in chosen if terms[at].source != SUM]) != chosen:
            yield from _pruned(regression, without_sum)
    yield from _pruned(regression, allowed)


def _pruned(regression: Regression, chosen: list[int]) -> Iterator[list[int]]:
    yield list(chosen := list(chosen))
    while len(chosen) > 1:
        del chosen[int(regression.part(chosen).losses.argmin())]
        if len(chosen) in _SIZES:
            yield list(chosen)
