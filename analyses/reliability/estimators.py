"""Each sampling method as a stream of ever better estimates at one θ, and when to stop reading it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from analyses.errors import invalid
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.reliability import importance, lines, subset
from analyses.reliability.approximations import around_all, found_points, warn_of_others
from analyses.reliability.estimate import RAREST, Probability
from analyses.reliability.fixed_levels import fixed_levels
from analyses.reliability.importance import Survey
from analyses.reliability.limit_state import LimitState
from analyses.reliability.monte_carlo import count_failures
from analyses.reliability.spec import Reliability

MOST_WEIGHTED_DRAWS = 2**22
_MOST_PLAIN_SCORES = 10**9
_MOST_REPEATS, _LARGEST_LEVEL = 400, 10**6
_FEWEST_BATCHES = {"auto": 4, "direct": 4, "importance": 5, "line": 4, "directional": 2}
"""A short sample can miss a side lobe while its own error looks small."""


def settle(
    state: LimitState, t: Array, spec: Reliability, survey: Survey | None, heard: Callable[[Probability], None]
) -> None:
    """Sample until the estimate is good enough. The draws are fresh: a search's own estimate is biased outwards."""
    for count, estimate in enumerate(_estimates(state, t, spec, survey), start=1):
        heard(estimate)
        if (
            not has_fixed_size(spec)
            and estimate.cov <= spec.options.cov
            and count >= _FEWEST_BATCHES.get(spec.method, 1)
        ):
            return


def has_fixed_size(spec: Reliability) -> bool:
    sized = spec.options.samples is not None and "cov" not in spec.options.model_fields_set
    return sized or spec.method in ("interval_monte_carlo", "nested_monte_carlo", "subset_fixed_levels")


def _estimates(state: LimitState, t: Array, spec: Reliability, survey: Survey | None) -> Iterator[Probability]:
    margin, dimension, rng, options = state.at(t), state.space.dimension, state.job.rng, spec.options
    samples, left = options.samples, state.job.log.runs_left

    count_up_to = partial(count_failures, margin, most=state.space.affordable(MOST_WEIGHTED_DRAWS))

    def plain(count: int) -> Array:
        return state.random_draws(count).u

    def by_subsets() -> Iterator[Probability]:
        repeats = subset.FEWEST_REPEATS if has_fixed_size(spec) else _MOST_REPEATS
        largest = state.space.affordable(_LARGEST_LEVEL)
        if (size := samples or int(np.clip(left / (8 * subset.FEWEST_REPEATS), 50, min(largest, 10_000)))) > largest:
            raise invalid(f"A level is kept in memory: at most {largest:,}.", "options", "samples")
        return subset.repeated(margin, dimension, size, options.level_probability, repeats, rng, state.note_levels)

    match spec.method:
        case "interval_monte_carlo":
            yield from count_up_to(plain, int(min(samples or 100_000, left)))
        case "monte_carlo":
            most = _MOST_PLAIN_SCORES // dimension
            hopeless = survey is not None and survey.estimate.value * most < 1
            yield from count_up_to(plain, int(min(samples or (10**6 if hopeless else most), left)))
        case "subset":
            yield from by_subsets()
        case "subset_fixed_levels":
            yield fixed_levels(state, options, left, t)
        case "directional":
            yield from lines.along_rays(margin, dimension, samples or 10**6, rng, int(min(1000, left // 50 + 1)))
        case "line":
            points = found_points(state, t, options.starts or 1, scouting=True)
            warn_of_others(state, points, "line")
            aside = sum(ndtr(-point.beta) for point in points[1:] if point.beta > 0)  # the lines may never meet these
            for found in lines.along_lines(margin, points[0], samples or 10**5, rng, int(min(125, left // 50 + 1))):
                yield replace(found, error=(found.error[0], min(1.0, found.error[1] + float(aside))))
        case "importance":
            proposal = around_all(state, t, options.starts or 1)
            total = int(min(samples or MOST_WEIGHTED_DRAWS, state.job.log.runs_left))
            yield from importance.weigh_failures(margin, proposal, total, rng, 2**11)
        case _:
            survey = survey or importance.survey(margin, dimension, rng)
            yield from _direct(state, t, spec, survey, by_subsets)


def _direct(
    state: LimitState, t: Array, spec: Reliability, survey: Survey, by_subsets: Callable[[], Iterator[Probability]]
) -> Iterator[Probability]:
    margin, rng, samples = state.at(t), state.job.rng, spec.options.samples
    if not survey.estimate.value:
        yield survey.estimate
    elif survey.estimate.value >= importance.COMMON:
        draw = partial(sobol_scores, dimension=state.space.dimension, rng=rng)
        yield from count_failures(margin, draw, samples or 2**24, state.space.affordable(MOST_WEIGHTED_DRAWS))
    else:
        total = samples or MOST_WEIGHTED_DRAWS
        size = importance.BATCH // state.thrift
        for batch, estimate in enumerate(importance.weigh_failures(margin, survey.proposal, total, rng, size), start=1):
            needed = batch * size * (estimate.cov / max(spec.options.cov, 0.02)) ** 2
            if not samples and batch >= 4 and needed > 4 * total:  # no mixture follows these failure regions
                yield from by_subsets() if survey.estimate.value > RAREST else [Probability.unseen(RAREST)]
                return
            yield estimate
