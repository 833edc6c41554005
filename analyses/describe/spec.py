from typing import Literal

from pydantic import Field

from analyses.question import CdfPoints, Probabilities, Question


class Describe(Question):
    """Bounds on the mean, the scatter and the distribution of one input. Needs no model."""

    kind: Literal["describe"] = Field(title="What does an input look like?")
    input: str = Field(title="Input")
    cdf_at: CdfPoints = []
    quantiles: Probabilities = []
