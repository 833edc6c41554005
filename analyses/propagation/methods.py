"""Each method of propagation is a choice of draws, and of the θ at which to evaluate them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analyses.errors import invalid
from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.propagation.pool import search_pool
from analyses.propagation.spread import REPLICATES, Asked
from analyses.question import AROUND_RANDOM, SamplingOptions
from analyses.search.boxes import LOWER, UPPER
from analyses.search.cells import enumerated, sliced
from analyses.search.problem import Problem

_MOST_DRAWS, _FEWEST_RUNS = 2**24, 3 * REPLICATES
_EVEN_TOGETHER = 8


@dataclass(frozen=True, slots=True)
class Plan:
    draws: Draws
    thetas: list[Array]
    shaping: Sequence[Array] = ()
    """Further θ that only shape the envelope."""
    has_error: bool = True


def _direct(problem: Problem, options: SamplingOptions, asked: Asked) -> Plan:
    if cells := enumerated(problem.space):
        return _searched(problem, cells, options, asked)
    each = -(-_size(problem, options, 2**17) // REPLICATES)
    u = np.empty((problem.space.dimension, REPLICATES * each))
    for part in np.split(u, REPLICATES, axis=1):
        part[:] = sobol_scores(each, len(u), problem.job.rng)
    return _searched(problem, Draws(u), options, asked)


def within_budget(problem: Problem, method: str, budget: int) -> Plan:
    """For precise inputs with a field, which no surrogate follows well. The parts of one Sobol' sequence complement
    one another, so their scatter overstates the error of the whole."""
    if budget < _FEWEST_RUNS:
        raise invalid(f"With a field the model itself is sampled, which takes at least {_FEWEST_RUNS} runs.", "budget")
    count = min(budget, _most_draws(problem), 2**20) // REPLICATES * REPLICATES
    if method == "monte_carlo":
        return Plan(problem.random_draws(count), [problem.space.centre])
    u = sobol_scores(count, problem.space.dimension, problem.job.rng)
    # Far down the rows, two scores can line up alike in every part, and no scatter would show that error. Shuffled,
    # each row stays evenly spread. So does each stretch that doubles the sequence, which a larger budget then extends.
    for stretch in np.split(u[_EVEN_TOGETHER:], 2 ** np.arange(4, count.bit_length()), axis=1):
        stretch[:] = problem.job.rng.permuted(stretch, axis=1)
    return Plan(Draws(u), [problem.space.centre])


def _interval_monte_carlo(problem: Problem, options: SamplingOptions, asked: Asked) -> Plan:
    return _searched(problem, problem.random_draws(_size(problem, options, 100_000)), options, asked)


def _monte_carlo(problem: Problem, options: SamplingOptions, asked: Asked) -> Plan:
    if names := problem.space.box_inputs:
        raise invalid(f"monte_carlo draws numbers, and {names[0]} gives intervals. Use interval_monte_carlo.", "method")
    return _interval_monte_carlo(problem, options, asked)


def _slicing(problem: Problem, options: SamplingOptions, asked: Asked) -> Plan:
    cells, _ = sliced(problem.space, options.slices, options.tail, problem.job.log)
    problem.job.log.warn("Slicing rounds the bounds outwards, by an amount that is not estimated. auto is tighter.")
    return replace(_searched(problem, cells, options, asked), has_error=False)


def _nested_monte_carlo(problem: Problem, options: SamplingOptions, asked: Asked) -> Plan:
    draws = problem.random_draws(_size(problem, options, 20_000))
    problem.audit(draws, problem.space.centre, LOWER, UPPER)
    return Plan(draws, problem.sampled_unknowns(options.theta_samples), has_error=False)


def _evolution_strategy(problem: Problem, options: SamplingOptions, asked: Asked) -> Plan:
    name = problem.space.random[0]
    raise invalid(f"evolution_strategy finds a range, and {name} is random. {AROUND_RANDOM}", "method")


def _most_draws(problem: Problem) -> int:
    return min(_MOST_DRAWS, 4 * problem.space.affordable(_MOST_DRAWS))


def _size(problem: Problem, options: SamplingOptions, default: int) -> int:
    if (options.samples or 0) > (most := _most_draws(problem)):
        raise invalid(f"Propagation keeps all its draws in memory: at most {most:,}.", "options", "samples")
    return options.samples or problem.space.affordable(default)


def _search_draws(problem: Problem, asked: Asked) -> Draws:
    """Apart from the final draws, since an optimised estimate is biased outwards. Far quantiles need more."""
    rarest = min([0.5, *asked.probabilities, *(1 - asked.probabilities)])
    least = max(2**9, (2**10 if problem.search.searched else 2**12) // problem.thrift)
    count = 2 ** int(np.ceil(np.log2(np.clip(40 / rarest, least, 2**15))))
    return Draws(sobol_scores(problem.space.affordable(count), problem.space.dimension, problem.job.rng))


def _searched(problem: Problem, draws: Draws, options: SamplingOptions, asked: Asked) -> Plan:
    problem.audit(draws, problem.space.centre, LOWER, UPPER)
    guiding = _search_draws(problem, asked) if draws.weights is None else draws
    return Plan(draws, *search_pool(problem, guiding, asked, options))


METHODS: dict[str, Callable[[Problem, SamplingOptions, Asked], Plan]] = {
    "direct": _direct,
    "monte_carlo": _monte_carlo,
    "interval_monte_carlo": _interval_monte_carlo,
    "nested_monte_carlo": _nested_monte_carlo,
    "slicing": _slicing,
    "evolution_strategy": _evolution_strategy,
}
