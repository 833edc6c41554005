"""The objective, the constraints and the designs of an optimisation in words."""

from analyses.design.optimization.result import ConstraintValue, Design, Measured, OptimizationResult
from analyses.results import Pair, PairError
from frontend.summaries import numbers
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import capitalised, listed


def name(measure: Measured) -> str:
    """As it reads after `the`: `mean of cost`."""
    if measure.statistic == "probability":
        return f"probability that {' '.join((measure.failure or '').split())}"
    return f"{statistic_name(measure)} of {measure.output}"


def statistic_name(measure: Measured) -> str:
    if measure.probability is not None:
        return f"{numbers.number(100 * measure.probability, 14)} % quantile"
    return "standard deviation" if measure.statistic == "std" else measure.statistic


def statistic(measure: Measured, pair: Pair, error: PairError | None, scale: float, label: str = "") -> Statistic:
    """`scale` is a difference that must not be rounded away."""
    is_probability = measure.statistic == "probability"
    label = label or capitalised(name(measure))
    return Statistic(label, pair, error, measure.unit, is_probability, 3 if is_probability else 4, scale)


def phrase(found: Statistic) -> str:
    """A probability is never called 0 for want of samples."""
    most = max(high for _, high in found.error) if found.error else 0
    if found.probability and found.pair[1] == 0 and most:
        return f"is below {numbers.probabilities((0, most), digits=2)[1]}"
    return found.phrase


def limit(constraint: ConstraintValue) -> str:
    """at least 2 mm and at most 5 mm."""
    limits = {"at least": constraint.min, "at most": constraint.max, "a gap of at most": constraint.max_width}
    given = {words: numbers.exact(value) for words, value in limits.items() if value is not None}
    return listed([f"{words} {numbers.with_unit(value, constraint.unit)}" for words, value in given.items()])


def breach(constraint: ConstraintValue) -> float:
    """How far a broken constraint lies from its nearest limit."""
    limits = [limit for limit in (constraint.min, constraint.max) if limit is not None and not constraint.met]
    return min((abs(end - limit) for end in constraint.value for limit in limits), default=0)


def is_borderline(constraint: ConstraintValue) -> bool:
    """Whether it counts as met, although its numerical error reaches beyond a limit."""
    ends = [*constraint.value, *(end for pair in constraint.error or () for end in pair)]
    low, high = min(ends), max(ends)
    reached = [(high, constraint.max), (high - low, constraint.max_width)]
    reached.append((-low, None if constraint.min is None else -constraint.min))
    return constraint.met and any(most is not None and value > most + 1e-9 * abs(most) for value, most in reached)


def standing(constraint: ConstraintValue) -> str:
    if not constraint.met:
        return "broken"
    if is_borderline(constraint):
        return "kept within its error"
    return "kept, at its limit" if constraint.active else "kept"


def values_of(design: Design) -> dict[str, float]:
    """Without the grids that a model brings along."""
    return {key: value for key, value in design.items() if not isinstance(value, list)}


def setting(value: float, bounds: Pair | None) -> str:
    """A design value, to about a thousandth of its range or better."""
    return numbers.bounds((value, value), scale=(bounds[1] - bounds[0]) / 100 if bounds else 0)[0]


def settings(design: Design, result: OptimizationResult) -> list[str]:
    """b = 140 mm, one for each design input."""
    return [
        f"{key} = {numbers.with_unit(setting(value, result.bounds.get(key)), result.units.get(key))}"
        for key, value in values_of(design).items()
    ]
