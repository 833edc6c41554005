from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Pair, PairError, Record, Result


class FragilityError(Record):
    pf: list[PairError] = []
    median: PairError | None = None
    dispersion: PairError | None = None


class FragilityCurve(Record):
    intensity: list[float]
    pf: list[Pair]
    reach: Annotated[list[Pair], Field(description="The bounds with their numerical error.")]


class Runs(Record):
    """Some of the runs, to be drawn."""

    intensity: list[float]
    outcomes: list[Literal["safe", "failed", "undecided"]]
    demand: Annotated[list[float | None], Field(description="If the condition reads `demand > limit`.")] = []


class FragilityResult(Result):
    BOUNDS = ("pf", "median", "dispersion")

    kind: Literal["fragility"] = "fragility"
    intensity: str
    unit: Annotated[str | None, Field(description="Of the intensity.")] = None
    failure: str
    demand: Annotated[str | None, Field(description="If the condition reads `demand > limit`.")] = None
    demand_unit: str | None = None
    limit: float | None = None
    at: list[float] = []
    pf: list[Pair] = []
    median: Annotated[Pair | None, Field(description="The intensity at a probability of 0.5.")] = None
    dispersion: Annotated[Pair | None, Field(description="The curve's standard deviation in ln intensity.")] = None
    error: FragilityError = FragilityError()
    curve: FragilityCurve
    companion: Annotated[
        FragilityCurve | None,
        Field(description="The kernel curve beside a lognormal one, and a lognormal curve beside the others."),
    ] = None
    bandwidth: Annotated[float | None, Field(description="In ln intensity.")] = None
    samples: Annotated[int | None, Field(description="The runs or draws that were fitted or counted.")] = None
    checksum: Annotated[str | None, Field(description="The SHA-256 of the table whose rows were fitted.")] = None
    cloud: Runs | None = None
