from analyses.describe.result import DescribeResult, FieldResult
from frontend.summaries import field, fits, statistics, trust
from frontend.summaries.inputs import family_name, parameter_name
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table, capitalised


def summarise(result: DescribeResult | FieldResult) -> Summary:
    if isinstance(result, FieldResult):
        return field.summarise(result)
    found = rows(result)
    tables = [statistics.table(f"Statistics of {result.input}", found)]
    if result.parameters:
        tables.append(_parameters(result))
    error = Note("Numerical error", "The numbers come from formulas and quadrature, so they have no sampling error.")
    return Summary(
        question=f"What is known about {result.input}?",
        answer=statistics.qualified(claim(result), result) + statistics.credibility(found[0], "the true mean"),
        tables=[*tables, *fits.tables(result)],
        trust=trust.notes(result, error),
    )


def claim(result: DescribeResult | FieldResult) -> str:
    if isinstance(result, FieldResult):
        return field.claim(result)
    mean, std = statistics.moments(result.mean, result.std, result.unit)
    if result.std == (0, 0):
        return f"{result.input} {mean.phrase}" + ("" if _is_fuzzy_number(result) else ", with no scatter")
    return statistics.spread(result.input, mean, std)


def rows(result: DescribeResult | FieldResult) -> list[Statistic]:
    if isinstance(result, FieldResult):
        return field.rows(result)
    name, unit = result.input, result.unit
    mean, std = statistics.moments(result.mean, result.std, unit)
    moments = [*statistics.credible(result, "mean", [mean]), std]
    quantiles = statistics.quantiles(result.probabilities, result.quantiles, unit, result.std)
    return [
        *([Statistic(name, result.mean, unit=unit)] if _is_fuzzy_number(result) else moments),
        *statistics.credible(result, "quantiles", quantiles),
        *statistics.credible(result, "cdf", statistics.chances(f"{name} ≤", result.cdf_at, result.cdf, unit)),
        *statistics.chances(f"{name} >", result.cdf_at, result.exceedance, unit),
    ]


def _is_fuzzy_number(result: DescribeResult) -> bool:
    return statistics.has_level(result) and result.std == (0, 0) and not result.distribution and not result.sample


def _parameters(result: DescribeResult) -> Table:
    remark = ""
    if result.credible or result.posterior:
        remark = "These parameters are uncertain: their bounds are central credible intervals, not limits."
    elif result.levels:
        remark = "They are those of the widest α-level."
    elif not result.distribution:
        remark = "They span the best fits. The statistics above cover every CDF between them, so can be wider."
    found = [Statistic(capitalised(parameter_name(key)), pair) for key, pair in result.parameters.items()]
    family = family_name(result.distribution or "fitted")
    return statistics.table(f"Parameters of the {family} distribution", found, remark)
