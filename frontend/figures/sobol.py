from analyses.sensitivity.result import SobolResult
from frontend.figures.chart import Chart
from frontend.figures.multiples import Units, effect_charts
from frontend.figures.shares import MOST_ROWS, driver_charts, shares_chart
from frontend.summaries import sobol


def charts(result: SobolResult, units: Units) -> list[Chart]:
    return [*driver_charts(result.output, sobol.drivers(result)), *_pair_charts(result), *effect_charts(result, units)]


def _pair_charts(result: SobolResult) -> list[Chart]:
    """None if every pair may be noise."""
    pairs = {share.name: share for share in sobol.pairs(result)[:MOST_ROWS]}
    if not any((share.error[1][0] if share.error else share.pair[1]) > 0 for share in pairs.values()):
        return []
    caption = "What two inputs cause together, beyond what each causes alone: the largest second-order indices."
    return [shares_chart("Inputs that act together", list(pairs), {"Together": pairs}, caption)]
