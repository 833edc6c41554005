from dataclasses import dataclass, replace

from analyses.fitting.result import Candidate, SurrogateResult
from frontend.summaries import accuracy, effects, numbers, shares, statistics, trust
from frontend.summaries.shares import Driver
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, capitalised


@dataclass(frozen=True)
class Check:
    """A test of the surrogate on runs that it was not fitted to."""

    name: str
    error: float
    typical: float  # in the output's unit


def summarise(result: SurrogateResult) -> Summary:
    found, winner = drivers(result), chosen(result)
    doubts = []
    if winner and result.validation_error is None and winner.cv_error > accuracy.POOR >= result.loo_error:
        doubts.append(f"a stricter test puts its error at {accuracy.scatter_share(winner.cv_error)}")
    remark = "They are computed on the surrogate, without an error estimate. A propagation gives one."
    return Summary(
        question=f"Can a surrogate stand in for {result.output}?",
        answer=statistics.qualified(claim(result), result, *doubts)
        + (f" {shares.claim(result.output, found)}." if found else ""),
        tables=[
            _accuracy_table(result),
            statistics.table(f"Statistics of {result.output}", rows(result), remark),
            *([shares.table(result.output, found)] if found else []),
            *effects.tables(result),
            _choice_table(result),
            *_candidate_tables(result),
            *_domain_tables(result),
        ],
        trust=trust.notes(result, *_notes(result, doubtful=bool(doubts))),
    )


def claim(result: SurrogateResult) -> str:
    worst = _worst(result)
    typical = numbers.with_unit(numbers.number(worst.typical, 2), result.unit)
    where = " within the range of its runs" if worst.error <= accuracy.POOR else ""
    return (
        f"The surrogate of {result.output} is {accuracy.grade(worst.error)}{where}: it is typically off by {typical}, "
        f"which is {accuracy.scatter_share(worst.error)} of the scatter of {result.output}"
    )


def rows(result: SurrogateResult) -> list[Statistic]:
    return [replace(row, digits=3) for row in statistics.moments(result.mean, result.std, result.unit)]


def errors(result: SurrogateResult) -> list[Statistic]:
    """The typical error of the answer, and the relative error of each check."""
    typical = _worst(result).typical
    return [
        Statistic("Typical error", (typical, typical), unit=result.unit, digits=2),
        *(Statistic(f"Relative error, {one.name}", (one.error, one.error), digits=2) for one in _checks(result)),
    ]


def drivers(result: SurrogateResult) -> list[Driver]:
    return shares.ranked(result.first, result.total)


def chosen(result: SurrogateResult) -> Candidate | None:
    own = [candidate for candidate in result.candidates if candidate.method == result.method]
    return min(own, key=lambda candidate: (candidate.loo_error != result.loo_error, candidate.cv_error), default=None)


def _checks(result: SurrogateResult) -> list[Check]:
    """The error on the fitted runs themselves is none of them: an interpolation has none, however wrong it is."""
    checks = [Check("runs left out in turn", result.loo_error, result.typical_error)]
    if result.validation_error is not None and result.validation_typical_error is not None:
        checks.append(Check("validation runs", result.validation_error, result.validation_typical_error))
    return checks


def _worst(result: SurrogateResult) -> Check:
    return max(_checks(result), key=lambda check: check.error)


def _accuracy_table(result: SurrogateResult) -> Table:
    typical = f"Typical error [{result.unit}]" if result.unit else "Typical error"
    cells = [
        [
            capitalised(one.name),
            *(numbers.number(v, 2) for v in (one.typical, accuracy.of_scatter(one.error), one.error)),
        ]
        for one in _checks(result)
    ]
    note = (
        "The typical error is a root mean square; single errors can be several times as large. The scatter is the "
        "standard deviation over those runs. The relative error is the mean square over the variance."
    )
    return Table("Accuracy", ["Tested on", typical, "Of the scatter [%]", "Relative error"], cells, note)


def _choice_table(result: SurrogateResult) -> Table:
    use = result.surrogates.get(result.output)
    settings = {
        "Distinct runs": use.runs if use else None,
        "Degree": result.degree,
        "q-norm": result.q_norm,
        "Terms": result.terms,
        "Rank": result.rank,
        "Noise, as a share of the variance": result.nugget,
    }
    cells = [
        ["Method", capitalised(accuracy.method_name(result.method))],
        *([["Fitted to", f"The logarithm of {result.output}"]] if result.logarithmic else []),
        *(
            [name, numbers.count(value) if isinstance(value, int) else numbers.number(value, 2)]
            for name, value in settings.items()
            if value is not None
        ),
    ]
    return Table("The surrogate", ["Setting", "Value"], cells)


def _candidate_tables(result: SurrogateResult) -> list[Table]:
    if len(result.candidates) < 2:
        return []
    cells = [
        [candidate_name(result, one), numbers.number(one.cv_error, 2), numbers.number(one.loo_error, 2)]
        for one in sorted(result.candidates, key=lambda one: one.cv_error)
    ]
    note = "Relative errors, on the same runs. Cross-validation repeats the whole fit on fewer runs, and decides."
    return [Table("The methods that were tried", ["Method", "Cross-validation", "Runs left out in turn"], cells, note)]


def candidate_name(result: SurrogateResult, candidate: Candidate) -> str:
    return capitalised(candidate.label) + (" (chosen)" if candidate is chosen(result) else "")


def _domain_tables(result: SurrogateResult) -> list[Table]:
    if not result.domain:
        return []
    header, note = ["Input", "Range of the runs"], "In each input’s own unit. Beyond it the surrogate extrapolates."
    cells = [[name, numbers.span(numbers.bounds(ends))] for name, ends in result.domain.items()]
    if result.lengths and len(result.lengths) == len(cells):
        header.append("Correlation length")
        cells = [[*row, numbers.number(length, 3)] for row, length in zip(cells, result.lengths, strict=True)]
        note += " A length far above the range means that the output bends little along that input."
    return [Table("Where the surrogate holds", header, cells, note)]


def _notes(result: SurrogateResult, doubtful: bool) -> list[Note]:
    checks, worst = _checks(result), _worst(result)
    text = "Runs were left out in turn and predicted from the others."
    if len(checks) > 1:
        text += " The surrogate was also tested on validation runs that it never saw. The answer gives the worse test."
    else:
        text += " That can be too hopeful, as the same runs shaped the surrogate. Validation runs test it afresh."
    if winner := chosen(result):
        text += (
            " Cross-validation, which repeats the whole fit on fewer runs, finds an error of "
            f"{accuracy.scatter_share(winner.cv_error)} of the scatter."
        )
    limits = (
        "The error is an average over the region of the runs. It is larger at the edges and unknown beyond them, so "
        "a small one does not show that rare failures are predicted well."
    )
    return [
        Note("How it was tested", text, "warning" if doubtful or worst.error > accuracy.POOR else "info"),
        Note("Where it holds", limits),
        *([] if result.converged else [trust.convergence(result)]),
        *trust.search(result, *rows(result)),
    ]
