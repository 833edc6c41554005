import json
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from frontend.figures.theme import TEMPLATE


@dataclass(frozen=True)
class Chart:
    """A figure with the words around it, for components/chart.html. The words are plain text."""

    title: str
    figure: go.Figure
    caption: str = ""
    description: str = ""  # read out in place of the picture
    height: int = 320
    wide: bool = True  # takes a whole row of the result page
    bounds: bool = False  # shows the bounds of one α-level, which its title then names
    template: str = "components/chart.html"

    @property
    def data(self) -> dict[str, Any]:
        """The figure as `draw` of charts.js takes it."""
        data: dict[str, Any] = json.loads(self.figure.to_json(validate=False))
        data["layout"]["template"] = TEMPLATE
        return data
