from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Attained, Bound, Envelope, OuterBounds, Pair, PairError, Record, Result
from analyses.schema import Extended


class PropagationError(Record):
    """A 95 % interval for each bound."""

    mean: PairError | None = None
    std: PairError | None = None
    range: Annotated[PairError | None, Field(description="Of a search that counts its runs.")] = None
    cdf: list[PairError] = []
    quantiles: list[PairError] = []


class Search(Record):
    """How the search for one bound of a range went."""

    bound: Bound
    runs: list[int]
    best: Annotated[list[float], Field(description="The best value after so many model runs.")]
    paths: Annotated[
        list[dict[str, list[float]]], Field(description="For each start, each input's values along its path.")
    ] = []


class PropagationResult(Result):
    BOUNDS = ("mean", "std", "range", "cdf", "quantiles")

    kind: Literal["propagation"] = "propagation"
    output: str
    unit: str | None = None
    mean: Pair
    std: Pair
    range: Annotated[Pair | None, Field(description="Least and greatest output, when nothing is random.")] = None
    cdf_at: list[float] = []
    cdf: list[Pair] = []
    probabilities: Annotated[list[float], Field(description="Where `quantiles` were asked.")] = []
    quantiles: list[Pair] = []
    area: Annotated[Extended, Field(description="Between the two CDFs, in the output's unit.")]
    error: PropagationError = PropagationError()
    attained_at: Annotated[
        dict[str, tuple[Attained, Attained]], Field(description="The unknowns at each bound of `mean` and `range`.")
    ] = {}
    envelope: Envelope
    outer: OuterBounds | None = None
    outer_envelope: Annotated[Envelope | None, Field(description="Two curves that surely hold every CDF.")] = None
    searches: list[Search] = []
    unobserved: Annotated[Envelope | None, Field(description="A sketch of it, had no field been observed.")] = None
