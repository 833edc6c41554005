from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from analyses.errors import invalid
from analyses.models.spec import LONGEST_FORMULA
from analyses.question import OPTIMIZER, Budget, Outer, Question, SamplingOptions
from analyses.schema import Count, Number, Probability, expecting
from analyses.surrogates.options import Positive

Radius = Annotated[Positive | dict[str, Positive], expecting("a number above 0, or a table of them by input")]
_ACTIVE = ("surrogate", "estimator", "learning", "stopping", "tolerance", "initial_design", "batch", "cov")


class ReliabilityOptions(SamplingOptions):
    cov: Number = Field(
        0.02, ge=0.001, le=1, title="Accuracy", description="The coefficient of variation to reach for each bound."
    )
    level_probability: Number = Field(
        0.1, ge=0.01, le=0.5, title="Level probability", description="The share of a level that seeds the next."
    )
    formula: Literal["hohenbichler", "breitung"] = Field("hohenbichler", title="Formula")
    subsets: Count = Field(5, ge=1, le=100, title="Subsets", description="Equal steps from the means to the limit.")
    chains: Count = Field(5, ge=2, le=10_000, title="Chains")
    proposal: Literal["uniform", "normal"] = Field("uniform", title="Proposal")
    radius: Radius = Field(1.0, title="Step", description="In standard deviations of each input.")
    surrogate: Literal[
        "auto", "kriging", "pc_kriging", "optimal_pc_kriging", "pce", "low_rank", "svr", "neural_network"
    ] = Field("auto", title="Surrogate")
    estimator: Literal["subset", "monte_carlo", "importance", "line", "directional"] = Field(
        "subset", title="Estimator", description="Its samples are the candidates for the next run."
    )
    learning: Literal["auto", "u", "eff", "ei", "ucb", "fbr", "cmm", "sur"] = Field(
        "auto", title="Learning function", description="How the next run is chosen."
    )
    stopping: Literal["combined", "pf_bounds", "beta_bounds", "pf_stability", "beta_stability", "learning"] = Field(
        "combined", title="Stopping rule"
    )
    initial_design: Count | None = Field(None, ge=3, le=2000, title="First runs", description="Before any learning.")
    search: Literal["separate", "simultaneous"] = Field(
        "separate", title="Search", description="For the two bounds in turn, or for both at once."
    )


class Reliability(Question):
    """Bounds on the probability of failure, and whether they meet a target."""

    METHODS = {
        "auto": ("cov", "samples", "batch", *OPTIMIZER),
        "direct": ("cov", "samples", *OPTIMIZER),
        "adaptive_surrogate": ("cov", "batch"),
        "active": _ACTIVE,
        "two_level_kriging": ("initial_design", "batch"),
        "ego_ak_mcs": ("initial_design", "batch", "search"),
        "multi_level_kriging": ("initial_design", "batch", "search"),
        "monte_carlo": ("cov", "samples", *OPTIMIZER),
        "subset": ("cov", "samples", "level_probability", *OPTIMIZER),
        "importance": ("cov", "samples", "starts"),
        "line": ("cov", "samples", "starts"),
        "directional": ("cov", "samples"),
        "form": ("starts",),
        "sorm": ("starts", "formula"),
        "subset_fixed_levels": ("subsets", "samples", "chains", "proposal", "radius", *OPTIMIZER),
        "interval_monte_carlo": ("samples", *OPTIMIZER),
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
    budget: Budget = None
    outer: Outer = False
    options: ReliabilityOptions = Field(ReliabilityOptions(), title="Options")

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.target_pf is not None and self.target_beta is not None:
            raise invalid("Give target_pf or target_beta, not both.", "target_beta")
        return self


class Quantile(Question):
    """The value that an output stays at or below with a given probability, however far out that is."""

    METHODS = {
        method: Reliability.METHODS[method]
        for method in ("auto", "direct", "adaptive_surrogate", "active", "monte_carlo", "subset", "importance")
    }

    kind: Literal["quantile"] = Field(title="What value is rarely passed?")
    output: str = Field(title="Output")
    probability: Number = Field(
        ge=1e-14, le=1 - 1e-14, title="Probability", description="Of being at or below it, such as 0.05 or 0.9999."
    )
    budget: Budget = None
    options: ReliabilityOptions = Field(ReliabilityOptions(), title="Options")
