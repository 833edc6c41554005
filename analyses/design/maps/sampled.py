"""A map from the sequential sampler. The unknowns are further sides of its cube, and are searched on the fitted map."""

from collections.abc import Callable
from functools import partial

import numpy as np

from analyses.design.box import DesignBox, DesignProblem
from analyses.design.maps.contours import Contours
from analyses.design.maps.estimates import margin_of
from analyses.design.maps.result import Stage, Weight
from analyses.design.maps.sampler import FEWEST, Sampler, Step, common_threshold
from analyses.design.maps.spec import DesignMap
from analyses.design.maps.staged import Staged
from analyses.design.maps.surface import FARTHEST, LOW, VALUE, Reading, Scores, Surface, in_order
from analyses.errors import AnalysisError, invalid
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.log import UNDEFINED
from analyses.models.margin import Condition
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95
from analyses.reliability.limit_state import LimitState
from analyses.results import Bound

_USUAL, _MOST = 100_000, 400_000  # runs
_FOR_CONTOURS = 3000
_WIDENING = 2.0  # in β, for each side of the box that a design lies beyond the samples
_SHOWN = 150
_THETAS = (0.0, 1.0, 0.25, 0.5, 0.75)

Bands = Callable[[Array], Array]


def sample(job: Job, spec: DesignMap, budget: int | None) -> Surface:
    box, spent = DesignBox(job.inputs), job.log.model_runs
    node = margin_of(job, spec.failure, box, int(np.clip((budget or _USUAL) // 200, 2, 64)))
    problem = DesignProblem(job, node, box)
    runs = min(budget - (job.log.model_runs - spent), _MOST) if budget else 40 * (spec.options.samples or 0) or _USUAL
    if runs < FEWEST:
        raise invalid("Scaling so many comparisons leaves too few runs for the sampler. Raise this.", "budget")
    bounds: list[Bound] = ["lower", "upper"] if problem.space.box_inputs else ["upper"]
    campaigns = [_campaign(problem, LimitState(problem.job, node, bound), spec, runs) for bound in bounds]
    (lower, _), (upper, steps) = campaigns[0], campaigns[-1]
    if undefined := bool(job.log.failed_runs):  # they counted as failures; to count them as safe too takes more runs
        job.log.add_caveat(UNDEFINED)

    def widened(fitted: Staged | Contours, cube: Array) -> Array:
        gap = fitted.gap(cube) if isinstance(fitted, Staged) else np.zeros(cube.shape[1])
        return np.asarray(fitted(cube) + np.outer([0, -_WIDENING, _WIDENING], gap))

    def over_unknowns(low: Bands, high: Bands, x: Array) -> Array:
        most = high(_extreme(high, problem, x, 1))
        bands = np.array([most if problem.is_precise else low(_extreme(low, problem, x, -1)), most])
        if undefined:
            bands[0, [VALUE, LOW]] = -np.inf
        return in_order(bands)

    def scores(x: Array) -> Array:
        return np.clip(over_unknowns(partial(widened, lower), partial(widened, upper), x), -FARTHEST, FARTHEST)

    def read(x: Array) -> Reading:
        gap = upper.gap(_extreme(upper, problem, x[:, None], 1))[0]
        bands = scores(x[:, None])[..., 0]
        return Reading(np.where((bands > -FARTHEST) | [False, False, True], bands, -np.inf), bool(gap > 0))

    stages: list[tuple[Stage, Scores | None]] = []
    for count, step in enumerate(steps, 1):
        milder = None
        if isinstance(upper, Staged) and count < len(steps) and lower is upper:
            reaching = partial(upper.reaching, count)
            milder = partial(over_unknowns, reaching, reaching)
        stages.append((_stage(problem, spec, step, upper, count - 1), milder))
    mean = upper.mean if isinstance(upper, Staged) and problem.is_precise and not undefined else None
    method = upper.method if isinstance(upper, Staged) else "subset"
    return Surface(method, scores, read, None if mean is None else np.array([mean, mean]), stages)


def _campaign(
    problem: DesignProblem, state: LimitState, spec: DesignMap, runs: int
) -> tuple[Staged | Contours, list[Step]]:
    job, size, options, start = problem.job, problem.box.size, spec.options, problem.job.fraction

    def margin(cube: Array, u: Array) -> Array:
        job.report("Sampling designs and inputs", start + (0.8 - start) * (1 - sampler.left / runs))
        return state.margins(Draws(u), problem.t(cube[:size], cube[size:]))

    sampler = Sampler(margin, size + problem.unknowns, problem.space.dimension, runs, job.rng)
    follows = spec.method == "subset" or (spec.method == "auto" and runs >= _FOR_CONTOURS)
    if problem.space.box_inputs:
        state.audit(problem.random_draws(256), problem.t(problem.box.start, problem.centre), state.sign)
    first = sampler.first(options.samples or max(FEWEST, runs // (8 if follows else 4)))
    defined = first.margins[np.isfinite(first.margins)]
    if defined.size < first.roots.size / 2:
        raise AnalysisError(f"Most runs gave no finite number; for one, {job.log.failure_cause}. Correct the model.")
    if follows and np.unique(defined).size < 0.95 * defined.size:
        if spec.method == "subset":
            raise AnalysisError("Many runs gave the very same value, which subset cannot follow. Use auto.")
        follows = False
    if follows:
        floor = min(1e-6, (spec.target or 1) / 10)
        contours = Contours(len(first.cube), options.stage_probability or 0.2, floor, job.rng)
        contours.conclude(steps := sampler.follow(first, contours.rule, options.samples))
        return contours, steps
    steps = sampler.follow(first, partial(common_threshold, options.stage_probability or 0.1), options.samples)
    job.report("Fitting the map", 0.8)
    staged = Staged(steps, spec.method, job.rng, anisotropic=options.anisotropic)
    _warn(job, staged)
    return staged, staged.steps


def _warn(job: Job, staged: Staged) -> None:
    if staged.hits < 10:
        seen = f"only {staged.hits} of the designs that were tried" if staged.hits else "no design that was tried"
        job.log.warn(
            f"The event was seen at {seen}, so the map says little more than how large its probability can be. "
            "Raise the budget, and use an output that goes on changing on the way to the event.",
            caveat="the event was hardly seen" if staged.hits else "the event was never seen",
            converged=False,
        )
    if staged.is_too_stiff:
        job.log.warn(
            f"The samples show a map that bends more than {staged.method} can follow. Use kernel_probit or auto.",
            caveat="the method cannot follow this map",
            converged=False,
        )


def _extreme(bands: Bands, problem: DesignProblem, x: Array, way: int) -> Array:
    """The points of the cube at these designs where the estimate is greatest (`way` +1) or least."""
    cube = np.vstack([x, np.full((problem.unknowns, x.shape[1]), 0.5)])
    for row in range(len(x), len(cube)):
        values = []
        for cube[row] in _THETAS:
            values.append(way * bands(cube)[VALUE])
        cube[row] = np.take(_THETAS, np.argmax(values, axis=0))
    return cube


def _stage(problem: DesignProblem, spec: DesignMap, step: Step, fitted: Staged | Contours, index: int) -> Stage:
    box, inside, cube = problem.box, step.inside, step.population.cube
    limit, sign = Condition(problem.job.model, spec.failure).limit()
    designs = [box.design(x) for x in problem.job.rng.permutation(cube[: box.size, inside].T)[:_SHOWN]]
    weights = {}
    if isinstance(fitted, Staged) and fitted.method == "probit":
        plane = fitted.planes[index]
        for row, name in enumerate(box.names, 1):
            mean, reach = float(plane.weights[row]), Z95 * float(plane.covariance[row, row]) ** 0.5
            weights[name] = Weight(mean=mean, interval=(mean - reach, mean + reach))
    return Stage(
        threshold=limit + sign * float(step.threshold(np.full((len(cube), 1), 0.5))[0]),
        share=float(inside.mean()),
        samples=inside.size,
        weights=weights,
        designs={name: [design[name] for design in designs] for name in box.names},
    )
