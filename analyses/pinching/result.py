from typing import Annotated, Literal

from pydantic import Field

from analyses.inputs.pinched import Pinch
from analyses.reliability.result import Verdict
from analyses.results import Envelope, Pair, PairError, Record, Result

Measure = Literal["area", "beta", "pf"]


class NarrowedError(Record):
    """95 % intervals: one for a plain number, and one for each bound of a pair."""

    voi: Pair | None = None
    area: Pair | None = None
    pf: PairError | None = None
    beta: PairError | None = None


class Narrowed(Record):
    """The answer with one input known better."""

    voi: Annotated[float, Field(description="The share of the width that goes.")]
    area: float | None = None
    pf: Pair | None = None
    beta: Pair | None = None
    verdict: Verdict | None = None
    error: NarrowedError = NarrowedError()
    envelope: Envelope | None = None


class PinchingError(Record):
    """95 % intervals: one for a plain number, and one for each bound of a pair."""

    voi: dict[str, Pair] = {}
    area: Pair | None = None
    pf: PairError | None = None
    beta: PairError | None = None
    forecast: dict[str, list[Pair] | list[PairError]] = {}


class PinchingResult(Result):
    """It has `output` and `area`, or `failure`, `pf` and `beta`: those of the inputs as they are."""

    BOUNDS = ("pf", "beta")

    kind: Literal["pinching"] = "pinching"
    output: str | None = None
    failure: str | None = None
    reference_period: str | None = None
    pinch: Pinch = "midpoint"
    measure: Annotated[Measure, Field(description="Whose width `voi` is a share of: `pf` where β has no finite one.")]
    voi: Annotated[dict[str, float], Field(description="1 − pinched / unpinched; a dependence goes by `a ~ b`.")]
    area: float | None = None
    pf: Pair | None = None
    beta: Pair | None = None
    target_pf: float | None = None
    target_beta: float | None = None
    verdict: Verdict | None = None
    additional: list[int] = []
    forecast: Annotated[
        dict[str, list[float] | list[Pair]], Field(description="The `area` or `pf` at each count of `additional`.")
    ] = {}
    error: PinchingError = PinchingError()
    margin: Annotated[str | None, Field(description="With `failure`, what the envelopes are the CDFs of.")] = None
    unit: str | None = None
    envelope: Envelope
    pinched: Annotated[dict[str, Narrowed], Field(description="For each input that had anything to pinch.")] = {}
    outlook: Annotated[
        dict[str, list[Narrowed]], Field(description="The forecasts in full, where more readings change the inference.")
    ] = {}
