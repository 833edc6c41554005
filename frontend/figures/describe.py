from analyses.describe.result import DescribeResult
from frontend.figures import fits
from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_charts


def charts(result: DescribeResult) -> list[Chart]:
    envelope = envelope_charts(
        result.envelope,
        result.input,
        result.unit,
        threshold=next(iter(result.cdf_at), None),
        readings=result.readings,
        remark="The steps are the readings." if result.readings else "",
    )
    return [*envelope, *fits.charts(result)]
