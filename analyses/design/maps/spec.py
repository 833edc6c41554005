from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from analyses.errors import invalid
from analyses.models.spec import LONGEST_FORMULA
from analyses.question import Budget, Question
from analyses.schema import Count, Number, Options

_SAMPLER = ("samples", "stage_probability")


class DesignMapOptions(Options):
    samples: Count | None = Field(
        None, ge=50, le=50_000, title="Samples", description="In each stage. By default the stages share the budget."
    )
    stage_probability: Number | None = Field(
        None, ge=0.01, le=0.5, title="Stage probability", description="The share of a stage that seeds the next."
    )
    anisotropic: Annotated[bool, Field(strict=True)] = Field(
        False, title="Separate widths", description="A kernel width for each design input."
    )
    batch: Count | None = Field(None, ge=1, le=200, title="Runs a step", description="For running them in parallel.")


class DesignMap(Question):
    """The probability of an event at every design, from one campaign of runs."""

    METHODS = {
        "auto": ("batch",),
        "direct": (),
        "surrogate": ("batch",),
        "subset": _SAMPLER,
        "probit": _SAMPLER,
        "kernel_probit": (*_SAMPLER, "anisotropic"),
        "histogram": _SAMPLER,
        "maximum_entropy": _SAMPLER,
    }

    kind: Literal["design_map"] = Field(title="Which designs are safe?")
    failure: str = Field(
        max_length=LONGEST_FORMULA, title="Fails when", description="A condition such as g <= 0, or u > 0.1 or s > 235."
    )
    at: list[dict[str, Number]] = Field(
        [], max_length=50, title="Designs to report", description="Each gives a value for every design input."
    )
    target: Number | None = Field(
        None, ge=1e-12, lt=1, title="Target probability", description="A design is feasible at or below it."
    )
    cost: str | None = Field(
        None, max_length=LONGEST_FORMULA, title="Cost", description="A formula over design and constant inputs."
    )
    budget: Budget = None
    options: DesignMapOptions = Field(DesignMapOptions(), title="Options")

    @model_validator(mode="after")
    def _cost_needs_a_target(self) -> Self:
        if self.cost is not None and self.target is None:
            raise invalid("The cheapest design is sought among those that meet a target. Add target.", "cost")
        return self
