"""How failure comes about: its modes, the design point, and the levels of a subset simulation."""

from itertools import accumulate
from operator import mul
from typing import NamedTuple

from analyses.reliability.result import ONE_MODE, SEVERAL_POINTS, ReliabilityResult
from frontend.summaries import numbers
from frontend.summaries.shares import Share
from frontend.summaries.summary import Table

OVERLAP = "Modes can fail together, so their shares may sum to more than 100 %."


class Level(NamedTuple):
    threshold: float
    conditional: float
    reached: float  # the product of the conditional probabilities so far
    acceptance: float | None  # the first level has no chains


def modes(result: ReliabilityResult) -> list[Share]:
    return _ranked({mode.condition: mode.share for mode in result.modes})


def importance(result: ReliabilityResult) -> list[Share]:
    return _ranked(result.importance)


def _ranked(shares: dict[str, float]) -> list[Share]:
    return [Share.of(name, (share, share)) for name, share in sorted(shares.items(), key=lambda item: -item[1])]


def levels(result: ReliabilityResult) -> list[Level]:
    """Those that were sampled. A simulation that broke off has further thresholds."""
    conditional = result.conditional_probabilities
    rates = [None, *result.acceptance_rates, *[None] * len(conditional)]
    return list(map(Level, result.thresholds, conditional, accumulate(conditional, mul), rates))


def which_bound(result: ReliabilityResult) -> str:
    """A sentence with its leading space, where there are two bounds."""
    return "" if result.pf[0] == result.pf[1] else " This is for the upper bound of the failure probability."


def which_point(result: ReliabilityResult) -> str:
    """A sentence with its leading space, where the design point tells only part of the story."""
    if {SEVERAL_POINTS, ONE_MODE}.isdisjoint(result.caveats):
        return ""
    return " There are other ways to fail, and an input that counts for nothing here may drive them."


def tables(result: ReliabilityResult) -> list[Table]:
    found = [_modes_table(result), _design_table(result), _levels_table(result)]
    return [table for table in found if table.rows]


def _percent(share: Share) -> str:
    """A share that is small, or was not seen, is not known to be 0."""
    return numbers.Written("below 1", share.pair[0]) if share.pair[0] < 1 else share.ends[0]


def _modes_table(result: ReliabilityResult) -> Table:
    rows = [[mode.name, _percent(mode)] for mode in modes(result)]
    note = f"{OVERLAP} They have no error estimate.{which_bound(result)}"
    return Table("Failure modes", ["Fails when", "Share of the failure probability [%]"], rows, note)


def _design_table(result: ReliabilityResult) -> Table:
    point, shares = result.design_point, {share.name: _percent(share) for share in importance(result)}
    rows = [
        [name, numbers.number(point[name], 5) if name in point else "–", shares.get(name, "–")]
        for name in shares | point
    ]
    note = (
        "The likeliest values at which the limit is reached, each in its input’s own unit. "
        "For dependent inputs, α² depends on their order." + which_point(result)
    )
    return Table("Design point", ["Input", "Value", "Importance α² [%]"], rows, note + which_bound(result))


def _levels_table(result: ReliabilityResult) -> Table:
    rows = [
        [
            str(number),
            numbers.number(level.threshold),
            *(numbers.probabilities((p, p))[0] for p in (level.conditional, level.reached)),
            "–" if level.acceptance is None else numbers.number(100 * level.acceptance, 2),
        ]
        for number, level in enumerate(levels(result), 1)
    ]
    header = ["Level", "Threshold", "Given the level before", "Probability", "Moves accepted [%]"]
    notes = ["Chains that accept few of their moves explore a level badly."]
    if not result.acceptance_rates:
        header, rows, notes = header[:-1], [row[:-1] for row in rows], []
    if result.method != "subset_fixed_levels":
        notes.append("These are the levels of one repeat, so the answer differs from the last row.")
    return Table("Levels of the subset simulation", header, rows, (" ".join(notes) + which_bound(result)).strip())
