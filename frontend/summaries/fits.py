"""Tables of what inference made of an input's readings."""

from analyses.describe.result import DescribeResult, FittedDependence, Sample
from frontend.summaries import numbers, statistics
from frontend.summaries.inputs import family_name, parameter_name
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Table, capitalised

_LEAST_P = 0.001  # a p-value is simulated, so a smaller one has no digits
_AIC = "A smaller AIC is a better fit, but the readings cannot tell apart fits that are within 2 of the best."


def tables(result: DescribeResult) -> list[Table]:
    found = [_posterior(result)] if result.posterior else []
    if result.sample:
        found.append(_readings(result.sample, result.unit, result.critical_distance))
    if result.fits:
        found.append(_families(result))
    if result.dependence:
        found += _dependence(result.dependence)
    return found


def _posterior(result: DescribeResult) -> Table:
    rows = [
        [
            capitalised(parameter_name(key)),
            *(numbers.span(numbers.bounds(pair, scale=found.std[1])) for pair in (found.mode, found.mean, found.std)),
        ]
        for key, found in result.posterior.items()
    ]
    note = "The posterior is what the readings and the prior together say about the parameters."
    return Table("Posterior of the parameters", ["Parameter", "Most likely", "Mean", "Standard deviation"], rows, note)


def _readings(sample: Sample, unit: str | None, distance: float | None) -> Table:
    values = {"Mean": sample.mean, "Standard deviation": sample.std, "Least": sample.min, "Greatest": sample.max}
    rows, notes = [["Count", numbers.count(sample.n)]], []
    if sample.censored:
        rows.append(["Of these, censored", numbers.count(sample.censored)])
        notes.append("A censored reading counts as its limit.")
    measured = [Statistic(name, (value, value), unit=unit, scale=sample.std) for name, value in values.items()]
    rows += statistics.table("", measured).rows
    if distance is not None:
        rows.append(["Critical distance D", numbers.number(distance, 3)])
        notes.append("The band reaches D, as a probability, above and below the steps of the readings.")
    return Table("The readings", ["Quantity", "Value"], rows, " ".join(notes))


def _families(result: DescribeResult) -> Table:
    all_used = any(found.inference == "robust_bayes" for name, found in result.inferred.items() if name == result.input)
    aics = {name: fit.aic for name, fit in result.fits.items()}
    table = _ranking("Family", aics, None if all_used else result.distribution)
    fits = sorted(result.fits.values(), key=lambda fit: fit.aic)
    if all(fit.p_value is None for fit in fits):
        return Table(table.title, table.header, table.rows, f"{table.note} These readings have no test of fit.".strip())
    rows = [
        [*row, "–" if fit.anderson_darling is None else numbers.number(fit.anderson_darling, 3), _p_value(fit.p_value)]
        for row, fit in zip(table.rows, fits, strict=True)
    ]
    test = (
        "Anderson-Darling measures the gap between the readings and the fit, and a p-value below 0.05 speaks against "
        "the family. A larger one does not prove it, least of all in the tails."
    )
    return Table(table.title, [*table.header, "Anderson-Darling", "p-value"], rows, f"{table.note} {test}".strip())


def _p_value(p: float | None) -> str:
    if p is None:
        return "–"
    return f"below {_LEAST_P}" if p < _LEAST_P else numbers.Written(f"{p:.{3 if p < 0.1 else 2}f}", p)


def _ranking(noun: str, aics: dict[str, float], used: str | None) -> Table:
    """Families or copulas, the best first."""
    best, rivals = min(aics.values()), len(aics) > 1
    rows = [
        [capitalised(family_name(name)) + (" (used)" if rivals and name == used else ""), _aic(aic)]
        + ([_aic(aic - best)] if rivals else [])
        for name, aic in sorted(aics.items(), key=lambda item: item[1])
    ]
    if rivals:
        return Table(f"How well each {noun.lower()} fits", [noun, "AIC", "Above the best"], rows, _AIC)
    return Table(f"How well the {noun.lower()} fits", [noun, "AIC"], rows)


def _aic(value: float) -> str:
    return numbers.Written(f"{value:.1f}".replace("-", "−").replace("inf", "∞"), value)


def _dependence(found: FittedDependence) -> list[Table]:
    level = f" ({numbers.percent(found.confidence)} confidence)" if found.confidence else ""
    rows = [
        ["Paired readings", numbers.count(found.n)],
        ["Copula", capitalised(family_name(found.copula))],
        [f"Kendall's τ{level}", numbers.span(numbers.bounds(found.kendall, digits=3))],
    ]
    note = "τ is 0 for inputs that do not rise or fall together, 1 when they rise in step, and −1 when opposed."
    if not found.confidence:
        note += " It is taken as exact here, with no confidence level."
    table = Table(f"Dependence on {found.partner}", ["Quantity", "Value"], rows, note)
    aics = {name: fit.aic for name, fit in found.fits.items()}
    return [table, _ranking("Copula", aics, found.copula)] if aics else [table]
