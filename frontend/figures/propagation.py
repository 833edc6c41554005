import math

from analyses.propagation.result import PropagationResult
from analyses.results import Curve, Envelope
from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_charts
from frontend.figures.observed import observed_charts
from frontend.figures.searches import search_charts
from frontend.figures.unknowns import unknowns_charts


def charts(result: PropagationResult) -> list[Chart]:
    name, threshold = result.output, next(iter(result.cdf_at), None)
    if result.range is None:
        remark, unknowns = "", unknowns_charts(result, result.attained_at.get("mean"), "the mean")
    else:
        remark = f"Nothing is random, so {name} is one number, anywhere in its range."
        unknowns = unknowns_charts(result, result.attained_at.get("range"), name)
    return [
        *envelope_charts(result.envelope, name, result.unit, threshold=threshold, outer=_outer(result), remark=remark),
        *observed_charts(result),
        *unknowns,
        *search_charts(result),
    ]


def _outer(result: PropagationResult) -> Envelope | None:
    if not result.outer or not result.outer.range:
        return result.outer_envelope
    if not result.unknowns or not all(map(math.isfinite, result.outer.range)):
        return None
    upper, lower = (Curve(x=[end, end], p=[0, 1]) for end in result.outer.range)
    return Envelope(lower=lower, upper=upper)
