from analyses.sensitivity.result import SobolResult
from frontend.summaries import effects, numbers, shares, statistics, trust
from frontend.summaries.shares import Driver, Share
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, listed

_LEAST_PAIR = 0.1  # per cent
_NAMED = 3


def summarise(result: SobolResult) -> Summary:
    found, totals = drivers(result), rows(result)
    notes = [trust.numerical_error(result, top.total, f"the total share of {top.name}") for top in found[:1]]
    notes += [*_ranking(found), trust.convergence(result), *trust.search(result, *totals)]
    notes += [*_bounds(result), _meaning(result)]
    return Summary(
        question=f"What drives {result.output}?",
        answer=statistics.qualified(claim(result), result) + shares.remarks(found) + _lead(found),
        tables=[shares.table(result.output, found), *_pair_tables(result), *effects.tables(result)],
        trust=trust.notes(result, *notes),
    )


def claim(result: SobolResult) -> str:
    return shares.claim(result.output, drivers(result))


def rows(result: SobolResult) -> list[Statistic]:
    return [driver.total for driver in drivers(result)]


def drivers(result: SobolResult) -> list[Driver]:
    return shares.ranked(result.first, result.total, result.error.first, result.error.total)


def pairs(result: SobolResult) -> list[Share]:
    """The second-order indices that are large enough to show, the largest first."""
    found = [
        Share.of(f"{one} and {other}", index, result.error.second.get(one, {}).get(other))
        for one, row in result.second.items()
        for other, index in row.items()
    ]
    return sorted((share for share in found if share.pair[1] >= _LEAST_PAIR), key=lambda share: -share.pair[1])


def _pair_tables(result: SobolResult) -> list[Table]:
    if not (found := pairs(result)):
        return []
    note = (
        "The second-order Sobol’ index: what two inputs cause together, beyond what each causes alone. "
        f"Pairs estimated below {_LEAST_PAIR} % are left out. A range that reaches 0 may be noise."
    )
    cells = [[share.name, *shares.cells(share, errors=True)] for share in found]
    return [Table("Shares of pairs of inputs", ["Inputs", "Together [%]", "Error range"], cells, note)]


def _lead(found: list[Driver]) -> str:
    """Whether the bounds settle which input comes first."""
    if len(found) < 2 or not shares.has_bounds(found):
        return ""
    first, *others = found
    if rivals := [other.name for other in others if other.total.reach[1] >= first.total.reach[0]]:
        who = listed(rivals) if len(rivals) <= _NAMED else f"{numbers.count(len(rivals))} others"
        return f" The bounds of {first.name} overlap those of {who}, so they do not settle which comes first."
    return f" {first.name} comes first, whatever the unknowns are."


def _bounds(result: SobolResult) -> list[Note]:
    if not result.unknowns:
        return []
    owners = listed(list(dict.fromkeys(unknown.owner for unknown in result.unknowns)))
    text = (
        f"The shares depend on what is not known of {owners}. Each is made least and greatest on its own, so the "
        "bounds do not hold together and need not add up to 100 %. An interval input widens the shares and has none "
        "of its own. A large share is no reason to measure an input: a pinching analysis tells what would help."
    )
    return [Note("Why the shares have bounds", text)]


def _ranking(found: list[Driver]) -> list[Note]:
    if not (close := shares.unranked(found)):
        return []
    return [Note("Ranking", f"The order is not certain where the ranges of two shares overlap: {'; '.join(close)}.")]


def _meaning(result: SobolResult) -> Note:
    text = (
        f"They divide the scatter of {result.output} as a whole, for inputs that vary as the study says. An input with "
        "a small share can still decide a rare failure, and its mean value can matter much."
    )
    return Note("What the shares mean", text)
