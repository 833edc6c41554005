from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from analyses.results import Envelope, Pair, PairError, Record, Result

_ROUNDING = 1e-12


def choice(degree: Mapping[str, Sequence[Pair]], threshold: float) -> tuple[int | None, int]:
    """The candidate whose degree surely exceeds the threshold in the smallest subsets, and their size."""
    for size in sorted(degree, key=int):
        for position, (low, _) in enumerate(degree[size]):
            if low > threshold + _ROUNDING:
                return position, int(size)
    return None, 0


class DominanceError(Record):
    dominance: list[PairError] = []
    pairwise: list[list[PairError]] = []
    degree: dict[str, list[PairError]] = {}


class DominanceResult(Result):
    """Every list is in the order of the candidates."""

    BOUNDS = ("dominance", "pairwise", "degree")

    kind: Literal["dominance"] = "dominance"
    output: str
    unit: str | None = None
    goal: Literal["minimize", "maximize"]
    threshold: float
    candidates: Annotated[list[dict[str, float]], Field(description="Of the design inputs; empty for a layout.")]
    units: Annotated[dict[str, str], Field(description="Of the design inputs that have one.")] = {}
    weights: Annotated[list[float], Field(description="Of the candidates, if they are the points of a front.")] = []
    infeasible: Annotated[list[int], Field(description="The positions of such points that break a constraint.")] = []
    samples: Annotated[int, Field(description="The draws that all candidates saw.")]
    dominance: Annotated[list[Pair], Field(description="The probability of being best of all.")]
    pairwise: Annotated[list[list[Pair]], Field(description="The probability that the row beats the column.")]
    degree: Annotated[
        dict[str, list[Pair]], Field(description="By subset size: the least lead over the best rival in any subset.")
    ]
    preferred: Annotated[int | None, Field(description="The position of the chosen candidate, from 0.")] = None
    subset_size: Annotated[int, Field(description="The least size at which a degree exceeds the threshold, or 0.")] = 0
    error: DominanceError = DominanceError()
    error_correlation: Annotated[list[list[float]], Field(description="Of the candidates' prediction errors.")] = []
    envelopes: Annotated[list[Envelope], Field(description="Of the model's output, without prediction error.")] = []

    @model_validator(mode="after")
    def _chosen(self) -> Self:
        """The choice follows the degrees, also when a higher α-level has widened them."""
        self.__dict__["preferred"], self.__dict__["subset_size"] = choice(self.degree, self.threshold)
        return self

    @model_serializer(mode="wrap")
    def _with_null(self, handler: SerializerFunctionWrapHandler) -> Any:
        """That none is preferred is an answer, and is written even where other nulls are left out."""
        return {**handler(self), "preferred": self.preferred}
