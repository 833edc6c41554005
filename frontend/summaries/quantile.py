from decimal import Decimal

from analyses.reliability.result import QuantileResult
from frontend.summaries import methods, numbers, statistics, trust
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Summary


def summarise(result: QuantileResult) -> Summary:
    (quantile,) = rows(result)
    notes = [
        trust.numerical_error(result, quantile, "the quantile"),
        trust.convergence(result),
        *methods.notes(result),
        *trust.search(result, quantile),
    ]
    return Summary(
        question=f"What value does {result.output} rarely pass?",
        answer=statistics.qualified(claim(result), result),
        tables=[statistics.table(f"Quantile of {result.output}", [quantile])],
        trust=trust.notes(result, *notes),
        unknowns=trust.attained(result, result.attained_at.get("quantile"), "the quantile"),
    )


def rows(result: QuantileResult) -> list[Statistic]:
    name = f"{numbers.number(100 * result.probability, 14)} % quantile"
    error = result.error.quantile
    scale = min(high - low for low, high in error) if error else 0  # a large offset must not round the answer away
    return [Statistic(name, result.quantile, error, result.unit, scale=scale)]


def claim(result: QuantileResult) -> str:
    (quantile,) = rows(result)
    upper = result.probability >= 0.5
    tail = float(1 - Decimal(str(result.probability))) if upper else result.probability
    meaning = f"which it {'exceeds' if upper else 'stays at or below'} with a probability of {numbers.exact(tail)}"
    return f"The {quantile.name} of {result.output}, {meaning}, {quantile.phrase}"
