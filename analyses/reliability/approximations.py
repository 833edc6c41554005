"""FORM and SORM, and what they share with the samplers that start from a design point."""

import numpy as np
from scipy.special import ndtr

from analyses.errors import AnalysisError
from analyses.inputs.space import Draws
from analyses.log import BudgetSpent
from analyses.numerics.arrays import Array
from analyses.reliability.design_point import (
    MOST_POINTS,
    SCOUTS,
    DesignPoint,
    around,
    curvatures,
    design_points,
    second_order,
    with_scouted,
)
from analyses.reliability.estimate import Probability
from analyses.reliability.importance import weigh_failures
from analyses.reliability.limit_state import LimitState
from analyses.reliability.mixture import Mixture
from analyses.reliability.result import ONE_MODE, SEVERAL_POINTS
from analyses.reliability.spec import Reliability
from analyses.search.unknowns import UnknownSearch

_NOTABLE = 0.02  # of the nearest design point's probability


def found_points(state: LimitState, t: Array, starts: int, *, scouting: bool) -> list[DesignPoint]:
    """The design points at one θ. The nearest goes to `state.findings`."""
    margin, dimension, rng = state.at(t), state.space.dimension, state.job.rng
    points = design_points(margin, dimension, starts, rng)
    if scouting:
        scouts = int(min(SCOUTS, state.job.log.runs_left // 4))
        points = with_scouted(margin, dimension, points, rng, scouts) if scouts else points
        if scouts < SCOUTS / 4:
            _warn_of_no_scouts(state)
    if not points:
        raise AnalysisError(
            "No design point was found: the margin is flat or undefined wherever it was tried. Use auto."
        )
    space, point = state.space, points[0]
    boxes = space.boxes(Draws(point.u[:, None]), t)
    state.findings |= {
        "design_point": {name: float(np.mean(boxes[name])) for name in space.random if name not in space.fields},
        "importance": {name: float((point.alpha**2)[np.array(space.owners) == name].sum()) for name in space.random},
    }
    state.direction = point
    if space.couplings:
        state.job.log.warn("Among dependent inputs, the first one listed takes the importance that they share.")
    if not point.converged:
        state.job.log.warn(
            "The search for the design point did not converge. The limit state may have kinks or several modes. "
            "Use auto or subset.",
            caveat="the design point was not reached",
            converged=False,
        )
    return points


def notable_others(points: list[DesignPoint]) -> list[DesignPoint]:
    return [point for point in points[1:] if ndtr(-point.beta) > _NOTABLE * ndtr(-points[0].beta)]


def around_all(state: LimitState, t: Array, starts: int) -> Mixture:
    """Where importance sampling draws."""
    points = found_points(state, t, starts, scouting=True)
    if notable_others(points):
        state.job.log.warn(
            f"{len(points)} design points were found, and all are sampled. Where there are several there may be more: "
            "auto searches more widely.",
            caveat=SEVERAL_POINTS,
            converged=len(points) < MOST_POINTS,
        )
    return around(points)


def warn_of_others(state: LimitState, points: list[DesignPoint], method: str) -> None:
    """For a method that keeps to the nearest point."""
    others = notable_others(points)
    if len(points) > 1 and (others or method != "line"):
        betas = ", ".join(f"{point.beta:.2f}" for point in points[:6]) + ", …" * (len(points) > 6)
        state.job.log.warn(
            f"There are {len(points)} design points (β {betas}), and {method} keeps to the nearest, so the "
            "probability may be too low. Use auto or importance.",
            caveat=SEVERAL_POINTS,
            converged=not others,
        )


def _warn_of_no_scouts(state: LimitState) -> None:
    state.job.log.warn(
        "The budget left too few runs to look for other failure regions. Use auto, which needs far fewer.",
        caveat="other failure regions were not looked for",
        converged=False,
    )


def second_opinion(state: LimitState, t: Array) -> Probability | None:
    """A rough estimate from wide draws and the design points that they lead to, whatever the margin's slope says."""
    margin, rng = state.at(t), state.job.rng
    try:
        points = with_scouted(margin, state.space.dimension, [], rng)
        return next(weigh_failures(margin, around(points), 2**10, rng)) if points else None
    except BudgetSpent:
        _warn_of_no_scouts(state)
        return None


def approximate(state: LimitState, spec: Reliability) -> tuple[Array, float]:
    """The most extreme θ for the approximation, and the probability there."""
    job, starts, name = state.job, spec.options.starts or 1, spec.method.upper()
    job.log.warn(
        f"{name} approximates the limit state around one point, and its error is unknown: it can be far off. "
        "Use auto for a result to rely on.",
        caveat=f"{name} is only an approximation",
    )

    def probability(t: Array, point: DesignPoint) -> float | None:
        if spec.method == "form":
            return float(ndtr(-point.beta))
        return second_order(point, curvatures(state.at(t), point), spec.options.formula)

    def shortfall(t: Array) -> Array:
        points = design_points(state.at(t), state.space.dimension, starts, np.random.default_rng(job.seed))
        pf = (probability(t, points[0]) or ndtr(-points[0].beta)) if points else np.nan
        return np.array(-state.sign * np.log(np.maximum(pf, 1e-300)))

    t = state.space.centre
    if t.size:
        search = UnknownSearch(shortfall, t.size, tolerance=1e-3)
        search.explore()
        t = search.best()
    points = found_points(state, t, starts, scouting=False)
    warn_of_others(state, points, name)
    if len(points) == 1 and state.condition and (modes := state.condition.alternatives()):
        job.log.warn(
            f"The condition joins {len(modes)} ways to fail, and {name} keeps to one, which need not be the likeliest. "
            "Use auto or importance.",
            caveat=ONE_MODE,
        )
    if (pf := probability(t, points[0])) is None:
        job.log.warn(
            "The limit state bends too strongly for SORM's formula, so this is FORM's value. Use auto.",
            caveat="SORM does not apply here",
            converged=False,
        )
    return t, float(ndtr(-points[0].beta)) if pf is None else pf
