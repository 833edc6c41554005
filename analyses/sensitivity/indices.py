"""Sobol' indices of precise inputs: by pick-and-freeze sampling, or from a chaos' coefficients."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analyses.errors import AnalysisError
from analyses.inputs.space import Draws, Space
from analyses.job import Job
from analyses.numerics.arrays import Array, Values
from analyses.search.problem import Problem
from analyses.surrogates.base import centre_and_spread
from analyses.surrogates.design import law_of
from analyses.surrogates.pce import Chaos
from analyses.surrogates.surrogate import Surrogate

REPLICATES = 16
MOST_PAIRED = 20

Draw = Callable[[int, int], Array]
"""From a count and a dimension to that many columns of normal scores."""


@dataclass(frozen=True, slots=True)
class Indices:
    """`values` has a row of first and a row of total indices, and then, if there are any, the second-order matrix."""

    names: Sequence[str]
    values: Array
    reach: Array
    """Half the width of each one's 95 % interval."""


@np.errstate(all="ignore")
def pick_and_freeze(problem: Problem, draw: Draw, size: int, *, paired: bool) -> Indices:
    """Saltelli's and Jansen's estimators on independent replicates. Each has `size` draws."""
    space, sums = problem.space, list[tuple[float, Array]]()
    kept = undefined = 0.0
    for done in range(REPLICATES):
        problem.job.report("Sampling", done / REPLICATES)
        scores = draw(size, 2 * space.dimension)
        a, b = (
            {name: ends[0] for name, ends in space.boxes(Draws(u), space.centre).items()}
            for u in (scores[::2], scores[1::2])
        )
        mixed = [base | {name: other[name]} for base, other in [(a, b), (b, a)][: 1 + paired] for name in space.random]
        y = np.array([problem.response(columns, size) for columns in (a, b, *mixed)])
        undefined += np.isnan(y[:2]).mean() / REPLICATES
        y = y[:, np.isfinite(y).all(axis=0)]
        kept += y.shape[1] / (size * REPLICATES)
        if not y.size:
            continue
        if not sums:
            centre, spread = centre_and_spread(y[:2].ravel())
        sums.append(_partial_variances((y - centre) / spread, len(space.random)))
    if undefined > 0.5 or len(sums) < 2:
        raise AnalysisError(f"Most runs gave no finite number; for one, {problem.job.log.failure_cause}.")
    variances, parts = np.array([total for total, _ in sums]), np.array([part for _, part in sums])
    if not variances.any():
        return Indices(space.random, *np.zeros((2, 2, len(space.random))))
    values = parts.sum(axis=0) / variances.sum()
    scatter = (parts - values * variances[:, None, None]).std(axis=0, ddof=1) / variances.mean()
    reach = stdtrit(len(sums) - 1, 0.975) * scatter / np.sqrt(len(sums))
    return Indices(
        space.random, values, reach + (1 - kept) * (undefined > 0)
    )  # leaving draws out ties the inputs together


def _partial_variances(y: Array, count: int) -> tuple[float, Array]:
    a, b, ab, ba = y[0], y[1], y[2 : 2 + count], y[2 + count :]
    first, total = (ab - a) @ b / a.size, ((ab - a) ** 2).mean(axis=1) / 2
    rows = [first, total]
    if len(ba):
        closed = (ba @ ab.T - a @ b) / a.size  # two mixed samples share exactly the inputs i and j
        alone = (first + (ba - b) @ a / a.size) / 2
        rows += list((closed + closed.T) / 2 - alone[:, None] - alone)
    return float(y[:2].var(ddof=1)), np.array(rows)


def surrogate_reach(indices: Array, doubt: Values) -> Array:
    """An error that holds a share ε of the variance moves an index S by at most about ε + 2 √(ε S (1 − S))."""
    shares = np.clip(indices, 0, 1)
    return np.asarray(doubt + 2 * np.sqrt(doubt * shares * (1 - shares)))


class Expansion:
    """A chaos of the output itself, in polynomials that are orthonormal under the inputs' own laws."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._surrogate, response = surrogate, surrogate._on_scale
        assert isinstance(response.predictor, Chaos)
        self._chaos, self.names = response.predictor, [surrogate.inputs[index] for index in response.used]
        self._involves = self._chaos.terms.involves(len(self.names))
        self._squares = self._chaos.coefficients**2 * self._involves.any(axis=1)
        self.mean = float(response.restored(self._chaos.coefficients[:1])[0])
        self.std = float(response.spread * np.sqrt(self._squares.sum()))

    def indices(self) -> Indices:
        shares, order = self._squares / (self._squares.sum() or 1), self._involves.sum(axis=1)
        rows = [(shares * (order == 1)) @ self._involves, shares @ self._involves]
        if len(self.names) <= MOST_PAIRED:
            rows += list((self._involves.T * (shares * (order == 2))) @ self._involves)
        return Indices(self.names, np.array(rows), np.zeros(np.shape(rows)))

    def effects(self, at: Mapping[str, Sequence[float]]) -> dict[str, Array]:
        chaos, response, effects = self._chaos, self._surrogate._on_scale, {}
        for name, values in at.items():
            own = np.array(self.names) == name
            alone = ~self._involves[:, ~own].any(axis=1)
            x = np.where(own, np.array(values)[:, None], self._surrogate._domain.centre[response.used])
            effects[name] = response.restored(chaos.coefficients[alone] @ chaos.basis(x)[alone])
        return effects


def expansion_of(surrogate: Surrogate | None, job: Job, space: Space) -> Expansion | None:
    """The surrogate's coefficients, if they are this study's variances."""
    if not surrogate or surrogate.method != "pce" or surrogate._on_scale.logarithmic or job.model.spec.surrogate:
        return None
    if surrogate.points:
        return None
    expansion = Expansion(surrogate)
    plain = not space.couplings and all(law_of(space.variables[name]) for name in expansion.names)
    return expansion if plain else None
