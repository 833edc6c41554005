from typing import Literal

from pydantic import Field

from analyses.question import Budget, EffectPoints, Question
from analyses.schema import Count
from analyses.surrogates.options import METHOD_OPTIONS, SurrogateOptions


class SobolOptions(SurrogateOptions):
    samples: Count | None = Field(None, ge=64, le=2**22, title="Samples", description="Draws for each input.")
    batch: Count | None = Field(None, ge=1, le=200, title="Runs a step", description="For running them in parallel.")
    phantom_points: Count = Field(20, ge=1, le=200, title="Phantom points", description="For each model run.")


class Sobol(Question):
    """The share of the output's variance that each input causes, alone and together with others."""

    METHODS = {
        "auto": ("samples", "batch"),
        "direct": ("samples",),
        "monte_carlo": ("samples",),
        "pce": ("sampling", *METHOD_OPTIONS["pce"]),
        "adaptive_surrogate": ("samples", "batch"),
        "augmented_pce": ("phantom_points",),
    }

    kind: Literal["sobol"] = Field(title="What drives the output?")
    output: str = Field(title="Output")
    budget: Budget = None
    effects_at: EffectPoints = {}
    options: SobolOptions = Field(SobolOptions(), title="Options")
