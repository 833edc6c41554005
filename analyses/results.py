"""What every result shares. Imprecision is a pair; numerical error is an interval for each end of a pair."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from analyses.schema import Extended

Pair = tuple[Extended, Extended]
PairError = tuple[Pair, Pair]
Attained = dict[str, float | dict[str, float]]
Bound = Literal["lower", "upper"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Curve(Record):
    """Points of a CDF, finite and rising, to be joined by straight lines; a step has two points."""

    x: list[float]
    p: list[float]


class Envelope(Record):
    """The two CDFs that bound a quantity. `upper` lies to the left; for a precise quantity they are the same."""

    lower: Curve
    upper: Curve
    members: Annotated[list[Curve], Field(description="A few of the CDFs between the two.")] = []


class Points(Record):
    x: list[float]
    y: list[float]


class Histogram(Record):
    edges: list[float]
    counts: list[float]


class SurrogateUse(Record):
    """A surrogate through which an output was answered."""

    method: str
    runs: Annotated[int, Field(description="The distinct runs that it was fitted to.")]
    loo_error: float
    checksum: Annotated[str | None, Field(description="The SHA-256 of its table, or of the stored surrogate.")] = None


class SimulatorUse(Record):
    """The runs of an external simulator that a result rests on, by their numbers in its ledger."""

    name: str
    version: str
    reused: list[int]
    new: list[int]


class CalibrationUse(Record):
    """The calibration whose inputs an analysis has used."""

    name: str
    method: str
    confidence: float
    intervals: Annotated[dict[str, Pair], Field(description="Shrunken or credible, by dotted name.")]
    uniform: Annotated[list[str], Field(description="Those whose interval was taken as a uniform prior.")] = []
    observations: int
    fewest: Annotated[
        dict[str, int], Field(description="By output, its fewest observations in this calibration or an earlier one.")
    ] = {}
    checksums: dict[str, str] = {}


class UnknownRange(Record):
    """One fixed unknown: an interval input, or (with `parameter`) a parameter of a p-box or copula."""

    owner: str
    parameter: str | None = None
    bounds: Pair


class Inferred(Record):
    """What inference made of one input's readings."""

    inference: str
    n: int
    distribution: str | None = None
    confidence: Annotated[float | None, Field(description="Set when the input rests on a confidence level.")] = None
    parameters: dict[str, Pair] = {}
    checksum: Annotated[str | None, Field(description="The SHA-256 of its dataset.")] = None


class FieldUse(Record):
    """A random field that an answer rests on. Over unknown lengths, these are the least of the figures."""

    points: int
    terms: int
    variance_share: Annotated[float, Field(description="Below 1 if its series is cut short.")]
    observations: int
    checksum: Annotated[str | None, Field(description="The SHA-256 of its dataset.")] = None


class Credible(Record):
    """The central interval of each statistic given the random parameters of hierarchical and Bayesian inputs."""

    level: float
    mean: Pair | None = None
    cdf: list[Pair] | None = None
    quantiles: list[Pair] | None = None
    pf: Pair | None = None


class OuterBounds(Record):
    """Pairs that interval arithmetic has proven to hold the true bounds of the fields with the same names."""

    range: Pair | None = None
    cdf: list[Pair] = []
    quantiles: list[Pair] = []
    pf: Pair | None = None
    beta: Pair | None = None


class Picture(Record):
    """One run of a built-in model, for the page: that with the greatest or the least value of an output."""

    model: str
    output: str
    unit: str | None = None
    greatest: bool
    value: float
    inputs: Annotated[dict[str, float], Field(description="Those of the run's inputs that are numbers.")]
    data: Annotated[dict[str, Any], Field(description="What the model draws; its keys are the model's own.")]


class Result(Record):
    """The fields of every analysis."""

    BOUNDS: ClassVar[tuple[str, ...]] = ()
    """The fields that hold pairs of bounds, which nest from one α-level to the next."""

    format: Literal[1] = 1
    kind: str
    method: Annotated[str, Field(description="The method that was used, never `auto`.")]
    converged: bool = True
    model_runs: Annotated[int, Field(description="Points at which the model was evaluated.")] = 0
    failed_runs: Annotated[int, Field(description="Those of them that gave no finite number.")] = 0
    reused_runs: Annotated[int, Field(description="Earlier runs of an external simulator that were used too.")] = 0
    simulator: SimulatorUse | None = None
    seed: int = 0
    version: Annotated[str, Field(description="The release that computed the result.")] = ""
    warnings: Annotated[list[str], Field(description="What is doubtful, and what to do about it.")] = []
    caveats: Annotated[
        list[str], Field(description="Short clauses, such as `no failure was seen`, that belong beside the answer.")
    ] = []
    unknowns: Annotated[list[UnknownRange], Field(description="The fixed unknowns that were searched over.")] = []
    inferred: Annotated[dict[str, Inferred], Field(description="The inputs that came from data.")] = {}
    random_fields: dict[str, FieldUse] = {}
    surrogates: Annotated[dict[str, SurrogateUse], Field(description="By output.")] = {}
    untied: Annotated[list[str], Field(description="Inputs over whose every dependence the bounds hold.")] = []
    calibration: CalibrationUse | None = None
    credible: Credible | None = None
    picture: Picture | None = None
    alpha: Annotated[float | None, Field(description="Set on each entry of `levels`.")] = None
    levels: Annotated[
        list[Self] | None, Field(description="With fuzzy inputs, the result at each α-level; the lowest is on top.")
    ] = None
