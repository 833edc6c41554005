import math

from analyses.reliability.result import QuantileResult
from frontend.figures.chart import Chart
from frontend.figures.convergence import history_charts
from frontend.figures.envelope import envelope_charts
from frontend.figures.learning import plane_charts
from frontend.figures.multiples import Units
from frontend.figures.unknowns import unknowns_charts

_TAIL = 0.05


def charts(result: QuantileResult, units: Units) -> list[Chart]:
    upper = result.probability >= 0.5
    far, view = result.quantile[upper], "upper" if upper else "lower"
    which = "the quantile" if result.quantile[0] == result.quantile[1] else f"the {view} bound of the quantile"
    finite = math.isfinite(far)
    return [
        *envelope_charts(
            result.envelope,
            result.output,
            result.unit,
            threshold=float(f"{far:.6g}") if finite else None,
            view="linear" if _TAIL < result.probability < 1 - _TAIL else view,
            remark=f"The threshold starts at {which}." if finite else "",
        ),
        *plane_charts(result.learning, units, "Quantile", "beyond the quantile"),
        *unknowns_charts(result, result.attained_at.get("quantile"), "the quantile"),
        *history_charts(result, "quantile", f"Quantile [{result.unit}]" if result.unit else "Quantile"),
    ]
