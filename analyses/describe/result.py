from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Envelope, Pair, Record, Result


class Sample(Record):
    """The readings. An interval counts as its midpoint and an open one as its finite end."""

    n: int
    mean: float
    std: float
    min: float
    max: float
    censored: int


class DescribeResult(Result):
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
