from typing import Annotated, Literal

from pydantic import Field

from analyses.models.spec import LONGEST_FORMULA
from analyses.question import Budget, Question
from analyses.schema import Count, Number, Options

MOST_DRAWS = 2**18
_SAMPLED = ("samples", "surrogate")


class FragilityOptions(Options):
    samples: Count | None = Field(
        None, ge=16, le=MOST_DRAWS, title="Samples", description="The draws that are counted, within the budget."
    )
    bandwidth: Number | None = Field(
        None,
        ge=0.001,
        le=10,
        title="Bandwidth",
        description="In ln intensity: the kernel's standard deviation, or half a bin. Else by cross-validation.",
    )
    surrogate: Literal["auto", "pc_narx", "none"] = Field(
        "auto", title="Surrogate", description="What a budget is spent on."
    )
    batch: Count | None = Field(None, ge=1, le=200, title="Runs a step", description="For running them in parallel.")


class Fragility(Question):
    """The probability of failure at each value of an intensity."""

    METHODS = {
        "auto": (*_SAMPLED, "batch"),
        "conditional": (*_SAMPLED, "batch"),
        "lognormal": _SAMPLED,
        "regression": _SAMPLED,
        "kernel": (*_SAMPLED, "bandwidth"),
        "binned": (*_SAMPLED, "bandwidth"),
    }

    kind: Literal["fragility"] = Field(title="How does failure grow with the intensity?")
    intensity: str = Field(title="Intensity", description="An input or an output that is above 0, such as pga.")
    failure: str = Field(
        max_length=LONGEST_FORMULA, title="Fails when", description="A condition such as drift > 0.015."
    )
    at: list[Annotated[Number, Field(gt=0)]] = Field(
        [], max_length=50, title="Intensities to report", description="Values at which to give the probability."
    )
    budget: Budget = None
    options: FragilityOptions = Field(FragilityOptions(), title="Options")
