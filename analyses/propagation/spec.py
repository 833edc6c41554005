from typing import Literal

from pydantic import Field

from analyses.question import EVOLUTION, OPTIMIZER, Budget, CdfPoints, Outer, Probabilities, Question, SamplingOptions


class Propagation(Question):
    """Bounds on the mean, the scatter and the whole distribution of an output."""

    METHODS = {
        "auto": ("samples", "batch", "unobserved", *OPTIMIZER),
        "direct": ("samples", "unobserved", *OPTIMIZER),
        "adaptive_surrogate": ("samples", "batch"),
        "monte_carlo": ("samples", *OPTIMIZER),
        "interval_monte_carlo": ("samples", *OPTIMIZER),
        "nested_monte_carlo": ("samples", "theta_samples"),
        "slicing": ("slices", "tail"),
        "two_level_pce": ("second_level",),
        "augmented_pce": ("phantom_points",),
        "evolution_strategy": EVOLUTION,
    }

    kind: Literal["propagation"] = Field(title="How does the output vary?")
    output: str = Field(title="Output")
    cdf_at: CdfPoints = []
    quantiles: Probabilities = []
    budget: Budget = None
    outer: Outer = False
    options: SamplingOptions = Field(SamplingOptions(), title="Options")
