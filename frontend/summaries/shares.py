"""Sobol' indices as per cent of the variance, for every kind of result that has them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from analyses.results import Pair, PairError
from frontend.summaries import numbers
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Table, listed

NEGLIGIBLE = 1  # per cent
_NOTABLE = 5
_NAMED = 3


@dataclass(frozen=True)
class Share(Statistic):
    """In per cent, and never finer than a tenth of one."""

    @classmethod
    def of(cls, name: str, index: Pair, error: PairError | None = None) -> "Share":
        return cls(name, _percent(index), (_percent(error[0]), _percent(error[1])) if error else None, "%")

    @property
    def ends(self) -> tuple[str, str]:
        return numbers.percentages(self.pair, self.error)

    @property
    def text(self) -> str:
        return f"{numbers.span(self.ends)} %"

    @property
    def reach(self) -> Pair:
        """The least and the most that it can be, with its numerical error."""
        ends = [*self.pair, *(end for ends in self.error or () for end in ends)]
        return min(ends), max(ends)

    @property
    def reach_cell(self) -> str:
        """The error range; for bounds that differ, that of each."""
        if not self.error:
            return "not estimated"
        if self.ends[0] == self.ends[1]:
            return self._error_cell(self.reach)
        return "; ".join(map(self._error_cell, self.error))

    def _error_cell(self, ends: Pair) -> str:
        return numbers.span(numbers.percentages(ends, (ends, ends)))


@dataclass(frozen=True)
class Driver:
    """One input, with its first-order and its total index."""

    name: str
    alone: Share
    total: Share

    @property
    def interaction(self) -> float:
        """By how much a bound of the total surely exceeds the same bound of the share alone."""
        total, alone = (share.error or [(end, end) for end in share.pair] for share in (self.total, self.alone))
        return max(whole[0] - own[1] for whole, own in zip(total, alone, strict=True))


def _percent(pair: Pair) -> Pair:
    return 100 * pair[0], 100 * pair[1]


def ranked(
    first: Mapping[str, Pair],
    total: Mapping[str, Pair],
    first_error: Mapping[str, PairError] | None = None,
    total_error: Mapping[str, PairError] | None = None,
) -> list[Driver]:
    """The largest total first."""
    return [
        Driver(
            name,
            Share.of(f"Share of {name} alone", first[name], (first_error or {}).get(name)),
            Share.of(f"Total share of {name}", total[name], (total_error or {}).get(name)),
        )
        for name in sorted(total, key=lambda name: total[name][::-1], reverse=True)
    ]


def has_bounds(drivers: list[Driver]) -> bool:
    return any(len(set(share.ends)) > 1 for driver in drivers for share in (driver.alone, driver.total))


def leading(drivers: list[Driver]) -> list[Driver]:
    """Those that a sentence names."""
    return [driver for driver in drivers[:_NAMED] if driver.total.pair[1] >= _NOTABLE] or drivers[:1]


def claim(output: str, drivers: list[Driver]) -> str:
    if not any(driver.total.pair[1] > 0 for driver in drivers):
        return f"The inputs cause no variance of {output} that could be found"
    top = leading(drivers)
    named = listed([f"{driver.name} ({driver.total.text})".replace(" ", "\N{NO-BREAK SPACE}") for driver in top])
    others = sum(driver.total.pair[1] for driver in drivers[len(top) :])
    if max(sum(driver.alone.pair[0] for driver in top), 100 - others) > 50:
        return f"The variance of {output} comes mostly from {named}"
    return f"The variance of {output} is spread over many inputs, led by {named}"


def remarks(drivers: list[Driver]) -> str:
    """The sentences that follow the claim, each with its leading space."""
    if not any(driver.total.pair[1] > 0 for driver in drivers):
        return ""
    said = ""
    if any(driver.interaction > _NOTABLE for driver in leading(drivers)):
        said += " Inputs also act together, so their shares overlap."
    idle = [driver.name for driver in drivers if driver.total.error and driver.total.reach[1] < NEGLIGIBLE]
    if idle:
        who = listed(idle) if len(idle) <= _NAMED else f"{numbers.count(len(idle))} of the {len(drivers)} inputs"
        said += f" Less than {NEGLIGIBLE} % comes from {'each of ' if len(idle) > 1 else ''}{who}."
    return said


def unranked(drivers: list[Driver]) -> list[str]:
    """The neighbours near the top whose order is not certain."""
    return [
        f"{one.name} and {next_one.name}"
        for one, next_one in pairwise(drivers[: len(leading(drivers)) + 1])
        if next_one.total.reach[1] >= max(one.total.reach[0], NEGLIGIBLE)
    ]


def table(output: str, drivers: list[Driver]) -> Table:
    errors = any(driver.total.error or driver.alone.error for driver in drivers)
    header = ["Input", "Alone [%]", "Error range, alone", "Total [%]", "Error range, total"]
    rows = [[driver.name, *cells(driver.alone, errors), *cells(driver.total, errors)] for driver in drivers]
    note = (
        "“Alone” is the first-order Sobol’ index: the variance that would go, on average, if the input were known "
        "exactly. “Total” adds all that it causes together with others, so totals can add up to more than 100 %. "
    )
    if has_bounds(drivers):
        note += "Each bound is found on its own, and has an error range of its own: first the lower, then the upper. "
    note += "An error range covers the numerical error (95 %)." if errors else "Their error is not estimated."
    return Table(f"Shares of the variance of {output}", header if errors else ["Input", *header[1::2]], rows, note)


def cells(share: Share, errors: bool) -> list[str]:
    return [numbers.span(share.ends), *([share.reach_cell] if errors else [])]
