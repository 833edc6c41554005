"""A quantile, however far out: the limit at which a failure probability equals its nearer tail."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.errors import invalid, under
from analyses.formula import Node
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.log import UNDEFINED
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95, Empirical, curve
from analyses.outer import goals
from analyses.outer.untied.chances import Chances
from analyses.outer.untied.pair import UntiedPair
from analyses.reliability import subset
from analyses.reliability.approximations import around_all
from analyses.reliability.limit_state import LimitState
from analyses.reliability.mixture import Mixture
from analyses.reliability.result import QuantileError, QuantileResult
from analyses.reliability.spec import Quantile, ReliabilityOptions
from analyses.reliability.worst_case import WorstCase
from analyses.results import Attained, Bound, Curve, Envelope, Pair, Record
from analyses.schema import Extended
from analyses.search.boxes import LOWER, UPPER
from analyses.search.cells import enumerated
from analyses.search.evolution import unknown_search, warn_if_unsettled
from analyses.search.problem import Problem

_MOST_DRAWS, _MOST_ROUNDS = 2**24, 10


class End(Record):
    value: Extended
    error: Pair
    attained_at: Attained
    curve: Curve


def check_quantile(spec: Quantile, model: Model) -> Node:
    with under("output"):
        return model.output(spec.output)


def tail_of(spec: Quantile) -> tuple[int, float]:
    """The sign that puts the nearer tail below, and that tail's probability."""
    return (1, spec.probability) if spec.probability <= 0.5 else (-1, 1 - spec.probability)


def beyond(output: Node, sign: int, limit: float) -> Node:
    """The margin of sign × output over a limit."""
    signed = output if sign > 0 else Node("negate", (output,))
    return Node("-", (signed, Node("number", value=limit)))


def find_quantile(job: Job, spec: Quantile) -> QuantileResult:
    problem = Problem(job, job.model.output(spec.output))
    problem.refuse_mostly_undefined()
    method, space = problem.method(spec.method), problem.space
    question = spec.model_dump(mode="json", exclude_unset=True)
    if not space.dimension:
        ends = [
            End(
                value=end.value,
                error=(end.value,) * 2,
                attained_at=end.attained_at,
                curve=Curve(x=[end.value] * 2, p=[0, 1]),
            )
            for end in problem.range()
        ]
    elif space.untied and method == "direct":
        pair = UntiedPair(problem, spec.options.samples)
        ends = [_over_all_copulas(pair, side, spec.probability) for side in (LOWER, UPPER)]
        pair.note_undefined()
    else:
        signs = [LOWER, UPPER] if space.unknowns or space.box_inputs else [LOWER]
        ends = list(map(End.model_validate, job.map(find_end, [{"question": question, "side": s} for s in signs])))
        if len(ends) == 1 and job.log.failed_runs:  # failed points count both ways
            ends += map(End.model_validate, job.map(find_end, [{"question": question, "side": UPPER}]))
    low, high = sorted([ends[0], ends[-1]], key=lambda end: end.value)
    if job.log.failed_runs and (low.value != high.value or not space.dimension):
        job.log.add_caveat(UNDEFINED)
    return QuantileResult(
        method=method,
        output=spec.output,
        unit=job.model.units.get(spec.output),
        probability=spec.probability,
        quantile=(low.value, high.value),
        error=QuantileError(quantile=(low.error, high.error)),
        attained_at={"quantile": (low.attained_at, high.attained_at)},
        envelope=Envelope(lower=high.curve, upper=low.curve),
        unknowns=space.ranges(),
    )


def _over_all_copulas(pair: UntiedPair, side: int, probability: float) -> End:
    end = (chances := Chances(pair, side)).bound(goals.Quantile(probability))
    z = np.linspace(min(ndtri(probability) - 0.3, -2.9), max(ndtri(probability) + 0.3, 2.9), 120)
    drawn, attained_at = curve(chances.quantiles([end.t], z), ndtr(z)), pair.space.attained(end.t)
    return End(value=end.value, error=end.error, attained_at=attained_at, curve=drawn)


