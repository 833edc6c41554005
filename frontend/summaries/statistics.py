"""The phrases and table rows of statistics, shared by the kinds of result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from analyses.results import Pair, PairError, Result
from frontend.summaries import methods, numbers
from frontend.summaries.summary import Table, listed


@dataclass(frozen=True)
class CredibleInterval:
    level: float
    pair: Pair

    @property
    def name(self) -> str:
        return f"{numbers.percent(self.level)} credible interval"


@dataclass(frozen=True)
class Statistic:
    """A pair with its numerical error, ready to be said or tabulated."""

    name: str
    pair: Pair
    error: PairError | None = None
    unit: str | None = None
    probability: bool = False
    digits: int = 4
    scale: float = 0
    target: float | None = None
    credible: CredibleInterval | None = None
    outer: Pair | None = None
    """Proven to hold the true pair."""

    @property
    def label(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    def spanning(self, pair: Pair) -> "Statistic":
        """The same quantity between other ends, which have no error estimate and so get fewer digits."""
        return replace(self, pair=pair, error=None, digits=2 if self.probability else 3, scale=0)

    @property
    def credible_cell(self) -> str:
        return numbers.span(self.spanning(self.credible.pair).ends) if self.credible else "–"

    @property
    def outer_cell(self) -> str:
        return numbers.span(replace(self, pair=self.outer, error=None).ends) if self.outer else "–"

    @property
    def ends(self) -> tuple[str, str]:
        if self.probability:
            return numbers.probabilities(self.pair, self.error, digits=self.digits)
        return numbers.bounds(self.pair, self.error, digits=self.digits, scale=self.scale)

    @property
    def phrase(self) -> str:
        """What follows the name in a sentence: `lies between 3.1 and 4.2 kN`."""
        lower, upper = self.ends
        low, high = (numbers.with_unit(end, self.unit) for end in (lower, upper))
        match math.isinf(self.pair[0]), math.isinf(self.pair[1]):
            case True, True:
                return "is infinite" if lower == upper else "has no finite bounds"
            case True, False:
                return f"is at most {high} (it has no finite lower bound)"
            case False, True:
                return f"is at least {low} (it has no finite upper bound)"
        if lower != upper:
            return f"lies between {lower} and {high}"
        sampled = self.error is not None and self.error[0][0] != self.error[0][1]
        return f"is about {low}" if sampled or lower != numbers.number(self.pair[0], 12) else f"is {low}"

    def error_cells(self) -> list[str]:
        if self.error is None:
            return ["not estimated"] * 2
        return [self._error_cell(ends) for ends in self.error]

    def _error_cell(self, ends: Pair) -> str:
        if ends[0] == ends[1]:
            return numbers.Written("none", *ends)
        if self.probability:
            return numbers.span(numbers.probabilities(ends, (ends, ends)))
        return numbers.span(numbers.bounds(ends, (ends, ends)))


def table(title: str, statistics: Sequence[Statistic], remark: str = "") -> Table:
    """One row a statistic. Imprecision and numerical error have columns of their own, where there is any."""
    imprecise = any(row.ends[0] != row.ends[1] for row in statistics)
    errors = any(row.error for row in statistics)
    width = 2 if imprecise else 1
    header = ["Lower bound", "Upper bound"] if imprecise else ["Value"]
    if errors:
        header += ["Error range, lower", "Error range, upper"] if imprecise else ["Error range"]
    if proven := any(row.outer for row in statistics):
        header.append("Guaranteed")
    interval = next((row.credible for row in statistics if row.credible), None)
    if interval:
        header.append(interval.name)
    rows = [
        [row.label, *row.ends[:width]]
        + (row.error_cells()[:width] if errors else [])
        + ([row.outer_cell] if proven else [])
        + ([row.credible_cell] if interval else [])
        for row in statistics
    ]
    notes = ["Bounds are rounded outwards."] if imprecise else []
    if errors:
        notes.append("An error range is the 95 % interval of the numerical error alone.")
    if proven:
        notes.append("A guaranteed range is proven by interval arithmetic to hold the true value, or both true bounds.")
    if interval:
        notes.append("A credible interval shows where the true value is likely to lie, the parameters being uncertain.")
    return Table(title, ["Quantity", *header], rows, " ".join([*notes, remark]).strip())


def moments(
    mean: Pair, std: Pair, unit: str | None, errors: Sequence[PairError | None] = (None, None)
) -> list[Statistic]:
    return [
        Statistic("Mean", mean, errors[0], unit, scale=std[1]),
        Statistic("Standard deviation", std, errors[1], unit),
    ]


def quantiles(
    levels: list[float], pairs: list[Pair], unit: str | None, std: Pair, errors: Sequence[PairError] = ()
) -> list[Statistic]:
    return [
        Statistic(f"{numbers.percent(level)} quantile", pair, error, unit, scale=std[1])
        for (level, pair), error in zip_longest(zip(levels, pairs, strict=True), errors)
    ]


def chances(
    event: str, limits: list[float], pairs: list[Pair], unit: str | None, errors: Sequence[PairError] = ()
) -> list[Statistic]:
    """The probability of `event`, such as `load ≤`, at each limit."""
    return [
        Statistic(f"P({event} {numbers.with_unit(numbers.exact(limit), unit)})", pair, error, probability=True)
        for (limit, pair), error in zip_longest(zip(limits, pairs, strict=False), errors)
    ]


def credible(result: Result, field: str, statistics: list[Statistic]) -> list[Statistic]:
    """The statistics of one field of a result, with their credible intervals if it has them."""
    if not result.credible or not (given := getattr(result.credible, field)):
        return statistics
    pairs = given if isinstance(given, list) else [given]
    return [
        replace(statistic, credible=CredibleInterval(result.credible.level, pair))
        for statistic, pair in zip(statistics, pairs, strict=True)
    ]


def guaranteed(statistics: list[Statistic], pairs: Sequence[Pair | None]) -> list[Statistic]:
    """The statistics with their outer bounds, if there are any."""
    return [replace(statistic, outer=pair) for statistic, pair in zip_longest(statistics, pairs[: len(statistics)])]


def credibility(statistic: Statistic, name: str) -> str:
    """The sentence that follows the answer, with its leading space; none without a credible interval."""
    if not statistic.credible:
        return ""
    interval = statistic.spanning(statistic.credible.pair)
    phrase = interval.phrase
    if statistic.probability and interval.pair[0] == 0:
        phrase = f"is at most {interval.ends[1]}" if interval.pair[1] else "is too small to compute"
    level = numbers.percent(statistic.credible.level)
    return f" That is an average over uncertain parameters: with {level} credibility, {name} {phrase}."


def has_level(result: Result) -> bool:
    """Whether the fields are those of an α-level."""
    return bool(result.levels) or result.alpha is not None


def spread(name: str, mean: Statistic, std: Statistic) -> str:
    return f"The mean of {name} {mean.phrase}, and its standard deviation {std.phrase}"


def qualified(claim: str, result: Result) -> str:
    """End the first sentence, with whatever the reader must not miss."""
    doubts = [caveat.rstrip(".") for caveat in result.caveats]
    by_others = result.kind == "calibration" or result.calibration or (result.surrogates and not methods.learnt(result))
    if not result.converged and by_others:  # as by extrapolation
        doubts.append("the result is provisional")
    elif not result.converged and not any("converge" in doubt for doubt in doubts):
        doubts.insert(0, "the calculation did not converge")
    return f"{claim}; note that {listed(doubts)}." if doubts else f"{claim}."
