from typing import Literal, Self

from pydantic import Field, model_validator

from analyses.errors import invalid
from analyses.models.spec import LONGEST_FORMULA
from analyses.question import Question, SamplingOptions
from analyses.schema import Number, Probability


class ReliabilityOptions(SamplingOptions):
    cov: Number = Field(
        0.02, ge=0.001, le=1, title="Accuracy", description="The coefficient of variation to reach for each bound."
    )
    level_probability: Number = Field(
        0.1, ge=0.01, le=0.5, title="Level probability", description="The share of a level that seeds the next."
    )


class Reliability(Question):
    """Bounds on the probability of failure, and whether they meet a target."""

    METHODS = {
        "auto": ("cov", "samples"),
        "direct": ("cov", "samples"),
        "monte_carlo": ("cov", "samples"),
        "subset": ("cov", "samples", "level_probability"),
        "interval_monte_carlo": ("samples",),
        "nested_monte_carlo": ("samples", "theta_samples"),
        "slicing": ("slices", "tail"),
    }

    kind: Literal["reliability"] = Field(title="How likely is failure?")
    failure: str = Field(
        max_length=LONGEST_FORMULA, title="Fails when", description="A condition such as g <= 0, or u > 0.1 or s > 235."
    )
    target_pf: Probability | None = Field(None, title="Target probability", description="The most that is accepted.")
    target_beta: Number | None = Field(
        None, ge=-8, le=37, title="Target β", description="The least reliability index that is accepted."
    )
    reference_period: str | None = Field(
        None, title="Reference period", description="Such as 50 years. It is a label, and changes no number."
    )
    options: ReliabilityOptions = Field(ReliabilityOptions(), title="Options")

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.target_pf is not None and self.target_beta is not None:
            raise invalid("Give target_pf or target_beta, not both.", "target_beta")
        return self
