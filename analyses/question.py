"""What the `[analyses.NAME]` tables of all kinds share."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from analyses.errors import invalid, suggest
from analyses.schema import Count, Number, Options, Probability, Spec

Seed = Annotated[Count, Field(ge=0, lt=2**63)]
CdfPoints = Annotated[
    list[Number],
    Field(max_length=200, title="Probability at or below", description="Values at which to bound the CDF."),
]
Probabilities = Annotated[
    list[Probability], Field(max_length=200, title="Quantiles", description="Probabilities, such as 0.05 and 0.95.")
]
Budget = Annotated[
    Annotated[Count, Field(ge=3, le=10**9)] | None,
    Field(title="Budget", description="The most model runs to spend. A table of finished runs needs none."),
]
EffectPoints = Annotated[
    dict[str, Annotated[list[Number], Field(min_length=1, max_length=200)]],
    Field(title="Effects at", description="For an input, the values at which to give the mean output."),
]
Outer = Annotated[
    bool,
    Field(strict=True, title="Guaranteed bounds", description="Also prove outer bounds, by interval arithmetic."),
]
_Share = Annotated[Number, Field(gt=0, le=1)]
EVOLUTION = ("region", "max_step", "min_step", "starts", "offspring", "generations", "tolerance")
OPTIMIZER = ("optimizer", *EVOLUTION)
AROUND_RANDOM = 'Use auto with the option optimizer = "evolution_strategy", which searches around the sampling.'


class SamplingOptions(Options):
    samples: Count | None = Field(None, ge=16, le=10**9, title="Samples", description="Fixes the number of draws.")
    theta_samples: Count = Field(
        200, ge=2, le=100_000, title="Samples of the unknowns", description="The outer loop of nested Monte Carlo."
    )
    slices: Count = Field(20, ge=1, le=100_000, title="Slices", description="Of equal mass, for each input.")
    tail: Number = Field(0.001, gt=0, lt=0.5, title="Tail", description="The mass cut off an unbounded end.")
    batch: Count | None = Field(None, ge=1, le=200, title="Runs a step", description="For running them in parallel.")
    unobserved: Count | None = Field(
        None, ge=0, le=10**5, title="Runs without observations", description="To show what those of a field add."
    )
    optimizer: Literal["auto", "evolution_strategy"] = Field(
        "auto", title="Optimizer", description="How the unknowns are searched."
    )
    region: Literal["cuboid", "ellipsoid"] = Field("cuboid", title="Region", description="Where offspring lie.")
    max_step: _Share = Field(0.1, title="Longest step", description="As a share of each interval.")
    min_step: _Share = Field(0.01, title="Shortest step", description="As a share of each interval.")
    starts: Count | None = Field(None, ge=1, le=200, title="Starts", description="Of the search.")
    offspring: Count = Field(20, ge=2, le=1000, title="Offspring", description="In each generation.")
    generations: Count = Field(60, ge=1, le=10_000, title="Generations")
    tolerance: Annotated[Number, Field(gt=0)] | None = Field(
        None, title="Tolerance", description="In place of the stopping rule's own."
    )
    second_level: Count = Field(
        2000, ge=50, le=20_000, title="Second-level points", description="They cost no model runs."
    )
    phantom_points: Count = Field(20, ge=1, le=200, title="Phantom points", description="For each model run.")


class Question(Spec):
    METHODS: ClassVar[Mapping[str, tuple[str, ...]]] = {"auto": ()}
    """Each method's options."""

    method: str = Field("auto", title="Method")
    options: Options = Field(Options(), title="Options")
    levels: list[Annotated[Number, Field(ge=0, le=1)]] = Field(
        [0, 0.25, 0.5, 0.75, 1], min_length=1, max_length=51, title="α-levels", description="For fuzzy inputs."
    )
    confidence: Probability = Field(0.95, title="Credible level", description="For hierarchical and Bayesian inputs.")
    calibration: str | None = Field(
        None, title="Calibration", description="Use the inputs as this calibration leaves them. It is run first."
    )
    seed: Seed | None = Field(None, title="Seed", description="The same seed gives the same numbers.")

    @model_validator(mode="after")
    def _options_of_the_method(self) -> Self:
        if self.method not in self.METHODS:
            raise invalid(f'"{self.method}" is not a method here. {suggest(self.method, self.METHODS)}', "method")
        for key in sorted(self.options.model_fields_set - set(self.METHODS[self.method])):
            users = " or ".join(method for method, keys in self.METHODS.items() if key in keys)
            raise invalid(f'Method "{self.method}" has no such option. Remove it, or use {users}.', "options", key)
        if isinstance(self.options, SamplingOptions) and "region" in self.METHODS[self.method]:
            _check_evolution(
                self.options, getattr(self, "budget", None), has_optimizer="optimizer" in self.METHODS[self.method]
            )
        return self


def _check_evolution(options: SamplingOptions, budget: int | None, *, has_optimizer: bool) -> None:
    if budget and options.optimizer != "auto":
        cure = 'Remove one of the two. For a range, method = "evolution_strategy" takes a budget.'
        raise invalid(
            f"This optimizer samples at every point it tries, which no budget pays for. {cure}", "options", "optimizer"
        )
    if has_optimizer and options.optimizer == "auto":
        for key in sorted(options.model_fields_set & set(EVOLUTION)):
            cure = 'Remove it, or set optimizer = "evolution_strategy".'
            raise invalid(f"This option belongs to the evolution strategy. {cure}", "options", key)
    if options.min_step > options.max_step:
        key = "min_step" if "min_step" in options.model_fields_set else "max_step"
        raise invalid(f"min_step, {options.min_step:g}, is above max_step, {options.max_step:g}.", "options", key)
