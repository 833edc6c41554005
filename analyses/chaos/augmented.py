"""One expansion over the draws and the unknowns together, for parametric p-boxes (Schöbi 2019, 6.4.2 and 8.3.4)."""

from functools import cache, partial

import numpy as np

from analyses.chaos.expansion import Expansion, of_rows
from analyses.chaos.phantoms import Augmented
from analyses.chaos.quantity import Columns, Predict, Quantity, Runs
from analyses.chaos.regrouped import Regrouped
from analyses.chaos.spread import Expanded, spread_of
from analyses.emulation.earlier import with_earlier
from analyses.inputs.space import Draws
from analyses.job import Analyse, Job
from analyses.log import UNDEFINED
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.propagation.spec import Propagation
from analyses.results import Result
from analyses.search.boxes import LOWER, UPPER, Extreme
from analyses.sensitivity.extremes import extreme_points, refined
from analyses.sensitivity.fields import sobol_result
from analyses.sensitivity.imprecise import TOLERANCE, Bounds
from analyses.sensitivity.indices import surrogate_reach
from analyses.sensitivity.spec import Sobol
from analyses.surrogates.pce import Chaos

_MOST_ROWS = 20_000
_GAP = 4  # twice for going halfway, and twice since a phantom cannot show the error that it shares with its point


