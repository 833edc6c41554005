import math
from dataclasses import dataclass, replace

from analyses.fitting.result import Candidate, SurrogateResult
from frontend.summaries import accuracy, effects, numbers, shares, statistics, trust
from frontend.summaries.inputs import option_text
from frontend.summaries.shares import Driver
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, capitalised

_FOLDS = "cross-validation"
_ANEW = "cross-validation with the coordinates chosen anew"
_ENDLESS = 1e300  # the length along an input that does not vary


@dataclass(frozen=True)
class Check:
    """A test of the surrogate on runs that it was not fitted to."""

    name: str
    error: float
    typical: float | None  # in the output's unit; unknown where the runs are withheld


def summarise(result: SurrogateResult) -> Summary:
    found, said = drivers(result), claim(result)
    unsaid = [caveat for caveat in result.caveats if capitalised(caveat) not in said]
    remark = "They are computed on the surrogate, without an error estimate. A propagation gives one."
    return Summary(
        question=f"Can a surrogate stand in for {result.output}?",
        answer=statistics.qualified(said, result.model_copy(update={"caveats": unsaid}))
        + (f" {shares.claim(result.output, found)}." if found and result.converged else ""),
        tables=[
            _accuracy_table(result),
            statistics.table(f"Statistics of {result.output}", rows(result), remark),
            *([shares.table(result.output, found)] if found else []),
            *effects.tables(result),
            _choice_table(result),
            *_candidate_tables(result),
            *_domain_tables(result),
        ],
        trust=trust.notes(result, *_notes(result)),
    )


def claim(result: SurrogateResult) -> str:
    worst = _worst(result)
    size = f"{accuracy.scatter_share(worst.error)} of the scatter of {result.output}"
    if worst.typical is not None:
        size = f"{numbers.with_unit(numbers.number(worst.typical, 2), result.unit)}, which is {size}"
    where = " within the range of its runs" if worst.error <= accuracy.POOR else ""
    verdict = f"is {accuracy.grade(worst.error)}{where}: it is typically off by"
    if worst.error <= accuracy.POOR and f"the surrogate of {result.output} is poor" in result.caveats:
        verdict = "is poor by a stricter test, though it seems to be typically off by only"
    return f"The surrogate of {result.output} {verdict} {size}"


def rows(result: SurrogateResult) -> list[Statistic]:
    return [replace(row, digits=3) for row in statistics.moments(result.mean, result.std, result.unit)]


def errors(result: SurrogateResult) -> list[Statistic]:
    """The typical error of the answer, and the relative error of each check."""
    typical = _worst(result).typical
    return [
        *([] if typical is None else [Statistic("Typical error", (typical, typical), unit=result.unit, digits=2)]),
        *(Statistic(f"Relative error, {one.name}", (one.error, one.error), digits=2) for one in _checks(result)),
    ]


def drivers(result: SurrogateResult) -> list[Driver]:
    return shares.ranked(result.first, result.total)


def chosen(result: SurrogateResult) -> Candidate | None:
    own = [candidate for candidate in result.candidates if candidate.method == result.method]
    return min(own, key=lambda candidate: (candidate.loo_error != result.loo_error, candidate.cv_error), default=None)


def _checks(result: SurrogateResult) -> list[Check]:
    """The error on the fitted runs themselves is none of them: an interpolation has none, however wrong it is."""
    winner, scatter = chosen(result), _scatter(result)
    found = {
        _ANEW if result.coordinates else "runs left out in turn": result.loo_error,
        _FOLDS: winner.cv_error if winner and not result.coordinates else None,
        "validation runs": result.validation_error,
    }
    return [
        Check(name, error, None if scatter is None else scatter * math.sqrt(error))
        for name, error in found.items()
        if error is not None
    ]


def _scatter(result: SurrogateResult) -> float | None:
    """The standard deviation of the runs, from their errors: those hold also where the plot has only some runs."""
    if not (true := result.loo_plot.x):
        return None
    return (
        math.dist(true, result.loo_plot.y) / math.sqrt(len(true) * result.loo_error)
        if result.loo_error
        else result.std[1]
    )


