"""A large Monte Carlo count in blocks, each a piece with a seed of its own.

The blocks follow from the study alone, so the numbers do not depend on who computes them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from analyses.context import Estimate
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.reliability.estimate import Probability
from analyses.reliability.estimators import has_fixed_size
from analyses.reliability.limit_state import LimitState
from analyses.reliability.monte_carlo import tallies
from analyses.reliability.spec import Reliability
from analyses.results import Bound
from analyses.search.boxes import LOWER

LARGEST_WHOLE = 10**7  # draws
SLOW_BLOCK = 2**28
"""So many scores are worth another worker's start, however cheap the model."""
_FEWEST, _MOST = 4, 64


def block_sizes(spec: Reliability, dimension: int) -> list[int]:
    """Empty for a small sample, and for one that stops at an accuracy."""
    total = spec.options.samples or 0
    if spec.method not in ("monte_carlo", "interval_monte_carlo") or not has_fixed_size(spec) or total <= LARGEST_WHOLE:
        return []
    count = min(max(total * dimension // SLOW_BLOCK, _FEWEST), _MOST)
    return [(total + index) // count for index in range(count)]


def has_slow_blocks(spec: Reliability, dimension: int) -> bool:
    return any(size * dimension >= SLOW_BLOCK for size in block_sizes(spec, dimension))


def count_in_blocks(
    state: LimitState, t: Array, spec: Reliability, stage: str, drawn_as: Bound | None, until: float
) -> Iterator[tuple[int, Probability]]:
    """The model runs and the estimate as they grew: within the first block, and after each of the others."""
    job, runs, hits, draws = state.job, state.job.log.model_runs, 0, 0
    shared = {
        "failure": spec.failure,
        "bound": "upper" if state.sign == LOWER else "lower",
        "t": t.tolist(),
        "lessons": state.search.lessons(),
        "stage": stage,
        "drawn_as": drawn_as,
    }
    sizes = block_sizes(spec, state.space.dimension)
    arguments = [shared | {"size": size, "first": not index} for index, size in enumerate(sizes)]
    for steps in job.map(count_block, arguments, until):
        for spent, failed, done in steps:
            yield runs + spent, Probability.counted(hits + failed, draws + done)
        runs, hits, draws = runs + spent, hits + failed, draws + done


def count_block(
    job: Job,
    *,
    failure: str,
    bound: Bound,
    t: list[float],
    lessons: dict[str, Any],
    stage: str,
    drawn_as: Bound | None,
    size: int,
    first: bool,
) -> list[list[int]]:
    """Model runs, failures and draws. Only the first block knows the estimate so far, so it alone is plotted."""
    state, steps = LimitState(job, failure, bound), []
    state.search.learn(lessons)
    for hits, draws in tallies(
        state.at(np.array(t)), lambda count: state.random_draws(count).u, size, state.space.affordable(size)
    ):
        steps.append([job.log.model_runs, hits, draws])
        found = Probability.counted(hits, draws)
        live = Estimate(field="pf", bound=drawn_as, value=found.value, error=found.error)
        job.report(stage, draws / size, live if first else None)
    return steps if first else steps[-1:]
