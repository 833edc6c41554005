from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from analyses.errors import invalid
from analyses.inputs.pinched import Pinch
from analyses.models.spec import LONGEST_FORMULA
from analyses.propagation.spec import Propagation
from analyses.question import Budget, Question
from analyses.reliability.spec import Reliability, ReliabilityOptions
from analyses.schema import Count, Number, Probability

BY_AREA = ("two_level_pce", "augmented_pce")
BY_BETA = ("two_level_kriging", "ego_ak_mcs", "multi_level_kriging")
"""The methods that suit only one of the two measures."""
OF_FAILURE = ("target_pf", "target_beta", "reference_period")


class PinchingOptions(ReliabilityOptions):
    cov: Number = Field(
        0.01, ge=0.001, le=1, title="Accuracy", description="The coefficient of variation to reach for each bound."
    )
    pinch: Pinch = Field("midpoint", title="Pinch to", description="What stands in for a p-box once it is known.")


class Pinching(Question):
    """How much narrower the answer would be if one input were known better."""

    METHODS = {
        "auto": ("pinch", "cov", "samples", "batch"),
        "direct": ("pinch", "cov", "samples"),
        "adaptive_surrogate": ("pinch", "cov", "batch"),
        **{method: ("pinch", *Propagation.METHODS[method]) for method in BY_AREA},
        **{method: ("pinch", *Reliability.METHODS[method]) for method in BY_BETA},
    }

    kind: Literal["pinching"] = Field(title="What should we measure next?")
    output: str | None = Field(None, title="Output", description="To narrow the area between its two CDFs.")
    failure: str | None = Field(
        None, max_length=LONGEST_FORMULA, title="Fails when", description="A condition such as g <= 0, to narrow β."
    )
    target_pf: Probability | None = Field(None, title="Target probability", description="The most that is accepted.")
    target_beta: Number | None = Field(
        None, ge=-8, le=37, title="Target β", description="The least reliability index that is accepted."
    )
    reference_period: str | None = Field(
        None, title="Reference period", description="Such as 50 years. It is a label, and changes no number."
    )
    additional: list[Annotated[Count, Field(ge=1, le=10**6)]] = Field(
        [], max_length=6, title="More readings", description="Counts to forecast for inputs from data, such as 10, 30."
    )
    budget: Budget = None
    options: PinchingOptions = Field(PinchingOptions(), title="Options")

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.output is None) == (self.failure is None):
            raise invalid("Give either output or failure.", "output" if self.failure is None else "failure")
        needed, suited = ("output", BY_BETA) if self.failure is not None else ("failure", BY_AREA)
        if self.method in (*BY_AREA, *BY_BETA) and self.method not in suited:
            raise invalid(f"{self.method} needs {needed}. Use auto or {' or '.join(suited)}.", "method")
        if self.failure is None:
            for key in (key for key in OF_FAILURE if getattr(self, key) is not None):
                raise invalid("This key goes with failure, not with output.", key)
            if "cov" in self.options.model_fields_set:
                raise invalid("This option goes with failure. For an output, set samples.", "options", "cov")
        if self.target_pf is not None and self.target_beta is not None:
            raise invalid("Give target_pf or target_beta, not both.", "target_beta")
        return self

    def question(self) -> Propagation | Reliability:
        """What is asked of the inputs as they are, and of each pinched set, with this method, budget and levels."""
        keys: dict[str, Any] = self.model_dump(exclude_none=True, exclude={"kind", "additional", "options"})
        options = self.options.model_dump(exclude_unset=True, exclude={"pinch"})
        if self.failure is None:
            return Propagation.model_validate(keys | {"kind": "propagation", "options": options})
        if self.budget is None and self.method in ("auto", "direct") and "samples" not in options:
            options["cov"] = self.options.cov
        return Reliability.model_validate(keys | {"kind": "reliability", "options": options})