def _worst(result: SurrogateResult) -> Check:
    """Cross-validation fits to fewer runs, so it gives way to validation runs unless it finds the surrogate poor."""
    checks = _checks(result)
    if result.validation_error is not None:
        checks = [check for check in checks if check.name != _FOLDS or check.error > accuracy.POOR]
    return max(checks, key=lambda check: check.error)


def _accuracy_table(result: SurrogateResult) -> Table:
    typical = f"Typical error [{result.unit}]" if result.unit else "Typical error"
    cells = [
        [
            capitalised(one.name),
            *(
                "–" if v is None else numbers.number(v, 2)
                for v in (one.typical, accuracy.of_scatter(one.error), one.error)
            ),
        ]
        for one in _checks(result)
    ]
    note = (
        "The typical error is a root mean square; single errors can be several times as large. The scatter is the "
        "standard deviation over the fitted runs. The relative error is the mean square over the variance; "
        "for validation runs it is measured, and the typical error is scaled from it."
    )
    return Table("Accuracy", ["Test", typical, "Of the scatter [%]", "Relative error"], cells, note)


def _choice_table(result: SurrogateResult) -> Table:
    use, fields = result.surrogates.get(result.output), result.coordinates or {}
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
        *([f"Coordinates of {n}, from its {r.scale}", capitalised(", ".join(r.labels))] for n, r in fields.items()),
    ]
    note = "A direction is the weighted sum of a field that best predicts the output. A component is a principal one."
    return Table("The surrogate", ["Setting", "Value"], cells, note if fields else "")


def _candidate_tables(result: SurrogateResult) -> list[Table]:
    if len(result.candidates) < 2:
        return []
    cells = [
        [candidate_name(result, one), numbers.number(one.cv_error, 2), numbers.number(one.loo_error, 2)]
        for one in result.candidates
    ]
    note = "Relative errors, on the same runs. Cross-validation repeats the whole fit on fewer runs, and decides."
    if result.coordinates:
        note += " All share one choice of the fields’ coordinates, so these errors are hopeful."
    return [Table("The methods that were tried", ["Method", "Cross-validation", "Runs left out in turn"], cells, note)]


def candidate_name(result: SurrogateResult, candidate: Candidate) -> str:
    method, *variants = candidate.label.split(", ")
    words = ", ".join([accuracy.method_name(method), *(option_text("kernel", variant) for variant in variants)])
    return capitalised(words) + (" (chosen)" if candidate is chosen(result) else "")


def _domain_tables(result: SurrogateResult) -> list[Table]:
    if not result.domain:
        return []
    header, note = ["Input", "Range of the runs"], "In each input’s own unit. Beyond it the surrogate extrapolates."
    cells = [[name, numbers.span(numbers.bounds(ends))] for name, ends in result.domain.items()]
    if result.lengths and len(result.lengths) == len(cells):
        header.append("Correlation length")
        cells = [[*row, _length(length)] for row, length in zip(cells, result.lengths, strict=True)]
        note += " A length far above the range means that the output bends little along that input."
    return [Table("Where the surrogate holds", header, cells, note)]


def _length(length: float) -> str:
    return numbers.number(length if length < _ENDLESS else math.inf, 3)


def _notes(result: SurrogateResult) -> list[Note]:
    worst = _worst(result)
    text = "Runs were left out in turn and predicted from the others, a test that can be hopeful."
    if result.coordinates:
        text = (
            "A fifth of the runs at a time was left out, and the coordinates of the fields and the surrogate were "
            "found anew from the others. So what the coordinates leave out of a field is part of the error."
        )
    elif chosen(result):
        text += " Cross-validation repeats the whole fit on fewer runs, which is strict."
    if result.validation_error is None:
        text += " There were no validation runs; ask for some to test the surrogate on runs that it never saw."
    else:
        text += " Validation runs test the surrogate on runs that it never saw."
    text += f" The answer gives the error from {worst.name}."
    limits = (
        "The error is an average over the region of the runs. It is larger at the edges and unknown beyond them, so "
        "a small one does not show that rare failures are predicted well."
    )
    return [
        Note("How it was tested", text, "warning" if worst.error > accuracy.POOR else "info"),
        Note("Where it holds", limits),
        *([] if result.converged else [trust.convergence(result)]),
        *trust.search(result, *rows(result)),
    ]
