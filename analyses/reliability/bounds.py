"""One bound of the failure probability, by each method. The two bounds are independent pieces of work."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from analyses.context import Estimate
from analyses.errors import invalid
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical
from analyses.numerics.scores import sobol_scores
from analyses.reliability import importance, subset
from analyses.reliability.curves import margin_curve
from analyses.reliability.estimate import Probability
from analyses.reliability.limit_state import LimitState
from analyses.reliability.monte_carlo import count_failures
from analyses.reliability.spec import Reliability
from analyses.reliability.worst_case import WorstCase, worst_case
from analyses.results import Attained, Bound, Curve, Pair, Record
from analyses.search.cells import enumerated, sliced
from analyses.search.unknowns import UnknownSearch

_FEWEST_DRAWS = 2**17
_MOST_WEIGHTED_DRAWS = 2**22
_MOST_PLAIN_SCORES = 10**9
_MOST_REPEATS = 400


class Side(Record):
    pf: float
    error: Pair
    attained_at: Attained
    curve: Curve
    history: list[tuple[int, float, Pair]] = []
    """Model runs, estimate and error."""
    cut_off: float = 0.0
    """The probability that slicing left out."""


def find_bound(job: Job, question: dict[str, Any], bound: Bound, both: bool) -> dict[str, Any]:
    """With `both`, the inputs are precise, and this bound stands for the other too."""
    spec = Reliability.model_validate(question)
    state = LimitState(job, spec.failure, bound)
    stage = "Failure probability" if both else f"{bound.capitalize()} bound"
    job.report(stage, 0)
    if spec.method == "slicing":
        cells, cut_off = sliced(state.space, spec.options.slices, spec.options.tail, job.log)
        side = _over_cells(state, cells).model_copy(update={"cut_off": cut_off})
    elif spec.method in ("auto", "direct") and (focal := enumerated(state.space)):
        side = _over_cells(state, focal)
    else:
        side = _sampled(state, spec, stage, None if both else bound)
    return side.model_dump(mode="json")


def _over_cells(state: LimitState, cells: Draws) -> Side:
    assert cells.weights is not None
    state.audit(cells, state.space.centre, state.sign)
    search = UnknownSearch(lambda t: np.array(state.shortfall(cells, t)), len(state.space.unknowns))
    search.explore()
    t = search.best()
    margins = Empirical(state.margins(cells, t), cells.weights)
    pf = float(margins.cdf(0))
    curve = margin_curve(state, cells, t, pf) if t.size else margins.curve()
    return Side(pf=pf, error=(pf, pf), attained_at=state.space.attained(t), curve=curve)


def _sampled(state: LimitState, spec: Reliability, stage: str, bound: Bound | None) -> Side:
    job, options, history = state.job, spec.options, []
    if spec.method == "nested_monte_carlo":
        t, curve_draws, estimates = _nested(state, spec)
    else:
        case = worst_case(state, stage)
        t, estimates = case.t, _estimates(state, case, spec)
        curve_draws = case.coverage.bridge().weighted_draws(2**13 if t.size else 2**15, job.rng)
    sized = spec.method in ("interval_monte_carlo", "nested_monte_carlo") or (
        options.samples is not None and "cov" not in options.model_fields_set
    )
    runs_before = job.log.model_runs
    fewest = _FEWEST_DRAWS if spec.method in ("auto", "direct") else 0
    for count, estimate in enumerate(estimates, start=1):
        history.append((job.log.model_runs, estimate.value, estimate.error))
        live = Estimate(field="pf", bound=bound, value=estimate.value, error=estimate.error)
        job.report(f"{stage}: estimating", 0.7 + 0.2 * min(1, (options.cov / (estimate.cov or options.cov)) ** 2), live)
        if not sized and estimate.cov <= options.cov and job.log.model_runs - runs_before >= fewest and count > 1:
            break
    if estimate.value and estimate.cov > (0.3 if sized else 1.5 * options.cov):
        job.log.warn(
            f"{stage}: sampling ended with a coefficient of variation of {estimate.cov:.0%}. "
            + ("Raise the option samples." if spec.method in ("auto", "direct") else "Use auto, or more samples."),
            caveat="the sampling error is large",
            converged=False,
        )
    if spec.method == "subset" and case.survey.pf > 2 * estimate.error[1]:
        job.log.warn(
            f"{stage}: a wider search puts it near {case.survey.pf:.1e}, so subset simulation has missed a failure "
            "region. Use auto.",
            caveat="a failure region was missed",
            converged=False,
        )
    job.report(f"{stage}: drawing the margin", 0.9)
    return Side(
        pf=estimate.value,
        error=estimate.error,
        attained_at=state.space.attained(t),
        curve=margin_curve(state, curve_draws, t, estimate.value),
        history=history,
    )


def _estimates(state: LimitState, case: WorstCase, spec: Reliability) -> Iterator[Probability]:
    """Ever better estimates at the worst θ, from fresh draws: the search's own estimate is biased outwards."""
    margin, dimension, rng, options = state.at(case.t), state.space.dimension, state.job.rng, spec.options

    def plain(count: int) -> Array:
        return state.random_draws(count).u

    def by_subsets(size: int) -> Iterator[Probability]:
        fixed = options.samples is not None and "cov" not in options.model_fields_set
        repeats = subset.FEWEST_REPEATS if fixed else _MOST_REPEATS
        return subset.repeated(margin, dimension, size, options.level_probability, repeats, rng)

    if spec.method == "interval_monte_carlo":
        yield from count_failures(margin, plain, options.samples or 100_000)
    elif spec.method == "monte_carlo":
        hopeless = case.survey.pf * _MOST_PLAIN_SCORES / dimension < 1
        yield from count_failures(
            margin, plain, options.samples or (10**6 if hopeless else _MOST_PLAIN_SCORES // dimension)
        )
    elif spec.method == "subset":
        yield from by_subsets(options.samples or 10_000)
    elif not case.survey.pf:
        yield Probability.unseen(case.survey.limit)
    elif case.survey.pf >= importance.COMMON:
        yield from count_failures(margin, lambda n: sobol_scores(n, dimension, rng), options.samples or 2**24)
    else:
        total = options.samples or _MOST_WEIGHTED_DRAWS
        for batch, estimate in enumerate(importance.weigh_failures(margin, case.survey.proposal, total, rng), start=1):
            done = batch * importance.BATCH
            if not options.samples and batch >= 4 and done * (estimate.cov / max(options.cov, 0.02)) ** 2 > 4 * total:
                yield from by_subsets(10_000)  # no mixture follows these failure regions
                return
            yield estimate


def _nested(state: LimitState, spec: Reliability) -> tuple[Array, Draws, Iterator[Probability]]:
    """The most extreme of some sampled θ. Both bounds see the same θ and the same draws."""
    count = spec.options.samples or 100_000
    if count > _MOST_WEIGHTED_DRAWS:
        raise invalid(f"Nested Monte Carlo keeps its draws: at most {_MOST_WEIGHTED_DRAWS:,}.", "options", "samples")
    state.job.rng = np.random.default_rng(state.job.seed)
    thetas, draws = state.sampled_unknowns(spec.options.theta_samples), state.random_draws(count)
    state.audit(draws, state.space.centre, state.sign)
    hits = np.array([np.count_nonzero(state.margins(draws, t, 0.0) <= 0) for t in thetas])
    best = (state.sign * hits).argmax()
    return thetas[best], Draws(draws.u[:, : 2**13]), iter([Probability.counted(int(hits[best]), count)])
