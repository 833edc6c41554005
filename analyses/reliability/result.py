from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Attained, Envelope, Pair, PairError, Record, Result

Verdict = Literal["met", "missed", "undecided"]


class ReliabilityError(Record):
    """A 95 % interval for each bound. For a bound of 0 its upper end is the limit of what could have been seen."""

    pf: PairError | None = None
    beta: PairError | None = None


class Step(Record):
    model_runs: int
    pf: Pair
    error: PairError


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
