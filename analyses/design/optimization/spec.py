from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from analyses.design.prediction_error import PredictionError
from analyses.errors import invalid
from analyses.models.spec import LONGEST_FORMULA
from analyses.question import Budget, Question
from analyses.schema import Count, Number, Options, Spec

_Share = Annotated[Number, Field(ge=0, le=1)]


class OptimizationOptions(Options):
    samples: Count | None = Field(None, ge=16, le=2**22, title="Samples", description="Of the one fixed sample.")
    batch: Count | None = Field(None, ge=1, le=200, title="Runs a step", description="For running them in parallel.")
    iterations: Count = Field(200, ge=2, le=100_000, title="Iterations")
    target_cov: Number = Field(
        0.1, ge=0.001, le=1, title="Accuracy", description="The coefficient of variation of each step's estimate."
    )
    robustness: _Share = Field(0, title="Robustness", description="How much of the earlier proposals a new one keeps.")
    biased_inputs: Literal["auto", "all"] = Field("auto", title="Biased inputs")
    kernels: Count = Field(200, ge=50, le=5000, title="Kernels", description="Of the proposal's density.")
    entropy_cutoff: _Share = Field(0.05, title="Entropy cut-off", description="As a share of the largest entropy.")
    trust_region: Number = Field(0.2, gt=0, le=1, title="Trust region", description="As a share of the box.")
    support_points: tuple[Annotated[Count, Field(ge=4, le=1000)], Annotated[Count, Field(ge=0, le=1000)]] = Field(
        (200, 400), title="Support points", description="Space-filling, and targeted. Scaled down to fit a budget."
    )
    basis: Literal["adaptive", "quadratic"] = Field("adaptive", title="Trend")
    sampling: Literal["hybrid", "latin_hypercube"] = Field("hybrid", title="Sampling")
    kriging_error: Annotated[bool, Field(strict=True)] = Field(
        True, title="Heed Kriging's error", description="As part of the objective."
    )


class MeasureKeys(Spec):
    """A statistic of an output, or the probability of a condition."""

    output: str | None = Field(None, title="Output")
    statistic: Literal["mean", "std", "quantile"] = Field("mean", title="Statistic")
    probability: Number | None = Field(
        None, ge=1e-14, le=1 - 1e-14, title="Probability", description="Of being at or below the quantile."
    )
    failure: str | None = Field(
        None, max_length=LONGEST_FORMULA, title="Probability that", description="A condition such as g <= 0."
    )

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.output is None) == (self.failure is None):
            raise invalid("Give either an output or a failure condition.", "failure" if self.output else "output")
        if self.failure is not None and "statistic" in self.model_fields_set:
            raise invalid("A failure condition has a probability, and no other statistic. Remove it.", "statistic")
        if (self.statistic == "quantile") != (self.probability is not None):
            raise invalid('A probability and statistic = "quantile" go together.', "probability")
        return self


class Constraint(MeasureKeys):
    """A limit that the design must keep, whatever is still unknown."""

    max: Number | None = Field(None, title="At most")
    min: Number | None = Field(None, title="At least")
    max_width: Annotated[Number, Field(ge=0)] | None = Field(
        None, title="Widest gap", description="Between the lower and the upper bound."
    )

    @model_validator(mode="after")
    def _some_limit(self) -> Self:
        if self.max is None and self.min is None and self.max_width is None:
            raise invalid("Give max, min or max_width.", "max")
        if self.max is not None and self.min is not None and self.min > self.max:
            raise invalid(f"min, {self.min:g}, is above max, {self.max:g}.", "min")
        for key in ("max", "min"):
            limit = getattr(self, key)
            if self.failure is not None and limit is not None and not 1e-14 <= limit <= 1 - 1e-14:
                raise invalid("A limit on a probability lies between 0 and 1, such as 1e-4.", key)
        return self


class Optimization(Question, MeasureKeys):
    """The design that is best in the worst case, among those that keep the limits."""

    METHODS = {
        "auto": ("batch",),
        "sample_average": ("samples",),
        "spsa": ("iterations", "target_cov"),
        "adaptive_importance_sampling": (
            *("iterations", "target_cov", "robustness", "biased_inputs", "kernels", "entropy_cutoff"),
        ),
        "adaptive_kriging": ("trust_region", "support_points", "basis", "sampling", "kriging_error"),
        "moving_asymptotes": ("iterations",),
    }

    kind: Literal["optimization"] = Field(title="Which design is best?")
    goal: Literal["minimize", "maximize"] = Field("minimize", title="Goal")
    constraints: list[Constraint] = Field([], max_length=50, title="Constraints")
    weights: Annotated[list[_Share], Field(min_length=1, max_length=21)] | None = Field(
        None, title="Weights of the scatter", description="For a front of mean against scatter, such as 0, 0.5, 1."
    )
    prediction_error: PredictionError | None = Field(None, title="Prediction error")
    budget: Budget = None
    options: OptimizationOptions = Field(OptimizationOptions(), title="Options")

    @model_validator(mode="after")
    def _front_of_an_output(self) -> Self:
        if self.weights and (self.output is None or self.statistic != "mean"):
            raise invalid("A front weighs the mean of an output against its scatter. Give only the output.", "weights")
        scatters = self.weights or "std" in (self.statistic, *(keys.statistic for keys in self.constraints))
        if self.prediction_error and not scatters:
            raise invalid(
                'It changes only a standard deviation. Add weights, or statistic = "std".', "prediction_error"
            )
        return self
