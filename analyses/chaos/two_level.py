"""Two-level meta-modelling of free p-boxes and evidence (Schöbi 2019, 6.2.4).

The first level expands the model over the condensed inputs. The second expands the least and the greatest value of
that in each draw's box, over the draw's normal scores. It costs no runs, and is made anew for each set of inputs.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from analyses.chaos.expansion import NORMAL, UNIFORM, Expansion, of_rows, of_runs
from analyses.chaos.quantity import DEVIATIONS, Columns, Predict, Quantity, Runs
from analyses.chaos.spread import Expanded, spread_of
from analyses.emulation.earlier import with_earlier
from analyses.emulation.stand_in import POOR
from analyses.inputs.families import FAMILIES, Member
from analyses.inputs.parameters import theta_at
from analyses.inputs.space import Draws, Space
from analyses.job import Analyse, Job
from analyses.models.model import BlackBox
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol
from analyses.propagation.spec import Propagation
from analyses.search.boxes import LOWER, UPPER, Extreme
from analyses.search.problem import Problem
from analyses.surrogates.base import centre_and_spread
from analyses.surrogates.design import law_of, unit_design

_MONOTONE = 0.01  # what two vertices may miss of the boxes' extremes, in standard deviations
_NOTABLE = 0.01  # of the draws


def two_level(job: Job, spec: Propagation, count: int) -> Analyse:
    design, laws = _condensed(job.space(job.model.inputs), count, job.rng)
    runs = Runs(job, spec.output, with_earlier(job, design))
    x = np.column_stack([runs.columns[name] for name in laws])
    quantity = Quantity(job, spec.output, runs, lambda y: of_runs(x, y, list(laws.values())))
    return lambda job, spec: spread_of(_SecondLevel(job, spec, quantity, list(laws)), spec)


def _condensed(space: Space, count: int, rng: np.random.Generator) -> tuple[dict[str, Array], dict[str, Member | None]]:
    """A design, and for each input that varies the law of its polynomials; None for a uniform one.

    A bounded p-box becomes uniform (Eq. 6.16), and any other the average of its two curves (Eq. 6.17).
    """
    cube = unit_design(count, space.dimension + len(space.unknowns), "lhs", rng).clip(1e-12, 1 - 1e-12)
    boxes = space.boxes(Draws(ndtri(cube[: space.dimension])), cube[space.dimension :])
    theta, design, laws = theta_at(space.unknowns, cube[space.dimension :]), {}, {}
    for name, (low, high) in boxes.items():
        variable = space.variables[name]
        (least, _), (left, _), (_, right), (_, most) = (
            variable.curve_ends(np.full(count, z), theta) for z in (-8.0, -6.0, 6.0, 8.0)
        )
        bounded = np.all(most - least <= 1.01 * (right - left))
        if bounded and low is not high:
            design[name] = least + cube[space.random.index(name)] * (most - least)
        else:
            design[name] = np.where(rng.permutation(count) % 2, low, high)
        if np.ptp(design[name]):
            laws[name] = law_of(variable) or (None if bounded else _normal_like(design[name]))
    return design, laws


def _normal_like(values: Array) -> Member:
    mean, std = centre_and_spread(values)
    return FAMILIES["normal"].member({"mean": mean, "std": std})


class _SecondLevel(Expanded):
    """Where two vertices hold the extremes of all boxes, the first level is read there and needs no second."""

    def __init__(self, job: Job, spec: Propagation, quantity: Quantity, names: list[str]) -> None:
        super().__init__(job)
        self._quantity, self._names, space = quantity, names, self.space
        job.report("Searching the boxes", 0.4)
        cube = sobol(spec.options.second_level, space.dimension + len(space.unknowns), job.rng)
        draws, t = Draws(ndtri(cube[: space.dimension])), cube[space.dimension :]
        searched = self._searched(spec.output, draws, t)
        self._rising = self._directions(draws, t)
        self._misses, self._curves = [0.0, 0.0], list[Expansion]()
        known = np.isfinite(searched).all(axis=0)
        if not space.box_inputs or not known.any():
            return
        spreads = centre_and_spread(searched[:, known].T)[1]
        gaps = np.nan_to_num(searched - [self._first(ends, draws) for ends in self._vertices(draws, t)])
        misses = np.sqrt(np.mean((gaps / spreads[:, None]) ** 2, axis=1))
        if misses.max() <= _MONOTONE:
            self._misses = (misses * spreads).tolist()
            return
        laws = [NORMAL] * space.dimension + [UNIFORM] * len(space.unknowns)
        self._curves = [of_rows(_points(draws, t)[known], y[known], laws, with_folds=False) for y in searched]
        self._misses = [curve.scatter for curve in self._curves]
        self._judge(spec.output, searched[:, known])

    def extremes(self, draws: Draws, t: Array) -> tuple[Extreme, Extreme]:
        vertices = self._vertices(draws, t)
        failed = np.logical_or(*(self._quantity.runs.near_failure(ends, draws.count) for ends in vertices))
        if self.space.box_inputs:
            ends = [self._first(ends, draws) for ends in vertices]
            failed |= np.isnan(ends).any(axis=0)
            ends = self._second(draws, t) or ends
            low, high = np.fmin(*ends), np.fmax(*ends)
        else:
            low = high = self._first(vertices[0], draws)
            failed |= np.isnan(low)
        return Extreme(low, failed, LOWER), Extreme(high, failed, UPPER)

    def reach(self, draws: Draws, t: Array) -> tuple[Array, Array]:
        """The first level's error is that at the two vertices; without monotony, at the worse of them."""
        first = [self._first_reach(ends, draws) for ends in self._vertices(draws, t)]
        first = [np.maximum(*first)] * 2 if self._curves else first
        low, high = (np.hypot(one, DEVIATIONS * miss) for one, miss in zip(first, self._misses, strict=True))
        return low, high

    def _at(self, columns: Columns, count: int) -> Predict:
        x = np.column_stack([np.broadcast_to(columns[name], count) for name in self._names])
        return lambda chaos: chaos.predict(x)

    def _first(self, columns: Columns, draws: Draws) -> Array:
        return self._quantity.values(columns, self._at(columns, draws.count))

    def _first_reach(self, columns: Columns, draws: Draws) -> Array:
        at = self._at(columns, draws.count)
        return self._quantity.reach(columns, lambda expansion: expansion.deviation(at), at)

    def _second(self, draws: Draws, t: Array) -> list[Array]:
        return [curve.chaos.predict(_points(draws, t)) for curve in self._curves]

    def _searched(self, output: str, draws: Draws, t: Array) -> Array:
        """The least and the greatest value of the first level in each box."""

        def run(columns: Mapping[str, Array]) -> dict[str, Array]:
            return self._quantity.outputs(self._at(columns, len(columns[self._names[0]])))

        model = self.job.model.opaque()
        inner = self.job.on(model.with_black_box(BlackBox(tuple(model.costly_outputs), run)))
        problem = Problem(inner, inner.model.output(output))
        problem.audit(draws, self.space.centre, LOWER, UPPER)
        ends = np.array([end.value for end in problem.extremes(draws, t)])
        self.job.adopt(inner)
        return ends

    def _directions(self, draws: Draws, t: Array) -> dict[str, bool]:
        """Whether the first level rises along each side of the boxes, on average."""
        boxes = self.space.boxes(draws, t)
        middle = {name: (low + high) / 2 for name, (low, high) in boxes.items()}
        return {
            name: bool(np.nansum(np.subtract(*(self._first(middle | {name: end}, draws) for end in boxes[name]))) < 0)
            for name in self.space.box_inputs
        }

    def _vertices(self, draws: Draws, t: Array) -> list[Columns]:
        boxes = self.space.boxes(draws, t).items()
        return [{name: ends[self._rising.get(name, True) == up] for name, ends in boxes} for up in (False, True)]

    def _judge(self, output: str, searched: Array) -> None:
        log, draws = self.job.log, self.random_draws(2**12)
        low, high = self._second(draws, self.job.rng.random((len(self.space.unknowns), draws.count)))
        cure = "Its error holds this, but auto with the same budget needs no second level and is sharper."
        if (crossed := np.mean(low > high)) > _NOTABLE / 10:
            log.warn(f"The two second-level expansions cross in {crossed:.1%} of the draws, and were sorted. {cure}")
        outside = np.mean((low < searched.min()) | (high > searched.max()))
        if outside > _NOTABLE + 4 / searched.shape[1]:
            log.warn(
                f"In {outside:.0%} of the draws a second-level expansion leaves the range of {output}: a polynomial "
                f"cannot follow a plateau or a step. {cure}",
                caveat="the curves leave the output's range",
            )
        if (error := max(curve.error for curve in self._curves)) > POOR:
            log.warn(
                f"A second-level expansion is poor: its error is {min(error, 9.99):.0%} of its variance. {cure}",
                caveat="the second level is poor",
                converged=False,
            )


def _points(draws: Draws, t: Array) -> Array:
    """A row for each draw: its scores, then the unknowns."""
    return np.column_stack([*draws.u, *(np.broadcast_to(share, draws.count) for share in t)])
