"""One bound of the failure probability, by each method. The two bounds are independent pieces of work."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from analyses.context import Estimate
from analyses.errors import invalid
from analyses.inputs.space import Boxes, Draws
from analyses.job import Job
from analyses.log import UNDEFINED
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical
from analyses.numerics.minimise import Effort
from analyses.numerics.scores import sobol_scores
from analyses.reliability import importance, subset
from analyses.reliability.credible import credible_pf
from analyses.reliability.curves import margin_curve
from analyses.reliability.estimate import RAREST, Probability
from analyses.reliability.limit_state import LimitState
from analyses.reliability.monte_carlo import count_failures
from analyses.reliability.spec import Reliability
from analyses.reliability.worst_case import WorstCase
from analyses.results import Attained, Bound, Curve, Pair, Record
from analyses.search.boxes import LOWER, enough_for
from analyses.search.cells import enumerated, sliced
from analyses.search.deep import search_deeply
from analyses.search.hints import opened
from analyses.search.unknowns import UnknownSearch

_FEWEST_DRAWS = 2**17
_MOST_WEIGHTED_DRAWS = 2**22
_MOST_PLAIN_SCORES = 10**9
_MOST_REPEATS, _LARGEST_LEVEL = 400, 10**6


class Side(Record):
    pf: float
    error: Pair
    attained_at: Attained
    curve: Curve
    history: list[tuple[int, float, Pair]] = []
    """Model runs, estimate and error."""
    credible: Pair | None = None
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
    state.audit(cells, state.space.centre, state.sign)
    search = UnknownSearch(partial(state.shortfalls, cells), len(state.space.unknowns), tolerance=1e-3)
    search.explore(hints=state.hints(cells, state.sign))
    t = search.best()
    state.audit(cells, t, state.sign)
    margins = Empirical(state.margins(cells, t), cells.weights)
    pf = float(margins.cdf(0))
    if state.job.log.failed_runs and state.undefined_share(cells, t):
        state.job.log.add_caveat(UNDEFINED)
    curve = margin_curve(state, cells, t, pf) if t.size else margins.curve()
    state.check_failure_domain(cells, t)
    error = pf, pf
    if cells.u_high is None and state.response.formula:
        pf, error = _proven(state, cells, t)
    return Side(pf=pf, error=error, attained_at=state.space.attained(t), curve=curve)


def _proven(state: LimitState, cells: Draws, t: Array) -> tuple[float, Pair]:
    """Nothing is sampled here, so the error is the mass of the boxes that interval arithmetic leaves in doubt."""
    enough = enough_for(state.sign, 0.0)

    def masses(boxes: Boxes) -> tuple[float, float]:
        found = search_deeply(state.response, boxes, cells.count, state.sign, Effort(), enough)
        reached = (found.value <= enough) | found.failed
        surely, possibly = reached, reached | (found.limit <= enough)
        least, most = (surely, possibly) if state.sign == LOWER else (~possibly, ~surely)
        return float(np.average(least, weights=cells.weights)), float(np.average(most, weights=cells.weights))

    least, most = masses(state.space.boxes(cells, t))
    if state.sign == LOWER and not least and t.size:  # no failure at this θ proves nothing about the others
        most = masses(opened(state.space, cells))[1]
    return least if state.sign == LOWER else most, (least, most)


def _sampled(state: LimitState, spec: Reliability, stage: str, bound: Bound | None) -> Side:
    job, options, history, slack = state.job, spec.options, [], 0.0

    def record(step: str, fraction: float, estimate: Probability) -> None:
        history.append((job.log.model_runs, estimate.value, estimate.error))
        live = Estimate(field="pf", bound=bound, value=estimate.value, error=estimate.error)
        job.report(f"{stage}: {step}", fraction, live)

    if spec.method == "nested_monte_carlo":
        t, curve_draws, estimate = _nested(state, spec)
        record("counting", 0.9, estimate)
    else:
        job.report(f"{stage}: looking for failure", 0)
        case = WorstCase(state, lambda fraction, found: record("searching", 0.7 * fraction, found))
        t, slack, rough = case.t, case.slack, case.survey().estimate
        fewest = _FEWEST_DRAWS // importance.BATCH if spec.method in ("auto", "direct") else 1
        for count, estimate in enumerate(_estimates(state, case, spec), start=1):
            record("estimating", 0.7 + 0.2 * (options.cov / max(estimate.cov, options.cov)) ** 2, estimate)
            if not _has_fixed_size(spec) and estimate.cov <= options.cov and count >= fewest:
                break
        if rough.error[0] > 2 * estimate.error[1]:
            job.log.warn(
                f"{stage}: a wider search put it near {rough.value:.1e}, so the final sample has missed a failure "
                "region. Compare with another method, or another seed.",
                caveat="a failure region was missed",
                converged=False,
            )
        curve_draws = case.coverage().bridge().weighted_draws(2**13 if t.size else 2**15, job.rng)
    if estimate.value and estimate.cov > (0.3 if _has_fixed_size(spec) else 1.5 * options.cov):
        job.log.warn(
            f"{stage}: sampling ended with a coefficient of variation of {estimate.cov:.0%}. "
            + ("Raise the option samples." if spec.method in ("auto", "direct") else "Use auto, or more samples."),
            caveat="the sampling error is large",
            converged=False,
        )
    job.report(f"{stage}: drawing the margin", 0.9)
    if job.log.failed_runs and state.undefined_share(curve_draws, t) > 0.01 * estimate.value:
        job.log.add_caveat(UNDEFINED)
    state.check_failure_domain(curve_draws, t)
    low, high = estimate.error
    return Side(
        pf=estimate.value,
        error=(low, min(1, high * np.exp(slack))) if state.sign == LOWER else (low * np.exp(-slack), high),
        attained_at=state.space.attained(t),
        curve=margin_curve(state, curve_draws, t, estimate.value),
        history=history,
        credible=credible_pf(state, t, spec.confidence) if state.space.latents else None,
    )


def _has_fixed_size(spec: Reliability) -> bool:
    sized = spec.options.samples is not None and "cov" not in spec.options.model_fields_set
    return sized or spec.method in ("interval_monte_carlo", "nested_monte_carlo")


def _estimates(state: LimitState, case: WorstCase, spec: Reliability) -> Iterator[Probability]:
    """Ever better estimates at the worst θ, from fresh draws: the search's own estimate is biased outwards."""
    margin, dimension, rng = state.at(case.t), state.space.dimension, state.job.rng
    samples, survey = spec.options.samples, case.survey()

    def plain(count: int) -> Array:
        return state.random_draws(count).u

    def by_subsets() -> Iterator[Probability]:
        repeats = subset.FEWEST_REPEATS if _has_fixed_size(spec) else _MOST_REPEATS
        if (size := samples or 10_000) > _LARGEST_LEVEL:
            raise invalid(f"A level is kept in memory: at most {_LARGEST_LEVEL:,}.", "options", "samples")
        return subset.repeated(margin, dimension, size, spec.options.level_probability, repeats, rng)

    if spec.method == "interval_monte_carlo":
        yield from count_failures(margin, plain, samples or 100_000)
    elif spec.method == "monte_carlo":
        most = _MOST_PLAIN_SCORES // dimension
        yield from count_failures(margin, plain, samples or (most if survey.estimate.value * most > 1 else 10**6))
    elif spec.method == "subset":
        yield from by_subsets()
    elif not survey.estimate.value:
        yield survey.estimate
    elif survey.estimate.value >= importance.COMMON:
        yield from count_failures(margin, partial(sobol_scores, dimension=dimension, rng=rng), samples or 2**24)
    else:
        total = samples or _MOST_WEIGHTED_DRAWS
        for batch, estimate in enumerate(importance.weigh_failures(margin, survey.proposal, total, rng), start=1):
            needed = batch * importance.BATCH * (estimate.cov / max(spec.options.cov, 0.02)) ** 2
            if not samples and batch >= 4 and needed > 4 * total:  # no mixture follows these failure regions
                yield from by_subsets() if survey.estimate.value > RAREST else [Probability.unseen(RAREST)]
                return
            yield estimate


def _nested(state: LimitState, spec: Reliability) -> tuple[Array, Draws, Probability]:
    """The most extreme of some sampled θ. Both bounds see the same θ and the same draws."""
    count = spec.options.samples or 100_000
    if count > _MOST_WEIGHTED_DRAWS:
        raise invalid(f"Nested Monte Carlo keeps its draws: at most {_MOST_WEIGHTED_DRAWS:,}.", "options", "samples")
    state.job.rng = np.random.default_rng(state.job.seed)
    thetas, draws = state.sampled_unknowns(spec.options.theta_samples), state.random_draws(count)
    state.audit(draws, state.space.centre, state.sign)
    hits = np.array([np.count_nonzero(state.margins(draws, t, 0.0) <= 0) for t in thetas])
    best = (state.sign * hits).argmax()
    return thetas[best], Draws(draws.u[:, : 2**13]), Probability.counted(int(hits[best]), count)
