"""What α-levels add to the summary of any kind of result."""

from dataclasses import replace

from analyses.results import Result
from frontend.summaries import numbers, statistics
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table

ByLevel = dict[float, Statistic]
"""One statistic at each α, rising."""

_COLUMNS = 3
_VERDICTS = {"met": "met", "missed": "missed", "undecided": "not decided"}


def rising(result: Result) -> dict[float, Result]:
    """The result at each α, from the widest level to the most plausible."""
    return dict(sorted({level.alpha or 0.0: level for level in result.levels or []}.items()))


def name(alpha: float) -> str:
    return f"α\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{numbers.exact(alpha)}"


def around(summary: Summary, top_claim: str, series: list[ByLevel], verdicts: dict[float, str | None]) -> Summary:
    """`summary` is that of the widest level, and `top_claim` the answer at the most plausible one."""
    low, high = min(verdicts), max(verdicts)
    widest = "At the widest level" if low == 0 else "At the lowest level computed"
    answer = f"{widest} ({name(low)}), {_continued(summary.answer)}"
    if high > low:
        top = "At the most plausible level" if high == 1 else "At the highest level computed"
        answer += f" {top} ({name(high)}), {_continued(top_claim)}."
    judgement = f"At {name(low)}, {_continued(summary.judgement)}" if summary.judgement else ""
    trust = sorted([*summary.trust, _meaning(low)], key=lambda note: note.tone != "warning")
    own = summary.tables[0]
    return replace(
        summary,
        answer=answer,
        judgement=judgement,
        tables=[*_tables(series, verdicts), replace(own, title=f"{own.title}, at {name(low)}"), *summary.tables[1:]],
        trust=trust,
        unknowns=[replace(table, title=f"{table.title}, at {name(low)}") for table in summary.unknowns],
    )


def _continued(sentence: str) -> str:
    """As it reads after a comma. A sentence that starts with a user's name keeps its case."""
    return f"the {sentence.removeprefix('The ')}" if sentence.startswith("The ") else sentence


def _tables(series: list[ByLevel], verdicts: dict[float, str | None]) -> list[Table]:
    """The main statistic with its numerical error, then the others side by side."""
    main, *others = series
    first = next(iter(main.values()))
    rows = [replace(statistic, name=name(alpha), unit=None) for alpha, statistic in main.items()]
    table = statistics.table(f"{first.label} at each α-level", rows)
    tables = [replace(table, header=["Level", *table.header[1:]])]

    columns = {
        next(iter(one.values())).label: [numbers.span(one[alpha].ends) if alpha in one else "–" for alpha in verdicts]
        for one in others
    }
    if any(verdicts.values()):
        columns["Target"] = [_VERDICTS.get(verdict or "", "–") for verdict in verdicts.values()]
    for start in range(0, len(columns), _COLUMNS):
        titles = list(columns)[start : start + _COLUMNS]
        cells = [[name(alpha), *(columns[title][row] for title in titles)] for row, alpha in enumerate(verdicts)]
        tables.append(Table("More at each α-level" + (", continued" if start else ""), ["Level", *titles], cells))
    return tables


def _meaning(low: float) -> Note:
    text = (
        "Some inputs are fuzzy, so the analysis ran at each level of plausibility α. At α = 0 they may take every "
        "value that was called possible, at α = 1 only the most plausible ones. α is no probability: bounds at a "
        "higher level are narrower only because they leave possible values out. Unless a level is named, this page "
        "speaks of the widest."
    )
    if low == 0:
        return Note("α-levels", text)
    left_out = f"The levels start at {name(low)}, so possible values are left out. Add level 0 to cover them all."
    return Note("α-levels", f"{left_out} {text}", "warning")