def find_end(job: Job, question: dict[str, Any], side: int) -> dict[str, Any]:
    """The lower (`side` +1) or upper bound. Below, everything is in terms of sign × output, whose tail is the lower."""
    spec = Quantile.model_validate(question)
    (sign, tail), output = tail_of(spec), job.model.output(spec.output)
    bound: Bound = "upper" if side == sign else "lower"

    def state_at(limit: float) -> LimitState:
        return LimitState(job, beyond(output, sign, limit), bound)

    state = state_at(0.0)
    if spec.method in ("auto", "direct") and (cells := enumerated(state.space)):
        state.audit(cells, state.space.centre, state.sign)
        search = unknown_search(
            lambda t: state.sign * tail_value(state.margins(cells, t), cells.weights, tail, sign),
            state.space.centre.size,
            spec.options,
            job.rng,
        )
        search.explore(hints=state.hints(cells, state.sign))
        warn_if_unsettled(search, job.log)
        t, draws = search.best(), cells
        values = [float(tail_value(state.margins(cells, t), cells.weights, tail, sign))] * 3
    else:
        t, limit, case = _worst_theta(state, state_at, tail, spec.options)
        draws = (
            (case.coverage() if case else Mixture.centred(state.space.dimension))
            .bridge()
            .weighted_draws(2**14 // state.thrift, job.rng)
        )
        job.report("Estimating the quantile", 0.8)
        values = _estimate(state, t, spec, lambda: _proposal(state_at(limit), t, spec, case))
    state_at(values[1] if np.isfinite(values[1]) else 0.0).check_failure_domain(draws, t)
    low, value, high = (sign * np.array(values))[::sign].tolist()
    if np.isfinite(value) and not np.isfinite([low, high]).all():
        job.log.warn(
            "The quantile lies further out than the sample can resolve. Use auto, or more samples.",
            caveat="the quantile is beyond the sample",
            converged=False,
        )
    p = ndtr(np.linspace(ndtri(tail) - 0.3, 2.9, 120))
    x = sign * Empirical(state.margins(draws, t), draws.weights).quantile(p)
    drawn = curve(x, p) if sign > 0 else curve(x[::-1], 1 - p[::-1])
    return End(value=value, error=(low, high), attained_at=state.space.attained(t), curve=drawn).model_dump(mode="json")


def _worst_theta(
    state: LimitState, state_at: Callable[[float], LimitState], tail: float, options: ReliabilityOptions
) -> tuple[Array, float, WorstCase | None]:
    """The θ that is worst for a limit moves the quantile, which is the next limit, until that stays."""
    t, case, rng, dimension = state.space.centre, None, state.job.rng, state.space.dimension
    state.audit(state.random_draws(256), t, state.sign)
    limit = subset.level_at(state.at(t), dimension, 4000, 0.1, tail, rng)
    past_an_atom = False
    for _ in range(_MOST_ROUNDS):
        if not np.isfinite(limit):
            break
        case = WorstCase(state_at(limit), lambda fraction, _: state.job.report("Searching", 0.7 * fraction), options)
        t, found = case.t, case.survey().estimate.value
        state.audit(Draws(case.survey().proposal.draw(256, rng)), t, state.sign)
        if tail / 1.3 < found < 1.3 * tail or (past_an_atom and found < tail):
            break
        if tail / 30 < found:
            draws = case.coverage().bridge().weighted_draws(state.space.affordable(2**15), rng)
            moved = float(tail_value(state.margins(draws, t), draws.weights, tail, 1))
        else:
            moved = subset.level_at(state.at(t), dimension, 4000, 0.1, tail, rng)
        past_an_atom = moved >= limit and found > tail  # look strictly beyond it
        if moved == limit and not past_an_atom:
            break
        limit = float(np.nextafter(limit, -np.inf)) if past_an_atom else moved
    return t, limit, case


def _proposal(at_limit: LimitState, t: Array, spec: Quantile, case: WorstCase | None) -> Mixture:
    if case is None:
        return Mixture.centred(at_limit.space.dimension)
    if spec.method == "importance":
        return around_all(at_limit, t, spec.options.starts or 1)
    return Mixture.blend((4, case.survey().proposal), (1, case.survey().proposal.bridge()))


def _estimate(state: LimitState, t: Array, spec: Quantile, proposal: Callable[[], Mixture]) -> list[float]:
    """The quantile of the margin, between the ends of its 95 % interval."""
    (sign, tail), options, rng, dimension = tail_of(spec), spec.options, state.job.rng, state.space.dimension
    if spec.method == "subset":
        if (size := options.samples or 10_000) > 10**6:
            raise invalid("A level is kept in memory: at most 1,000,000.", "options", "samples")
        found = np.array(
            [subset.level_at(state.at(t), dimension, size, options.level_probability, tail, rng) for _ in range(20)]
        )
        found.sort()
        by_levels = [found[5], found[9], found[14]]  # a 96 % interval for the median of 20
        low, _, high = _estimate(
            state, t, spec.model_copy(update={"method": "direct", "options": ReliabilityOptions()}), proposal
        )
        if by_levels[0] - high > by_levels[2] - by_levels[0] + high - low:
            state.job.log.warn(
                "A wider search puts the quantile further out, so subset simulation has missed a region. Use auto.",
                caveat="a region of the tail was missed",
                converged=False,
            )
            by_levels[0] = low
        return by_levels
    mixture = Mixture.centred(dimension) if spec.method == "monte_carlo" else proposal()
    values, weights, total = np.empty(0), np.empty(0), min(options.samples or _MOST_DRAWS, _MOST_DRAWS)
    while values.size < total:
        for _ in range(max(1, values.size // 2**17)):
            count = min(state.space.affordable(2**16), total - values.size)
            u = state.random_draws(count).u if spec.method == "monte_carlo" else mixture.draw(count, rng)
            values, weights = np.append(values, state.margins(Draws(u), t)), np.append(weights, mixture.weights(u))
            if values.size == total:
                break
        value = tail_value(values, weights / values.size, tail, sign)
        at_an_atom = np.mean(weights * (values <= value)) > 1.5 * tail  # only what lies beyond it is in doubt
        scatter = np.std(weights / tail * (values < value if at_an_atom else values <= value)) / np.sqrt(values.size)
        if spec.method == "monte_carlo":
            scatter = max(scatter, 2 / (tail * values.size))
        if options.samples is None and scatter <= options.cov and values.size >= state.space.affordable(2**17):
            break
    tails = tail * (1 + Z95 * scatter * np.array([-1, 1]))
    low, high = (float(tail_value(values, weights / values.size, end, sign)) for end in tails)
    return [low if Z95 * scatter < 1 else -np.inf, float(value), high]


def tail_value(values: Array, weights: Array | None, tail: float, sign: int) -> Array:
    """The least value with `tail` at or below it; for an upper tail, with more than that, which matters at an atom."""
    assert weights is not None
    order = np.argsort(values)
    index = np.searchsorted(np.cumsum(weights[order]), tail * (1 - sign * 1e-9))
    return np.asarray(values[order[min(int(index), values.size - 1)]])
