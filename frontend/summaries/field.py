"""`describe` on a random field. A link without data withholds the statistics of one that passes through readings."""

import math

from analyses.describe.result import FieldResult
from analyses.results import Pair
from frontend.summaries import numbers, statistics, trust
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table

_MOST_ROWS = 21
_ALIKE = 1e-6  # of the standard deviation


def summarise(result: FieldResult) -> Summary:
    text = "The numbers come from formulas and quadrature, so they have no sampling error."
    if result.unknowns:
        text += " The bounds are the extremes over a screening of the unknowns, so the true ones may be a little wider."
    tables = [statistics.table(f"Statistics of {result.input}", rows(result)), _series(result), _by_point(result)]
    return Summary(
        question=f"What is known about {result.input}?",
        answer=statistics.qualified(claim(result), result),
        tables=[table for table in tables if table.rows],
        trust=trust.notes(result, Note("Numerical error", text)),
    )


def claim(result: FieldResult) -> str:
    name, points, found = result.input, numbers.count(len(result.points), "point"), rows(result)
    if not found:
        return f"The values of {name} at its {points} are withheld, since they pass through its observations"
    if len(found) == 2:
        where, (mean, std) = "At each of", (statistic.phrase for statistic in found)
    else:
        where, (mean, std) = "Over", (_range(*ends) for ends in (found[:2], found[2:]))
    return f"{where} its {points}, the mean of {name} {mean}, and its standard deviation {std}"


def _range(least: Statistic, greatest: Statistic) -> str:
    low, high = least.ends[0], greatest.ends[1]
    return least.phrase if low == high else f"ranges from {low} to {numbers.with_unit(high, least.unit)}"


def rows(result: FieldResult) -> list[Statistic]:
    if not result.mean:
        return []
    scale, unit = _scale(result), result.unit
    ends = [
        (word, name, _rounded((pick(low for low, _ in pairs), pick(high for _, high in pairs)), scale))
        for name, pairs in (("mean", result.mean), ("standard deviation", result.std))
        for word, pick in (("Least", min), ("Greatest", max))
    ]
    pairs = [pair for *_, pair in ends]
    if all(math.isclose(a, b, abs_tol=_ALIKE * scale) for i in (0, 2) for a, b in zip(*pairs[i : i + 2], strict=True)):
        return statistics.moments(pairs[0], pairs[2], unit)
    return [Statistic(f"{word} {name}", pair, unit=unit, digits=3, scale=scale) for word, name, pair in ends]


def _scale(result: FieldResult) -> float:
    return max((high for _, high in result.std if math.isfinite(high)), default=0)


def _rounded(pair: Pair, scale: float) -> Pair:
    """At an observation, round-off leaves a trace of scatter."""
    low, high = (0 if abs(end) < _ALIKE * scale else end for end in pair)
    return low, high


def _series(result: FieldResult) -> Table:
    use = result.random_fields.get(result.input)
    cells = [
        ["Points", numbers.count(len(result.points))],
        ["Terms", numbers.count(result.terms)],
        ["Share of the variance kept", trust.kept_share(result.variance_share)],
        ["Observations", numbers.count(use.observations if use else len(result.observed))],
    ]
    return Table("How it is drawn", ["Quantity", "Value"], cells)


def _by_point(result: FieldResult) -> Table:
    """Empty where all points are alike."""
    size, scale, unit = len(result.points), _scale(result), f" [{result.unit}]" if result.unit else ""
    count = min(size, _MOST_ROWS) if len(rows(result)) > 2 else 0
    cells = []
    for index in (round(row * (size - 1) / max(count - 1, 1)) for row in range(count)):
        point, (low, high) = result.points[index], result.band[index]
        place = ", ".join(numbers.number(x, 6) for x in (point if isinstance(point, tuple) else [point]))
        pairs = result.mean[index], result.std[index], (low, low), (high, high)
        cells.append([place, *(numbers.span(numbers.bounds(_rounded(pair, scale), scale=scale)) for pair in pairs)])
    header = [name + unit for name in ("Mean", "Standard deviation", "5 % quantile", "95 % quantile")]
    note = "The quantiles are the outermost that the unknowns allow. " if result.unknowns else ""
    note += f"These are {count} of the {numbers.count(size)} points. The JSON export has all." if count < size else ""
    at = "x, y" if isinstance(result.points[0], tuple) else "x"
    return Table(f"{result.input} point by point", [at, *header], cells, note.strip())
