"""The estimate of a run in progress, converging as model runs are spent."""

from frontend.figures.chart import Chart
from frontend.figures.convergence import Points, estimate_figure

QUANTITIES = {"pf": "Failure probability", "quantile": "Quantile", "mean": "Mean", "std": "Standard deviation"}
QUANTITIES |= {"objective": "Objective"}


def live_chart(points: Points) -> Chart | None:
    """Each bound of the quantity last reported, against the model runs spent. None while there is nothing to draw."""
    if not points:
        return None
    field = points[-1][1].field
    quantity = QUANTITIES.get(field, field)
    figure = estimate_figure([point for point in points if point[1].field == field], quantity, steady=True)
    return Chart(f"{quantity} so far", figure.update_layout(uirevision=field)) if figure else None
