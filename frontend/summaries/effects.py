"""The mean output given one input, as tables."""

from analyses.fitting.result import SurrogateResult
from analyses.sensitivity.result import SobolResult
from frontend.summaries import numbers
from frontend.summaries.summary import Table

FEW_POINTS = 12  # more are a grid for the figure


def tables(result: SobolResult | SurrogateResult) -> list[Table]:
    ends = [end for pairs in result.effects.values() for pair in pairs for end in pair]
    rows = [
        [
            f"{name} = {numbers.exact(x)}",
            numbers.span(numbers.bounds(pair, digits=3, scale=(max(ends) - min(ends)) / 10)),
        ]
        for name, pairs in result.effects.items()
        if len(pairs) <= FEW_POINTS
        for x, pair in zip(result.effects_at.get(name, []), pairs, strict=False)
    ]
    header = ["Given", f"Mean of {result.output}" + (f" [{result.unit}]" if result.unit else "")]
    note = "The other inputs vary as the study says. The error of these means is not estimated."
    return [Table(f"The mean of {result.output} given one input", header, rows, note)] if rows else []
