"""Results as Plotly figures, one module a kind."""

from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_figure

__all__ = ["Chart", "envelope_figure"]
