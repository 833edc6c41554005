from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Envelope, Histogram, Pair, Points, Record, Result


class Sample(Record):
    """The readings. An interval counts as its midpoint and an open one as its finite end."""

    n: int
    mean: float
    std: float
    min: float
    max: float
    censored: int


class Fit(Record):
    """One family, fitted by maximum likelihood. Interval readings have no test of fit."""

    log_likelihood: float
    aic: float
    anderson_darling: float | None = None
    p_value: float | None = None


class Posterior(Record):
    mean: Pair
    std: Pair
    mode: Pair


class Surface(Record):
    """A density on a grid, with a row for each y, scaled to a peak of 1."""

    x: list[float]
    y: list[float]
    density: list[list[float]]


class PosteriorPlot(Surface):
    names: tuple[str, str]
    confidence_box: Annotated[tuple[Pair, Pair] | None, Field(description="At 95 %, of the same parameters.")] = None


class CopulaFit(Record):
    aic: float


class FittedDependence(Record):
    inputs: list[str]
    partner: Annotated[str, Field(description="The first other input; `kendall` and the plots are with it.")]
    n: int
    copula: str
    kendall: Pair
    confidence: float | None = None
    fits: dict[str, CopulaFit] = {}
    ranks: Annotated[Points, Field(description="Rank / (n + 1) of this input (x) and of its partner (y).")]
    surface: Annotated[Surface, Field(description="The copula's density over the ranks.")]


class DescribeResult(Result):
    BOUNDS = ("mean", "std", "cdf", "exceedance", "quantiles")

    kind: Literal["describe"] = "describe"
    input: str
    unit: str | None = None
    mean: Pair
    std: Pair
    cdf_at: list[float] = []
    cdf: list[Pair] = []
    exceedance: Annotated[list[Pair], Field(description="P(X > x) at `cdf_at`, exact in the upper tail.")] = []
    probabilities: Annotated[list[float], Field(description="Where `quantiles` were asked.")] = []
    quantiles: list[Pair] = []
    distribution: str | None = None
    parameters: dict[str, Pair] = {}
    sample: Sample | None = None
    envelope: Envelope
    readings: Annotated[Envelope | None, Field(description="The step CDF of the readings.")] = None
    histogram: Histogram | None = None
    fits: dict[str, Fit] = {}
    probability_plot: Annotated[
        Points | None, Field(description="The likeliest member's quantiles (x) against the sorted readings (y).")
    ] = None
    critical_distance: Annotated[float | None, Field(description="Of `kolmogorov_smirnov`.")] = None
    posterior: dict[str, Posterior] = {}
    posterior_plot: PosteriorPlot | None = None
    dependence: FittedDependence | None = None


Places = list[float] | list[tuple[float, float]]


class FieldResult(Result):
    """`describe` on a random field. Statistics have a pair for each point."""

    BOUNDS = ("mean", "std", "band")

    kind: Literal["describe"] = "describe"
    input: str
    unit: str | None = None
    distribution: str
    terms: int
    variance_share: float
    points: Annotated[Places, Field(description="Each x, or each [x, y].")]
    shape: Annotated[list[int] | None, Field(description="The counts along a grid's axes; x varies slowest.")] = None
    mean: list[Pair]
    std: list[Pair]
    band: Annotated[list[Pair], Field(description="The least 5 % and the greatest 95 % quantile.")]
    realisations: Annotated[list[list[float]], Field(description="A few draws, with the unknowns at their middle.")]
    spectrum: Annotated[list[float], Field(description="The leading modes' shares of the variance.")] = []
    observed_at: Places = []
    observed: list[float] = []
