"""The phrases and table rows of statistics, shared by the kinds of result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from analyses.results import Pair, PairError, Result
from frontend.summaries import numbers
from frontend.summaries.summary import Table, listed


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
            return "none"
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
    rows = [
        [f"{row.name} [{row.unit}]" if row.unit else row.name, *row.ends[:width]]
        + (row.error_cells()[:width] if errors else [])
        for row in statistics
    ]
    notes = ["Bounds are rounded outwards."] if imprecise else []
    if errors:
        notes.append("An error range is the 95 % interval of the numerical error alone.")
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


def spread(name: str, mean: Statistic, std: Statistic) -> str:
    return f"The mean of {name} {mean.phrase}, and its standard deviation {std.phrase}"


def qualified(claim: str, result: Result) -> str:
    """End the first sentence, with whatever the reader must not miss."""
    doubts = [caveat.rstrip(".") for caveat in result.caveats]
    if not result.converged and not any("converge" in doubt for doubt in doubts):
        doubts.insert(0, "the calculation did not converge")
    return f"{claim}; note that {listed(doubts)}." if doubts else f"{claim}."
