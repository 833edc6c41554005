"""How wide an answer is, and the share of that width which another answer saves, each with its numerical error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyses.pinching.result import Measure
from analyses.propagation.result import PropagationResult
from analyses.reliability.result import ReliabilityResult
from analyses.results import Pair

Answer = PropagationResult | ReliabilityResult

_BETWEEN_MEMBERS = 0.01
"""An envelope is drawn through a few θ, or a grid of dependences. This share of its area allows for the others."""


@dataclass(frozen=True, slots=True)
class Width:
    value: float
    error: Pair | None
    sampled: bool = False
    """Whether the error is of sampling alone. Such errors add as squares; a surrogate's may all point one way."""


def measure_of(answers: Sequence[Answer]) -> Measure:
    if isinstance(answers[0], PropagationResult):
        return "area"
    finite = all(isinstance(one, ReliabilityResult) and np.isfinite(one.beta).all() for one in answers)
    return "beta" if finite else "pf"


def width(answer: Answer, measure: Measure, *, sampled: bool) -> Width:
    if isinstance(answer, PropagationResult):
        return _area(answer)
    (low, high), error = getattr(answer, measure), getattr(answer.error, measure)
    if error is None:
        return Width(high - low, None)
    if low == high and error[0] == error[1] and 0 < answer.pf[0] < 1 and not answer.unknowns:  # one estimate
        return Width(0.0, (0.0, 0.0), sampled)
    less = _sum(error[0][1] - low, high - error[1][0], sampled)
    more = _sum(low - error[0][0], error[1][1] - high, sampled)
    return Width(high - low, (max(high - low - less, 0.0), high - low + more), sampled)


def _area(answer: PropagationResult) -> Width:
    """Each CDF is placed as well as the mean is. Where it is pieced from several, their scatter counts too."""
    area = answer.area
    if answer.error.mean is None:
        return Width(area, None)
    if area == 0 and not answer.unknowns:
        return Width(0.0, (0.0, 0.0))
    if not np.isfinite([answer.mean, *answer.error.mean]).all():
        return Width(area, (0.0, math.inf))
    reach = _reach(answer.mean, answer.error.mean)
    if answer.range is None and (answer.unknowns or answer.untied):
        reach += _BETWEEN_MEMBERS * area
        if answer.error.std and np.isfinite([answer.std, *answer.error.std]).all():
            reach += _reach(answer.std, answer.error.std)
    return Width(area, (max(area - reach, 0.0), area + reach))


def _reach(pair: Pair, error: Sequence[Pair]) -> float:
    return sum(max(end - low, high - end) for end, (low, high) in zip(pair, error, strict=True))


def _sum(one: float, other: float, sampled: bool) -> float:
    one, other = max(one, 0.0), max(other, 0.0)
    return math.hypot(one, other) if sampled else one + other


def saving(whole: Width, rest: Width, *, nested: bool) -> tuple[float, Pair | None]:
    """1 − rest / whole. With `nested`, the rest lies within the whole, so only noise could make it the wider."""
    least = 0.0 if nested else -math.inf
    voi = max(1 - rest.value / whole.value, least) if whole.value else 0.0
    if whole.error is None or rest.error is None:
        return voi, None
    if not whole.value or not whole.error[0]:
        return voi, (min(voi, 0.0), 1.0 if whole.error[1] else 0.0)
    ratio, sampled = rest.value / whole.value, whole.sampled and rest.sampled
    up = rest.error[1] / whole.value - ratio, rest.value / whole.error[0] - ratio
    down = ratio - rest.error[0] / whole.value, ratio - rest.value / whole.error[1]
    most = ratio + math.hypot(*up) if sampled else rest.error[1] / whole.error[0]
    fewest = max(ratio - math.hypot(*down), 0.0) if sampled else rest.error[0] / whole.error[1]
    return voi, (max(1 - most, least), max(1 - fewest, voi))
