from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Envelope, Pair, PairError, Record, Result

Design = dict[str, float | list[list[float]]]
"""A number for each design input. A model that brings its own design variables gives them as a grid, top row first."""


class Measured(Record):
    """What a number is: a statistic of `output`, or the probability of `failure`."""

    statistic: Literal["mean", "std", "quantile", "probability"]
    output: str | None = None
    probability: float | None = None
    failure: str | None = None
    unit: str | None = None


class ConstraintValue(Measured):
    max: float | None = None
    min: float | None = None
    max_width: float | None = None
    value: Pair
    error: PairError | None = None
    active: Annotated[bool, Field(description="Whether the design lies at a limit, or beyond it.")]
    met: Annotated[bool, Field(description="Within the numerical error.")]


class FrontError(Record):
    mean: PairError | None = None
    std: PairError | None = None


class FrontPoint(Record):
    weight: float
    design: Design
    mean: Pair
    std: Pair
    error: FrontError = FrontError()
    feasible: bool = True


class Utopia(Record):
    """The best worst mean and the least worst standard deviation, each optimised alone."""

    mean: float
    std: float


class Step(Record):
    """One iteration, with the optimiser's own value of the worst objective."""

    model_runs: int
    design: dict[str, float]
    objective: float
    error: Pair | None = None
    samples: Annotated[int | None, Field(description="Of this iteration, where they vary.")] = None
    region: Annotated[dict[str, Pair], Field(description="The trust region, where there is one.")] = {}


class Slice(Record):
    """A sketch from a small sample, along one design input with the others at the optimum."""

    x: list[float]
    objective: list[Pair | None]
    feasible: list[bool]


class Plane(Record):
    """The same over two design inputs, with a row for each y. `objective` is the bound that decides."""

    names: tuple[str, str]
    x: list[float]
    y: list[float]
    objective: list[list[float | None]]
    violation: Annotated[list[list[float]], Field(description="At or below 0 where every limit is kept.")] = []


class OptimizationError(Record):
    objective: PairError | None = None


class OptimizationResult(Result):
    """Each α-level has a design of its own, so its bounds need not nest."""

    kind: Literal["optimization"] = "optimization"
    measure: Annotated[Measured, Field(description="With a front, `objective` is the weighted sum at `closest`.")]
    goal: Literal["minimize", "maximize"]
    bounds: Annotated[dict[str, Pair], Field(description="Of the design inputs.")]
    units: Annotated[dict[str, str], Field(description="Of the design inputs that have one.")] = {}
    start: dict[str, float]
    design: Design
    objective: Annotated[Pair, Field(description="From fresh draws.")]
    error: OptimizationError = OptimizationError()
    checking_runs: Annotated[int | None, Field(description="The runs that correct a surrogate's objective.")] = None
    constraints: list[ConstraintValue] = []
    feasible: bool = True
    front: list[FrontPoint] = []
    utopia: Utopia | None = None
    closest: Annotated[int | None, Field(description="The position in `front` nearest to the utopia point.")] = None
    history: list[Step] = []
    importance: Annotated[dict[str, float], Field(description="Relative entropy, from the adaptive methods.")] = {}
    slices: dict[str, Slice] = {}
    plane: Plane | None = None
    envelope: Annotated[Envelope | None, Field(description="Of the output, or the margin, at the optimum.")] = None
    start_envelope: Envelope | None = None
