from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Attained, Envelope, OuterBounds, Pair, PairError, Record, Result

Verdict = Literal["met", "missed", "undecided"]
SEVERAL_POINTS, ONE_MODE = "there are several design points", "only one of the ways to fail is counted"


class ReliabilityError(Record):
    """A 95 % interval for each bound. For a bound of 0 its upper end is the limit of what could have been seen."""

    pf: PairError | None = None
    beta: PairError | None = None


class Step(Record):
    model_runs: int
    pf: Pair
    error: PairError


class Mode(Record):
    condition: str
    share: Annotated[float, Field(description="Of the upper Pf. Modes overlap, so the shares may sum to more than 1.")]


class Frame(Record):
    """The surrogate's margin after so many runs, on a grid with a row for each y. Failure is at or below 0."""

    runs: int
    mean: list[list[float]]
    std: list[list[float]]


class Plane(Record):
    """Over the two inputs that matter most, with the others at their most likely values on failure."""

    names: tuple[str, str]
    x: list[float]
    y: list[float]
    frames: list[Frame]
    boxes: Annotated[list[tuple[Pair, Pair]], Field(description="Of a few draws near failure, along x and y.")] = []


class Learning(Record):
    """What active learning did."""

    initial: Annotated[int, Field(description="How many of the points were the first design.")]
    points: Annotated[dict[str, list[float]], Field(description="Where the model was run, in order, by input.")]
    outcomes: Annotated[
        list[Literal["safe", "failed", "undefined"]], Field(description="For a quantile, failed means beyond it.")
    ]
    plane: Plane | None = None


class ReliabilityResult(Result):
    BOUNDS = ("pf", "beta")

    kind: Literal["reliability"] = "reliability"
    failure: str
    reference_period: str | None = None
    pf: Pair
    beta: Pair
    target_pf: Annotated[float | None, Field(description="Both targets are set when either was asked.")] = None
    target_beta: float | None = None
    verdict: Verdict | None = None
    error: ReliabilityError = ReliabilityError()
    attained_at: Annotated[
        dict[str, tuple[Attained, Attained]], Field(description="The unknowns at each bound of `pf`.")
    ] = {}
    history: Annotated[list[Step], Field(description="The estimate as it converged.")] = []
    margin: Annotated[str, Field(description="What `envelope` is the CDF of; failure is at or below 0.")]
    unit: Annotated[str | None, Field(description="Of the margin.")] = None
    envelope: Envelope
    outer: OuterBounds | None = None
    design_point: Annotated[dict[str, float], Field(description="The likeliest failing values of the inputs.")] = {}
    importance: Annotated[dict[str, float], Field(description="α² at the design point; they sum to 1.")] = {}
    modes: Annotated[list[Mode], Field(description="For conditions joined by `or`.")] = []
    thresholds: Annotated[list[float], Field(description="The levels of a subset simulation.")] = []
    conditional_probabilities: Annotated[list[float], Field(description="Of each level, given the one before.")] = []
    acceptance_rates: Annotated[list[float], Field(description="Of the chains that filled each further level.")] = []
    learning: Learning | None = None


class QuantileError(Record):
    quantile: PairError | None = None


class QuantileStep(Record):
    model_runs: int
    quantile: Pair
    error: PairError


class QuantileResult(Result):
    BOUNDS = ("quantile",)

    kind: Literal["quantile"] = "quantile"
    output: str
    unit: str | None = None
    probability: float
    quantile: Pair
    error: QuantileError = QuantileError()
    attained_at: dict[str, tuple[Attained, Attained]] = {}
    history: Annotated[list[QuantileStep], Field(description="The estimate as active learning converged.")] = []
    envelope: Annotated[Envelope, Field(description="The output's CDF, out to the tail that was asked for.")]
    learning: Learning | None = None
