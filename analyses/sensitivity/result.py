from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Pair, PairError, Record, Result


class SobolError(Record):
    """A 95 % interval for each bound, covering sampling and surrogate error."""

    first: dict[str, PairError] = {}
    total: dict[str, PairError] = {}
    second: dict[str, dict[str, PairError]] = {}


class SobolResult(Result):
    BOUNDS = ("first", "total", "second")

    kind: Literal["sobol"] = "sobol"
    output: str
    unit: str | None = None
    first: Annotated[dict[str, Pair], Field(description="The share of the variance that an input causes alone.")]
    total: Annotated[dict[str, Pair], Field(description="That share with all its interactions.")]
    second: Annotated[
        dict[str, dict[str, Pair]], Field(description="Of two inputs together, under the earlier; up to 20 inputs.")
    ] = {}
    error: SobolError
    effects_at: dict[str, list[float]] = {}
    effects: Annotated[dict[str, list[Pair]], Field(description="The mean output given one input.")] = {}