def augmented(job: Job, spec: Propagation | Sobol, count: int) -> Analyse:
    wide = Augmented(job.space(job.model.inputs))
    design, t = wide.design(count, job.rng)
    design = with_earlier(job, design)
    found, theirs = wide.placed({name: column[count:] for name, column in design.items()}, job.rng)
    t, kept = np.hstack([t, theirs]), np.append(np.ones(count, dtype=bool), found)
    runs = Runs(job, spec.output, {name: column[kept] for name, column in design.items()})
    wanted = spec.options.phantom_points if any(unknown.parameter for unknown in wide.space.unknowns) else 1
    if (repeats := min(wanted, _MOST_ROWS // runs.count)) < wanted:
        job.log.warn(f"Each run has {repeats} phantom points, since an expansion takes {_MOST_ROWS:,} points at most.")
    x = wide.phantoms(runs.columns, t[:, runs.succeeded], repeats, job.rng)
    quantity = Quantity(job, spec.output, runs, lambda y: of_rows(x, y.repeat(repeats), wide.laws, repeats))

    def analyse(job: Job, spec: Propagation | Sobol) -> Result:
        problem = _Conditional(job, wide, quantity)
        return _indices(problem, spec) if isinstance(spec, Sobol) else spread_of(problem, spec)

    return analyse


class _Conditional(Expanded):
    """The expansions at each θ of the job's inputs. A draw's germs are the same at every θ, and so are its terms."""

    def __init__(self, job: Job, wide: Augmented, quantity: Quantity) -> None:
        super().__init__(job)
        self.wide, self.quantity = wide, quantity
        self.regrouped = {
            id(chaos): Regrouped(chaos, len(wide.space.random))
            for expansion in quantity.expansions.values()
            for chaos in (expansion.chaos, *expansion.folds)
        }
        middle = self.space.centre
        for name in wide.unreached(self._columns(self.random_draws(2**10), middle), wide.place(self.space, middle)):
            job.log.warn(
                f"{name} takes values that the middle member of its family does not. There the expansion is an "
                "extrapolation, which no error covers. Use auto.",
                caveat="it rests on extrapolation beyond the runs",
                converged=False,
            )

    def extremes(self, draws: Draws, t: Array) -> tuple[Extreme, Extreme]:
        columns, place = self._needed(draws, t), self.wide.place(self.space, t)

        def predict(chaos: Chaos) -> Array:
            regrouped = self.regrouped[id(chaos)]
            basis = draws.remember(regrouped, [], lambda: regrouped.basis(self._germs(draws)))
            return np.asarray(regrouped.coefficients(place) @ basis)

        values = self.quantity.values(columns, predict)
        failed = np.isnan(values) | self.quantity.runs.near_failure(columns, draws.count)
        return Extreme(values, failed, LOWER), Extreme(values, failed, UPPER)

    def reach(self, draws: Draws, t: Array) -> tuple[Array, Array]:
        reach = self.quantity.reach(self._needed(draws, t), partial(self.deviation, draws, t), self._at(draws, t))
        return reach, reach

    def deviation(self, draws: Draws, t: Array, expansion: Expansion) -> Array:
        """All folds lack the same small terms, which add up in a corner of θ. The model has the same value at a
        phantom halfway to the middle, so whatever the expansion changes on the way is error."""
        at, place = self._at(draws, t), self.wide.place(self.space, t)
        germs, nearer = self.wide.inwards(self._columns(draws, t), place)
        gap = self.regrouped[id(expansion.chaos)].predict(germs, nearer) - at(expansion.chaos)
        return np.asarray(np.hypot(expansion.deviation(at), _GAP * gap))

    def _at(self, draws: Draws, t: Array) -> Predict:
        place = self.wide.place(self.space, t)
        return lambda chaos: self.regrouped[id(chaos)].predict(self._germs(draws), place)

    def _germs(self, draws: Draws) -> Array:
        middle = self.space.centre
        germs: Array = draws.remember(
            self.wide, [], lambda: self.wide.germs(self._columns(draws, middle), self.wide.place(self.space, middle))
        )
        return germs

    def _needed(self, draws: Draws, t: Array) -> Columns:
        return self._columns(draws, t) if self.quantity.reads_inputs else {}

    def _columns(self, draws: Draws, t: Array) -> Columns:
        return {name: ends[0] for name, ends in self.space.boxes(draws, t).items()}


def _indices(problem: _Conditional, spec: Sobol) -> Result:
    """From the regrouped coefficients, whose squares are the partial variances at a θ (Eqs. 8.39 and 8.40)."""
    job, space, names = problem.job, problem.space, problem.wide.space.random
    expansion, runs = problem.quantity.expansions[spec.output], problem.quantity.runs
    regrouped = problem.regrouped[id(expansion.chaos)]
    involves = regrouped.terms.involves(len(names))[1:].T
    parts = np.stack([involves & (involves.sum(axis=0) == 1), involves], axis=1)
    unit, draws = np.abs(expansion.chaos.coefficients).max() or 1, Draws(sobol_scores(2**10, space.dimension, job.rng))

    @cache
    def squares(t: tuple[float, ...]) -> Array:
        return (regrouped.coefficients(problem.wide.place(space, np.array(t)))[1:] / unit) ** 2

    @np.errstate(all="ignore")
    def indices(column: int, t: Array) -> Array:
        variances = squares(tuple(t))
        return np.asarray(parts[column] @ variances / np.where(variances.sum() > 1e-24, variances.sum(), np.nan))

    @np.errstate(all="ignore")
    def doubt(t: Array) -> float:
        mean_square = np.mean((problem.deviation(draws, t, expansion) / unit) ** 2)
        return float(np.fmin(mean_square / squares(tuple(t)).sum(), 1))

    bounds = {}
    for column, name in enumerate(names):
        job.report(f"Bounding the indices of {name}", 0.5 + 0.5 * column / len(names))
        own = partial(indices, column)
        pool = refined(own, extreme_points(own, len(space.unknowns), TOLERANCE), TOLERANCE)
        values = np.array([own(t) for t in pool])
        reach = surrogate_reach(values, np.array([[doubt(t)] for t in pool])) + TOLERANCE * bool(space.unknowns)
        bounds[name] = Bounds.over(values, reach + 1 - runs.succeeded.mean())
    if not runs.succeeded.all():
        job.log.add_caveat(UNDEFINED)
    return sobol_result(job, spec, spec.method, bounds, unknowns=space.ranges())
