from analyses.describe.result import DescribeResult, Sample
from frontend.summaries import numbers, statistics, trust
from frontend.summaries.inputs import parameter_name
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table


def summarise(result: DescribeResult) -> Summary:
    name, unit = result.input, result.unit
    mean, std = statistics.moments(result.mean, result.std, unit)
    rows = [
        mean,
        std,
        *statistics.quantiles(result.probabilities, result.quantiles, unit, result.std),
        *statistics.chances(f"{name} ≤", result.cdf_at, result.cdf, unit),
        *statistics.chances(f"{name} >", result.cdf_at, result.exceedance, unit),
    ]
    tables = [statistics.table(f"Statistics of {name}", rows)]
    if result.parameters:
        parameters = [Statistic(parameter_name(key), pair) for key, pair in result.parameters.items()]
        tables.append(statistics.table(f"Parameters of the {result.distribution or 'fitted'} distribution", parameters))
    if result.sample:
        tables.append(_readings(result.sample, unit))
    claim = f"{name} {mean.phrase}, with no scatter" if result.std == (0, 0) else statistics.spread(name, mean, std)
    error = Note("Numerical error", "The numbers come from formulas and quadrature, so they have no sampling error.")
    return Summary(
        question=f"What is known about {name}?",
        answer=statistics.qualified(claim, result),
        tables=tables,
        trust=trust.notes(result, error),
    )


def _readings(sample: Sample, unit: str | None) -> Table:
    values = {"Mean": sample.mean, "Standard deviation": sample.std, "Least": sample.min, "Greatest": sample.max}
    rows = [["Count", numbers.count(sample.n)]]
    if sample.censored:
        rows.append(["Of these, censored", numbers.count(sample.censored)])
    measured = [Statistic(name, (value, value), unit=unit, scale=sample.std) for name, value in values.items()]
    note = "A censored reading counts as its limit." if sample.censored else ""
    return Table("The readings", ["Quantity", "Value"], rows + statistics.table("", measured).rows, note)
