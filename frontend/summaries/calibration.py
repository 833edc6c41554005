"""What observations say about the inputs."""

from analyses.calibration.result import CalibrationResult, Learned, entry
from frontend.summaries import methods, numbers, statistics, trust
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, listed

_MOST_SAID = 4


def summarise(result: CalibrationResult) -> Summary:
    bayesian = bool(result.posterior)
    return Summary(
        question="What do measurements say about the inputs?",
        answer=statistics.qualified(claim(result), result),
        tables=[table for table in (_posterior_tables if bayesian else _shrinking_tables)(result) if table.rows],
        trust=trust.notes(result, *(_posterior_notes if bayesian else _shrinking_notes)(result)),
    )


def intervals(result: CalibrationResult) -> list[tuple[Learned, Statistic]]:
    """Of the unknowns that were calibrated."""
    words = f"{numbers.percent(result.confidence)} credible interval" if result.posterior else "Accepted range"
    return [
        (one, Statistic(f"{words} of {one.name}", pair, entry(result.error.parameters, one.name), one.unit, digits=3))
        for one in result.learned
        if (pair := entry(result.parameters, one.name))
    ]


def rows(result: CalibrationResult) -> list[Statistic]:
    return [statistic for _, statistic in intervals(result)] + _moments(result)


def claim(result: CalibrationResult) -> str:
    count = sum(one.n for one in result.observed.values())
    given = f"{numbers.count(count, 'observation')} of {listed(list(result.observed))}"
    found, level = intervals(result), numbers.percent(result.confidence)
    if result.posterior:
        start = f"Given {given}" if count else "Without observations"
        return f"{start}, with {level} credibility{' under every prior' * bool(result.unknowns)} {_said(found)}"
    narrowed = [(one, statistic) for one, statistic in found if statistic.pair != one.before]
    if not narrowed:
        return f"The model is compatible with {given} at {level} confidence" + ", and no interval shrinks" * bool(found)
    rest = len(found) - len(narrowed)
    others = f"; {numbers.count(rest, 'other interval')} {'stays as it was' if rest == 1 else 'stay as they were'}"
    return f"Given {given}, with {level} confidence {_said(narrowed)}" + others * bool(rest)


def _said(found: list[tuple[Learned, Statistic]]) -> str:
    more = [f"{len(found) - _MOST_SAID} more are in the table"] if found[_MOST_SAID:] else []
    *first, last = [f"{one.name} {statistic.phrase}" for one, statistic in found[:_MOST_SAID]] + more
    return ", ".join([*first, f"and {last}"]) if first else last


def _moments(result: CalibrationResult) -> list[Statistic]:
    found = []
    for one in result.learned if result.posterior else ():
        value, error = entry(result.posterior, one.name), entry(result.error.posterior, one.name) or {}
        found += [
            Statistic(f"Mean of {one.name}", value["mean"], error.get("mean"), one.unit, scale=value["std"][1]),
            Statistic(f"Standard deviation of {one.name}", value["std"], error.get("std"), one.unit, digits=3),
        ]
    if result.log_evidence:
        found.append(Statistic("Logarithm of the evidence", result.log_evidence, result.error.log_evidence))
    return found


def _before_and_after(result: CalibrationResult, title: str, note: str) -> Table:
    rows = []
    for one, statistic in intervals(result):
        share = (statistic.pair[1] - statistic.pair[0]) / ((one.before[1] - one.before[0]) or 1)
        name = f"{one.name} [{one.unit}]" if one.unit else one.name
        before, left = numbers.span(numbers.bounds(one.before, digits=3)), numbers.number(100 * share, 3)
        rows.append([name, before, numbers.span(statistic.ends), left, *statistic.error_cells()])
    header = ["Unknown", "Before", "After", "Width left [%]", "Error range, lower", "Error range, upper"]
    return Table(title, header, rows, f"{note} An error range is the 95 % interval of the numerical error alone.")


