"""The settings of the surrogate methods."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from analyses.schema import Count, Number, Options, expecting, rising

Sampling = Literal["lhs", "sobol", "halton", "random"]
Kernel = Literal["matern52", "matern32", "gaussian", "exponential", "linear"]
Combination = Literal["ellipsoidal", "separable", "additive"]
Positive = Annotated[Number, Field(gt=0)]
_Degree = Annotated[Count, Field(ge=1, le=30)]
_Norm = Annotated[Number, Field(ge=0.1, le=1)]
Degrees = Annotated[
    _Degree | Annotated[tuple[_Degree, _Degree], AfterValidator(rising)],
    expecting("a whole number from 1 to 30, or [lower, upper]"),
]
Norms = Annotated[
    _Norm | Annotated[tuple[_Norm, _Norm], AfterValidator(rising)],
    expecting("a number from 0.1 to 1, or [lower, upper]"),
]
Trend = Annotated[
    Literal["constant", "linear", "quadratic"] | Number, expecting("constant, linear, quadratic, or a known mean")
]
Nugget = Annotated[
    Annotated[Number, Field(ge=0, le=100)] | Literal["fit"], expecting('a share of the variance, or "fit"')
]

_PCE = ("degree", "q_norm", "solver")
_PROCESS = ("kernel", "combine", "fit", "lengths", "nugget")
METHOD_OPTIONS = {
    "auto": (),
    "pce": _PCE,
    "kriging": ("trend", *_PROCESS),
    "pc_kriging": _PCE + _PROCESS,
    "optimal_pc_kriging": _PCE + _PROCESS,
    "low_rank": ("rank", "degree"),
    "svr": ("penalty", "epsilon", "lengths"),
    "neural_network": ("hidden", "members"),
}


class SurrogateOptions(Options):
    sampling: Sampling = Field(
        "lhs", title="Design", description="lhs is a Latin hypercube, optimised to fill the space."
    )
    degree: Degrees = Field((1, 20), title="Degree", description="A number fixes it; an interval is searched.")
    q_norm: Norms = Field((0.5, 1), title="q-norm", description="Below 1, high interactions are left out.")
    solver: Literal["auto", "lars", "omp", "ols"] = Field(
        "auto", title="Solver", description="auto cross-validates lars, omp and both in turn; ols keeps every term."
    )
    trend: Trend = Field("constant", title="Trend")
    kernel: Kernel = Field("matern52", title="Kernel")
    combine: Combination = Field("ellipsoidal", title="Inputs combine")
    fit: Literal["likelihood", "cross_validation"] = Field("likelihood", title="Lengths by")
    lengths: list[Positive] | None = Field(
        None, min_length=1, title="Lengths", description="Fixed, in the inputs' units and order."
    )
    nugget: Nugget | None = Field(
        None, title="Nugget", description="Noise, as a share of the variance. A table's is fitted if it shows any."
    )
    lags: Annotated[Count, Field(ge=1, le=12)] | None = Field(
        None, title="Lags", description="How many earlier steps the terms reach back. Left out, 1 to 4 are tried."
    )
    state: str | None = Field(
        None, title="State", description="The history to regress, when the output is its time integral."
    )
    rank: Annotated[Count, Field(ge=1, le=50)] | None = Field(None, title="Rank")
    penalty: Positive | None = Field(None, title="Penalty", description="C, for the output scaled to a variance of 1.")
    epsilon: Annotated[Number, Field(ge=0)] | None = Field(
        None, title="ε", description="Errors below this share of the output's scatter are free."
    )
    hidden: list[Annotated[Count, Field(ge=1, le=512)]] | None = Field(
        None, min_length=1, max_length=8, title="Hidden layers", description="The width of each."
    )
    members: Count = Field(5, ge=1, le=50, title="Networks", description="Their mean is the prediction.")
