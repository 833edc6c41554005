from analyses.propagation.result import PropagationResult
from analyses.results import OuterBounds
from frontend.summaries import methods, numbers, statistics, trust
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Summary


def summarise(result: PropagationResult) -> Summary:
    name, found = result.output, rows(result)
    if result.range is not None:
        notes = trust.search(result, found[0])
        unknowns = trust.attained(result, result.attained_at.get("range"), name)
    else:
        notes = [trust.numerical_error(result, found[0], "the mean"), *trust.search(result, *found)]
        unknowns = trust.attained(result, result.attained_at.get("mean"), "the mean")
    remark = ""
    if result.range is None and result.area > 0:
        area = numbers.with_unit(numbers.number(result.area, 2), result.unit)
        remark = f"The area between the two CDFs, a measure of what is unknown, is {area}."
    return Summary(
        question=f"How does {name} vary?",
        answer=statistics.qualified(claim(result), result) + statistics.credibility(found[0], "the true mean"),
        tables=[statistics.table(f"Statistics of {name}", found, remark)],
        trust=trust.notes(result, *methods.notes(result), *notes, *trust.guarantee(*found), trust.convergence(result)),
        unknowns=unknowns,
    )


def claim(result: PropagationResult) -> str:
    found = rows(result)
    if result.range is None:
        return statistics.spread(result.output, found[0], found[1])
    lead = "" if statistics.has_level(result) else "With nothing random in the inputs, "
    return f"{lead}{result.output} {found[0].phrase}"


def rows(result: PropagationResult) -> list[Statistic]:
    name, unit, error = result.output, result.unit, result.error
    chances = statistics.chances(f"{name} ≤", result.cdf_at, result.cdf, unit, error.cdf)
    outer = result.outer or OuterBounds()
    chances = statistics.guaranteed(chances, outer.cdf)
    if result.range is not None:
        return [Statistic(name, result.range, error=error.range, unit=unit, outer=outer.range), *chances]
    mean, std = statistics.moments(result.mean, result.std, unit, (error.mean, error.std))
    quantiles = statistics.quantiles(result.probabilities, result.quantiles, unit, result.std, error.quantiles)
    return [
        *statistics.credible(result, "mean", [mean]),
        std,
        *statistics.credible(result, "quantiles", statistics.guaranteed(quantiles, outer.quantiles)),
        *statistics.credible(result, "cdf", chances),
    ]
