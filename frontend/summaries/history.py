"""PC-NARX in words. Every error is that of a whole history, predicted from its excitation alone."""

from analyses.dynamics.result import HistoryResult
from frontend.summaries import accuracy, numbers, statistics, trust
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, capitalised

_LEFT_OUT, _VALIDATION = "runs left out in turn", "validation runs"


def summarise(result: HistoryResult) -> Summary:
    said = _claim(result)
    unsaid = [caveat for caveat in result.caveats if capitalised(caveat) not in said]
    return Summary(
        question=f"Can a surrogate predict the history of {result.output}?",
        answer=statistics.qualified(said, result.model_copy(update={"caveats": unsaid})),
        tables=[_accuracy(result), *_predicted(result), _choice(result), _terms(result), *_domain(result)],
        trust=trust.notes(result, *_notes(result)),
    )


def shown_test(result: HistoryResult) -> str:
    """What the runs in the figures are."""
    return _LEFT_OUT if result.validation_error is None else _VALIDATION


def errors(result: HistoryResult) -> list[Statistic]:
    return [
        Statistic(f"Relative error of the {what}, {test}", (error, error), digits=2)
        for test, pair in reversed(_tests(result).items())
        for what, error in zip(("history", "peak"), pair, strict=True)
    ]


def _tests(result: HistoryResult) -> dict[str, tuple[float, float]]:
    """The error of the history and of its peak."""
    found = {_LEFT_OUT: (result.loo_error, result.loo_peak_error)}
    if result.validation_error is not None and result.peak_error is not None:
        found[_VALIDATION] = result.validation_error, result.peak_error
    return found


def _claim(result: HistoryResult) -> str:
    whole, peak = map(max, zip(*_tests(result).values(), strict=True))
    if result.unstable_runs:
        runs = numbers.count(result.unstable_runs, "test run")
        return f"The surrogate of {result.output} is unstable: in {runs} its prediction grows without bound"
    where = " within the range of its runs" if max(whole, peak) <= accuracy.POOR else ""
    return (
        f"The surrogate of {result.output} is {accuracy.grade(max(whole, peak))}{where}: a predicted history is "
        f"typically off by {accuracy.scatter_share(whole)} of its scatter over time, and its peak by "
        f"{accuracy.scatter_share(peak)} of the scatter among peaks"
    )


def _accuracy(result: HistoryResult) -> Table:
    cells = [
        [f"{capitalised(test)}: {what}", numbers.number(accuracy.of_scatter(error), 2), numbers.number(error, 2)]
        for test, pair in _tests(result).items()
        for what, error in zip(("history", "peak"), pair, strict=True)
    ]
    note = (
        "The relative error is the mean square over the variance: for a history that of each run over time, averaged "
        "over the runs; for the largest absolute value that among the runs."
    )
    return Table("Accuracy", ["Test", "Of the scatter [%]", "Relative error"], cells, note)


def _predicted(result: HistoryResult) -> list[Table]:
    if not result.predictions:
        return []
    cells = [
        [run.run, "diverges" if run.peak is None else numbers.number(run.peak, 3), "yes" if run.extrapolates else "no"]
        for run in result.predictions.runs
    ]
    peak = f"Peak of {result.output}" + (f" [{result.unit}]" if result.unit else "")
    return [Table("Predicted runs", ["Run", peak, "Beyond the fitted runs"], cells)]


def _choice(result: HistoryResult) -> Table:
    use = result.surrogates.get(result.output)
    state = result.state + (f", then integrated to {result.output}" if result.state != result.output else "")
    cells = [
        ["Method", "PC-NARX"],
        *([["Fitted runs", numbers.count(use.runs)]] if use else []),
        ["Validation runs", numbers.count(result.validation_runs)],
        ["Predictions that diverged", numbers.count(result.unstable_runs)],
        ["Regressed", state],
        ["Lags", numbers.count(result.lags)],
        ["Degree of the coefficients' chaos", numbers.count(result.degree)],
        ["Coefficients fitted", "all in one regression" if result.joint else "one by one"],
    ]
    return Table("The surrogate", ["Setting", "Value"], cells)


def _terms(result: HistoryResult) -> Table:
    cells = [[numbers.count(place), term] for place, term in enumerate(result.terms, 1)]
    note = f"{result.state}(t) is their weighted sum, with t in time steps. The weights depend on the other inputs."
    return Table("Terms", ["Number", "Term"], cells, note)


def _domain(result: HistoryResult) -> list[Table]:
    cells = [[name, numbers.span(numbers.bounds(ends))] for name, ends in result.domain.items()]
    note = "For an excitation, the range of its largest absolute value. Beyond these the surrogate extrapolates."
    return [Table("Where the surrogate holds", ["Input", "Range of the runs"], cells, note)] if cells else []


def _notes(result: HistoryResult) -> list[Note]:
    text = (
        "Each history was predicted from its excitation alone, with no true value fed back. Runs were left out in "
        "turn, a test that can be hopeful, since all of them helped to choose the terms. "
    )
    if result.validation_error is None:
        text += "There were no validation runs; ask for some to test the surrogate on runs that it never saw."
    else:
        text += "Validation runs test it on runs that it never saw. The answer gives the worse of the two."
    limits = (
        "It holds for the time step of its runs, a start like theirs, and excitations of their strength and frequency "
        "content. The error is an average, so a small one does not show that rare, very strong responses are right."
    )
    poor = max(map(max, _tests(result).values())) > accuracy.POOR
    return [Note("How it was tested", text, "warning" if poor else "info"), Note("Where it holds", limits)]
