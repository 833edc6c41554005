"""The nested Kriging methods for p-boxes.

AK-MCS on the model learns one probability at a time: at one θ, with free p-boxes condensed to one distribution each.
A second AK-MCS learns the least or greatest value of that surrogate in each draw's box, and costs no runs. Around
both, efficient global optimisation chooses the θ. It works on β, since a small Pf would stop it at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.active import candidates
from analyses.active.aims import Aim
from analyses.active.condensed import condensed
from analyses.active.fit import Fit, Quantity
from analyses.active.learners import Learner, Variant
from analyses.active.loop import NOTHING, Task, drive, with_runs
from analyses.active.rare import Rare
from analyses.active.region import Region
from analyses.active.state import Points, State, Visit
from analyses.active.stopping import Band
from analyses.formula import Node
from analyses.inputs.families import FAMILIES
from analyses.inputs.laws import NORMAL
from analyses.inputs.parameters import ParameterBox
from analyses.inputs.pboxes import Parametric
from analyses.inputs.space import Space
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import Effort, minimise
from analyses.reliability.estimate import RAREST
from analyses.reliability.importance import weigh_failures
from analyses.search.boxes import LOWER, UPPER
from analyses.surrogates.design import unit_design
from analyses.surrogates.fit import Runs
from analyses.surrogates.options import SurrogateOptions

SIGNS = (LOWER, UPPER)
"""Of the upper and of the lower bound."""

_LEAST_IMPROVEMENT = 0.003  # in β, about 1 % of Pf
_MOST_SECOND_LEVEL = 240
_OVER_THETA = Variant("kriging", SurrogateOptions(kernel="gaussian", nugget=1e-6))


def _ak_mcs(aim: Aim, seed: int, surrogate: str = "auto", running: int = 1) -> Rare:
    """It stops when its band has been within 5 % so many times running."""

    def narrow(bands: Sequence[Band]) -> bool:
        return len(bands) >= running and all(band.high - band.low <= 0.05 * band.pf for band in bands[-running:])

    return Rare([[aim]], seed, narrow, surrogate=surrogate, estimator="thinned", function="u")


@dataclass(frozen=True)
class Nested:
    space: Space
    seed: int
    simultaneous: bool

    def step(self, fit: Fit, state: State, size: int, rng: np.random.Generator) -> tuple[State, Array]:
        """Goes from θ to θ until one wants runs. Once there are none left, it ends on the surrogate that it has."""
        while visits := state.visits if _waiting(state.visits) else self._with_next(state.visits):
            visit = next(visit for visit in visits if visit.beta is None)
            t, was_converged = np.array(visit.t), state.converged or len(visits) == len(_waiting(visits))
            first_level = _ak_mcs(Aim(condensed(self.space, t), LOWER, t), self.seed, running=3)
            state, x = first_level.step(fit, state.model_copy(update={"visits": visits}), size, rng)
            if x.size:
                return state.model_copy(update={"converged": was_converged}), x
            pf, state = self.probability(fit, state, visit.side, t)
            beta = float(np.clip(-ndtri(min(max(pf, RAREST), 1)), -8, 8))
            known = [
                other.model_copy(update={"beta": beta})
                if other.t == visit.t and (other.side == visit.side or not self.space.box_inputs)
                else other
                for other in visits
            ]
            state = state.model_copy(update={"visits": known, "converged": was_converged and state.converged})
        return state, NOTHING

    def bounds(self, fit: Fit, state: State, *, search: bool) -> list[tuple[float, Array]]:
        """The upper and the lower bound with their θ, on the last surrogate. With `search`, θ is sought anew."""
        if search:
            start = State(x=state.x, outputs=state.outputs)
            state = self.step(fit, start, 0, np.random.default_rng(self.seed))[0]
        found = []
        for side, sign in enumerate(SIGNS):
            t = np.array(min((sign * (v.beta or 0), v.t) for v in state.visits if v.side == side)[1])
            found.append((self.probability(fit, state, side, t)[0], t))
        return found

    def probability(self, fit: Fit, state: State, side: int, t: Array) -> tuple[float, State]:
        aim = Aim(self.space, SIGNS[side], t)
        if not self.space.box_inputs:
            return _sampled(aim, fit, state.tracks[0][0].draws, self.seed), state
        pf, design = _second_level(aim, fit, state.second_level.get(side, []), self.seed)
        return pf, state.model_copy(update={"second_level": state.second_level | {side: design}})

    def _with_next(self, visits: list[Visit]) -> list[Visit]:
        """These with the θ to try next; none at all when the search is done."""
        size, rng = self.space.centre.size, np.random.default_rng(self.seed)
        if not visits:
            first = unit_design(min(size + 3, 12) if size else 1, size, "lhs", rng).T.tolist()
            return [Visit(side=side, t=t) for t in first for side in (0, 1)]
        proposed: list[Visit] = []
        for side in (0, 1) if size and len(visits) < 50 + 4 * size else ():
            known = [visit for visit in visits if visit.side == side or not self.space.box_inputs]
            if (self.simultaneous or not proposed) and (t := _most_promising(known, SIGNS[side])) is not None:
                proposed.append(Visit(side=side, t=t.tolist()))
        if not self.space.box_inputs:  # one probability serves both bounds
            proposed = [visit.model_copy(update={"side": side}) for visit in proposed for side in (0, 1)]
        return visits + proposed if proposed else []


def _waiting(visits: Sequence[Visit]) -> list[Visit]:
    return [visit for visit in visits if visit.beta is None]


def _most_promising(visits: Sequence[Visit], sign: int) -> Array | None:
    """The θ of the greatest expected improvement in the least of sign × β, unless that is too small to matter."""
    t, values = np.array([visit.t for visit in visits]), sign * np.array([visit.beta for visit in visits], dtype=float)
    if not np.ptp(values):
        return None
    size = t.shape[1]
    runs = Runs([f"t{axis}" for axis in range(size)], [None] * size, t, {"beta": values}, may_be_noisy=False)
    learner = Learner.of(runs, "beta", _OVER_THETA, {})

    def loss(_: Array, points: Array) -> Array:
        moved = learner.moved(points.T)
        gain, std = values.min() - moved[0], np.maximum((moved[1] - moved[0]) / 2, 1e-12)
        return np.asarray(-gain * ndtr(gain / std) - std * np.exp(NORMAL.log_density(gain / std)))

    best = minimise(loss, np.zeros((size, 1)), np.ones((size, 1)), Effort(points=512, starts=6, steps=40))
    fresh = np.abs(t - best.point.T).max(axis=1).min() > 0.01
    return best.point[:, 0] if fresh and -best.value[0] > _LEAST_IMPROVEMENT else None


def _second_level(aim: Aim, first: Fit, design: Points, seed: int) -> tuple[float, Points]:
    """AK-MCS over the draws, from the design that served the last θ."""
    assert aim.t is not None
    t, dimension = aim.t, aim.space.dimension
    standard = Parametric(FAMILIES["normal"], ParameterBox("u", {"mean": 0.0, "std": 1.0}, {}))
    scores = Aim(Space({f"u{axis}": standard for axis in range(dimension)}, []), LOWER)

    def extreme(u: Array) -> dict[str, Array]:
        return {"extreme": np.where((values := first.mean(aim.witnesses(first, u, t))) > -1e150, values, np.nan)}

    quantity = Quantity(["extreme"], lambda _: Node("name", name="extreme"), [{"extreme": 1}, {"extreme": -1}])
    count, goal = 12 + 4 * dimension, _ak_mcs(scores, seed, "smooth")
    budget = max(_MOST_SECOND_LEVEL, 2 * count)
    task = Task(Region(scores.space), quantity, goal, seed, budget, count, 2.0, "smooth", growth=0.3)
    u = np.transpose(design[: budget * 2 // 3])
    state, second = drive(task, with_runs(State(first=u.shape[1]), u, extreme(u)) if design else State(), extreme)
    return _sampled(scores, second, state.tracks[0][0].draws, seed), state.x


def _sampled(aim: Aim, fit: Fit, likely: Points, seed: int) -> float:
    """On the surrogate alone, with the same random numbers at every θ, until the c.o.v. is under 2 %."""
    t, rng = aim.space.centre if aim.t is None else aim.t, np.random.default_rng(seed)

    def margin(u: Array, _: float | None = None) -> Array:
        return fit.mean(aim.witnesses(fit, u, t))

    draws = candidates.tracking(likely, margin, aim.space.dimension, rng)
    likely = candidates.likeliest(draws, np.where(margin(draws.u) <= 0, 0, -1e3), rng)
    for estimate in weigh_failures(margin, candidates.following(np.transpose(likely), rng), 2**18, rng, 2**14):
        if estimate.cov < 0.02:
            break
    return estimate.value
