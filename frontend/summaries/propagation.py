from analyses.propagation.result import PropagationResult
from frontend.summaries import numbers, statistics, trust
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Summary


def summarise(result: PropagationResult) -> Summary:
    name, unit, error = result.output, result.unit, result.error
    chances = statistics.chances(f"{name} ≤", result.cdf_at, result.cdf, unit, error.cdf)
    if result.range is not None:
        extent = Statistic(name, result.range, unit=unit)
        claim = f"With nothing random in the inputs, {name} {extent.phrase}"
        rows = [extent, *chances]
        notes = trust.search(result, extent)
        unknowns = trust.attained(result, result.attained_at.get("range"), name)
    else:
        mean, std = statistics.moments(result.mean, result.std, unit, (error.mean, error.std))
        claim = statistics.spread(name, mean, std)
        quantiles = statistics.quantiles(result.probabilities, result.quantiles, unit, result.std, error.quantiles)
        rows = [mean, std, *quantiles, *chances]
        notes = [trust.numerical_error(mean, "the mean"), *trust.search(result, *rows)]
        unknowns = trust.attained(result, result.attained_at.get("mean"), "the mean")
    remark = ""
    if result.range is None and result.area > 0:
        area = numbers.with_unit(numbers.number(result.area, 2), unit)
        remark = f"The area between the two CDFs, a measure of what is unknown, is {area}."
    return Summary(
        question=f"How does {name} vary?",
        answer=statistics.qualified(claim, result),
        tables=[statistics.table(f"Statistics of {name}", rows, remark)],
        trust=trust.notes(result, *notes, trust.convergence(result)),
        unknowns=unknowns,
    )
