from analyses.sensitivity.result import SobolResult
from frontend.summaries import effects, shares, statistics, trust
from frontend.summaries.shares import Driver, Share
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table

_LEAST_PAIR = 0.1  # per cent


def summarise(result: SobolResult) -> Summary:
    found, totals = drivers(result), rows(result)
    notes = [trust.numerical_error(result, top.total, f"the total share of {top.name}") for top in found[:1]]
    notes += [*_ranking(found), trust.convergence(result), *trust.search(result, *totals), _meaning(result)]
    return Summary(
        question=f"What drives {result.output}?",
        answer=statistics.qualified(claim(result), result) + shares.remarks(found),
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