def _posterior_tables(result: CalibrationResult) -> list[Table]:
    level, names = numbers.percent(result.confidence), [one.name for one in result.learned]
    note = f"The central {level} of the prior and of the posterior; before, an interval input is shown whole."
    note += " Each holds those of all the priors in the p-box." * bool(result.unknowns)
    remark = "Of two models of the same observations, the one with the higher evidence explains them better."
    tables = [
        _before_and_after(result, "Credible intervals", note),
        statistics.table("Posterior", _moments(result), remark if result.log_evidence else ""),
    ]
    if result.correlation and len(names) > 1:
        rows = [
            [name, *(numbers.Written(numbers.number(round(value, 2)), value) for value in row)]
            for name, row in zip(names, result.correlation, strict=True)
        ]
        note = "Near ±1, the observations tell only a combination of the two. Other questions draw them together."
        tables.append(Table("Correlation in the posterior", ["Unknown", *names], rows, note))
    return tables


def _shrinking_tables(result: CalibrationResult) -> list[Table]:
    rows = [
        [
            name,
            numbers.count(one.n),
            numbers.number(one.distance or 0, 3),
            numbers.number(one.critical_distance or 0, 3),
        ]
        for name, one in result.observed.items()
    ]
    note = "The greatest gap between the observations’ CDF and the model’s, at the unknowns that fit best."
    return [
        _before_and_after(result, "Intervals", "From the least to the greatest value that the test accepts."),
        Table("The test", ["Output", "Observations", "Least distance", "Critical distance"], rows, note),
    ]


def _posterior_notes(result: CalibrationResult) -> list[Note]:
    text = (
        "The posterior is as right as the model, the priors and the noise. It takes the errors of the measurements as "
        "independent and Gaussian, and the model as exact: an error that all readings share goes into the unknowns, "
        "and more readings only make it look surer."
    )
    found = [*_sampling(result), *methods.notes(result), Note("What is assumed", text)]
    found += trust.uniform_priors([one.name for one in result.learned if one.uniform])
    if result.unknowns:
        text = (
            f"Each member of the p-box ({listed([trust.unknown_name(one) for one in result.unknowns])}) is a prior in "
            "turn, and the bounds come from a search over them. A search can miss an extreme, so the true bounds may "
            "be wider. The fit to the observations is judged under the prior that explains them best."
        )
        found.append(Note("A set of priors", text))
    if counts := [
        f"{numbers.count(one.outside or 0)} of {numbers.count(one.n)} for {name}"
        for name, one in result.observed.items()
    ]:
        level, rest = numbers.percent(result.confidence), numbers.percent(1 - result.confidence)
        text = f"Observations outside their {level} predictive interval: {listed(counts)}. About {rest} are expected."
        found.append(Note("Fit to the observations", text))
    return found


def _sampling(result: CalibrationResult) -> list[Note]:
    size = numbers.count(round(result.effective_sample_size or 0), "independent draw")
    text = f"The sample is worth {size} (400 are needed), after {numbers.count(result.model_runs, 'model run')}."
    if result.r_hat is not None:
        text += (
            f" Split R̂ is {numbers.number(result.r_hat, 3)} (at most 1.05 will do). The chains took "
            f"{numbers.number(100 * (result.acceptance_rate or 0), 3)} % of their steps, which alone says little. "
            "These checks cannot see a separate mode that no chain has visited: compare with the method bayesian."
        )
    if result.converged:
        return [Note("Convergence", text)]
    return [Note("Convergence", f"{text} The result is provisional, for the reasons in the warnings.", "warning")]


def _shrinking_notes(result: CalibrationResult) -> list[Note]:
    text = (
        "The observations are taken as exact, independent draws. If the model is right, the new intervals hold the "
        f"true values in {numbers.percent(result.confidence)} of repeated test campaigns. A higher confidence gives "
        "wider intervals, and more observations need not give intervals within these."
    )
    fit = (
        f"The best fit has a distance of {numbers.number(result.distance or 0, 3)}, and the test allows "
        f"{numbers.number(result.critical_distance or 0, 3)}. The closer these are, the more a narrow interval shows "
        "a poor fit rather than sharp knowledge."
    )
    found = [*methods.notes(result), Note("Confidence level", text), Note("Fit to the observations", fit)]
    return found + ([] if result.converged else [trust.convergence(result)])
