from collections.abc import Iterable
from functools import reduce
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr

from analyses.inputs.calibrated import Calibrated
from analyses.results import Curve, Envelope, Pair, PairError, Points, Record, Result

Pairs = dict[str, Pair | dict[str, Pair | dict[str, Pair]]]
PairErrors = dict[str, PairError | dict[str, PairError | dict[str, PairError]]]


class CalibrationError(Record):
    parameters: PairErrors = {}
    posterior: PairErrors = {}
    log_evidence: PairError | None = None


class Learned(Record):
    """One unknown, with what its figures draw."""

    name: Annotated[str, Field(description="As in `calibrate`; its parts are the keys of `parameters`.")]
    unit: str | None = None
    before: Annotated[Pair, Field(description="Its interval, or its prior's central one at `confidence`.")]
    uniform: Annotated[bool, Field(description="Whether an interval was taken as a uniform prior.")] = False
    priors: Annotated[list[Points], Field(description="Densities; of a p-box, those of the extreme means.")] = []
    posteriors: list[Points] = []
    draws: Annotated[list[float], Field(description="From the posterior, row by row with the other unknowns.")] = []
    traces: Annotated[list[Points], Field(description="Of each chain, thinned.")] = []
    tested: Annotated[list[float], Field(description="Some tested values, as shares of the interval.")] = []


class Comparison(Record):
    """One observed output beside the model. Long series are thinned."""

    n: int
    unit: str | None = None
    values: list[float] = []
    along: Annotated[str | None, Field(description="The condition that `at` holds; else it counts the rows.")] = None
    at: list[float] = []
    band: Annotated[list[Pair], Field(description="The predictive interval of each value, with the noise.")] = []
    outside: Annotated[int | None, Field(description="How many of all lie outside theirs.")] = None
    steps: Annotated[Curve | None, Field(description="The step CDF of the observations.")] = None
    before: Envelope | None = None
    after: Annotated[Envelope | None, Field(description="Over the accepted θ that were tested.")] = None
    critical_distance: float | None = None
    distance: float | None = None


class CalibrationResult(Result):
    BOUNDS = ("parameters", "posterior", "log_evidence")

    kind: Literal["calibration"] = "calibration"
    confidence: float
    parameters: Annotated[Pairs, Field(description="Shrunken or credible intervals, nested as in the study.")]
    posterior: Annotated[Pairs, Field(description="The `mean` and `std` of each.")] = {}
    log_evidence: Pair | None = None
    error: CalibrationError = CalibrationError()
    correlation: Annotated[list[list[float]] | None, Field(description="In the order of `calibrate`.")] = None
    effective_sample_size: float | None = None
    acceptance_rate: float | None = None
    r_hat: float | None = None
    critical_distance: Annotated[float | None, Field(description="Of the output that fits worst.")] = None
    distance: Annotated[float | None, Field(description="The least that was found.")] = None
    learned: list[Learned] = []
    observed: dict[str, Comparison] = {}
    accepted: Annotated[list[bool], Field(description="For each of the `tested` values.")] = []
    checksums: Annotated[dict[str, str], Field(description="The SHA-256 of each dataset of observations.")] = {}

    _inputs: Calibrated = PrivateAttr(default_factory=Calibrated)
    """For the analyses that follow in the same run. It is not stored."""


def nest(entries: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Values by dotted names, as tables within tables."""
    tables: dict[str, Any] = {}
    for name, value in entries:
        *path, last = name.split(".")
        reduce(lambda table, key: table.setdefault(key, {}), path, tables)[last] = value
    return tables


def entry(tables: Any, name: str) -> Any:
    """The inverse of `nest`, for one name; None if it is not there."""
    return reduce(lambda table, key: table.get(key) if isinstance(table, dict) else None, name.split("."), tables)
