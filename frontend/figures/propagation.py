from analyses.propagation.result import PropagationResult
from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_charts
from frontend.figures.unknowns import unknowns_charts


def charts(result: PropagationResult) -> list[Chart]:
    name, threshold = result.output, next(iter(result.cdf_at), None)
    if result.range is None:
        remark, unknowns = "", unknowns_charts(result, result.attained_at.get("mean"), "the mean")
    else:
        remark = f"Nothing is random, so {name} is one number, anywhere in its range."
        unknowns = unknowns_charts(result, result.attained_at.get("range"), name)
    return [*envelope_charts(result.envelope, name, result.unit, threshold=threshold, remark=remark), *unknowns]
