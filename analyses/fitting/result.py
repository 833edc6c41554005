from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Envelope, Histogram, Pair, Points, Record, Result


class Candidate(Record):
    method: str
    label: Annotated[str, Field(description="The method with its variant, in words.")]
    loo_error: float
    cv_error: Annotated[float, Field(description="By folds that repeat the choice of terms and lengths.")]


class FieldReading(Record):
    """The few coordinates through which the surrogate reads a field."""

    scale: Annotated[str, Field(description="Of which its sums are made: values, logarithms or reciprocals.")]
    labels: list[str]


class Slice(Record):
    """The surrogate along one input, with the others at the middle of the runs."""

    x: list[float]
    y: list[float]
    lower: Annotated[list[float], Field(description="The 95 % band.")]
    upper: list[float]


class Contour(Record):
    """The surrogate over the two inputs that matter most, with a row for each y."""

    names: tuple[str, str]
    x: list[float]
    y: list[float]
    values: list[list[float]]


class SurrogateResult(Result):
    """Errors are mean squares over the variance of the output itself, also where its logarithm was fitted."""

    BOUNDS = ("mean", "std")

    kind: Literal["surrogate"] = "surrogate"
    output: str
    unit: str | None = None
    loo_error: float
    validation_error: float | None = None
    empirical_error: Annotated[float, Field(description="On the runs themselves; never the accuracy.")]
    mean: Pair
    std: Pair
    first: Annotated[dict[str, Pair], Field(description="Empty unless the inputs are precise and independent.")] = {}
    total: dict[str, Pair] = {}
    effects_at: dict[str, list[float]] = {}
    effects: Annotated[dict[str, list[Pair]], Field(description="The mean output given one input.")] = {}
    logarithmic: bool = False
    degree: int | None = None
    q_norm: float | None = None
    terms: int | None = None
    rank: int | None = None
    lengths: Annotated[list[float] | None, Field(description="In the units and order of `domain`.")] = None
    nugget: float | None = None
    candidates: Annotated[list[Candidate], Field(description="Those that `auto` compared, the best first.")] = []
    domain: Annotated[dict[str, Pair], Field(description="The range of the runs along each input.")]
    coordinates: dict[str, FieldReading] | None = None
    loo_plot: Annotated[Points, Field(description="Each run's output (x) and its prediction when left out (y).")]
    slices: Annotated[dict[str, Slice], Field(description="Of the inputs that matter most, in that order.")]
    contour: Contour | None = None
    coefficients: Annotated[Points | None, Field(description="Each term's degree (x) and size (y).")] = None
    histogram: Annotated[Histogram | None, Field(description="Of the output, for precise inputs.")] = None
    envelope: Envelope
