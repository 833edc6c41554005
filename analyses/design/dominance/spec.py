from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from analyses.design.prediction_error import PredictionError
from analyses.errors import invalid
from analyses.question import Budget, Question
from analyses.schema import Count, Number, Options, expecting

MOST_CANDIDATES = 21


class DominanceOptions(Options):
    samples: Count | None = Field(None, ge=16, le=2**20, title="Samples", description="Draws that all candidates see.")
    batch: Count | None = Field(None, ge=1, le=200, title="Runs a step", description="For running them in parallel.")


class Dominance(Question):
    """How often each of some designs does best when all meet the same draws."""

    METHODS = {"auto": ("batch",), "monte_carlo": ("samples",), "conditional": ("samples",)}

    kind: Literal["dominance"] = Field(title="Which of these designs wins?")
    output: str = Field(title="Output")
    goal: Literal["minimize", "maximize"] = Field("minimize", title="Goal")
    candidates: Annotated[
        list[dict[str, Number]] | str,
        expecting("a list of designs such as [{k = 1}, {k = 2}], or the name of an optimization with weights"),
    ] = Field(title="Candidates", description="Designs, or the name of an optimization whose front they are.")
    threshold: Number = Field(
        0, ge=0, lt=1, title="Threshold", description="The lead in probability that a preferred design must exceed."
    )
    prediction_error: PredictionError | None = Field(None, title="Prediction error")
    budget: Budget = None
    options: DominanceOptions = Field(DominanceOptions(), title="Options")

    @model_validator(mode="after")
    def _something_to_compare(self) -> Self:
        if isinstance(self.candidates, list) and not 2 <= len(self.candidates) <= MOST_CANDIDATES:
            raise invalid(f"Give from 2 to {MOST_CANDIDATES} designs, not {len(self.candidates)}.", "candidates")
        if self.method == "conditional" and self.prediction_error is None:
            raise invalid("conditional integrates a prediction error. Add one, or use monte_carlo.", "method")
        return self
