from analyses.describe.result import DescribeResult, FieldResult
from frontend.figures import field, fits
from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_charts


def charts(result: DescribeResult | FieldResult) -> list[Chart]:
    if isinstance(result, FieldResult):
        return field.charts(result)
    envelope = envelope_charts(
        result.envelope,
        result.input,
        result.unit,
        threshold=next(iter(result.cdf_at), None),
        readings=result.readings,
        remark="The steps are the readings." if result.readings else "",
    )
    return [*envelope, *fits.charts(result)]
