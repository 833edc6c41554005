from typing import Literal

from pydantic import Field

from analyses.question import CdfPoints, Probabilities, Question, SamplingOptions


class Propagation(Question):
    """Bounds on the mean, the scatter and the whole distribution of an output."""

    METHODS = {
        "auto": ("samples",),
        "direct": ("samples",),
        "monte_carlo": ("samples",),
        "interval_monte_carlo": ("samples",),
        "nested_monte_carlo": ("samples", "theta_samples"),
        "slicing": ("slices", "tail"),
    }

    kind: Literal["propagation"] = Field(title="How does the output vary?")
    output: str = Field(title="Output")
    cdf_at: CdfPoints = []
    quantiles: Probabilities = []
    options: SamplingOptions = Field(SamplingOptions(), title="Options")
