from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Pair, PairError, Record, Result

Grid = list[Pair] | list[list[Pair]]
"""A pair at each point of one or two axes, the first outermost."""


class Chosen(Record):
    """One design, with the bounds of the probability there."""

    design: dict[str, float]
    pf: Pair
    error: PairError


class Cheapest(Chosen):
    cost: float


class Plane(Record):
    """The map over the one or two most important design inputs."""

    axes: dict[str, list[float]]
    pf: Grid
    reach: Annotated[Grid, Field(description="The least and the most that pf can be, with its numerical error.")]
    held: Annotated[dict[str, float], Field(description="The values of the other design inputs.")] = {}


class Weight(Record):
    """Of a design input scaled to [0, 1]: its posterior mean and 95 % interval."""

    mean: float
    interval: Pair


class Stage(Record):
    threshold: Annotated[float, Field(description="Where it follows the design, at the middle of the box.")]
    share: Annotated[float, Field(description="Of the samples before it, those that reached it.")]
    samples: int
    weights: dict[str, Weight] = {}
    designs: Annotated[dict[str, list[float]], Field(description="Of some of the samples that reached it.")] = {}
    map: Annotated[Plane | None, Field(description="The probability of reaching this milder threshold.")] = None


class DesignMapError(Record):
    pf: list[PairError] = []
    mean_pf: PairError | None = None
    feasible_share: PairError | None = None


class DesignMapResult(Result):
    """Each α-level has its own `safest` and `cheapest`. Only the lowest has `slices`."""

    BOUNDS = ("pf", "mean_pf", "feasible_share")

    kind: Literal["design_map"] = "design_map"
    failure: str
    bounds: Annotated[dict[str, Pair], Field(description="Of the design inputs.")]
    at: list[dict[str, float]] = []
    pf: Annotated[list[Pair], Field(description="At each design of `at`.")] = []
    mean_pf: Annotated[Pair, Field(description="Averaged uniformly over the box.")]
    error: DesignMapError = DesignMapError()
    safest: Annotated[Chosen, Field(description="The design with the lowest upper bound.")]
    target: float | None = None
    feasible_share: Annotated[
        Pair | None, Field(description="Of the box: where the upper, and where the lower bound meets the target.")
    ] = None
    cost: Annotated[str | None, Field(description="Its formula.")] = None
    cheapest: Annotated[Cheapest | None, Field(description="Whose upper bound meets the target.")] = None
    importance: Annotated[dict[str, float], Field(description="The total Sobol' index of β over the box.")]
    map: Annotated[Plane, Field(description="The other design inputs are those of `safest`.")]
    slices: Annotated[
        dict[str, list[Plane]], Field(description="Coarser maps, with one of the other design inputs moved.")
    ] = {}
    stages: Annotated[list[Stage], Field(description="Of the sampling methods.")] = []
    runs: Annotated[dict[str, list[float]], Field(description="The designs of the runs that a surrogate chose.")] = {}
