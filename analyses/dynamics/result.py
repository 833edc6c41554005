from typing import Annotated, Literal

from pydantic import Field

from analyses.results import Histogram, Pair, Points, Record, Result


class Comparison(Record):
    """One test run, thinned so that its extremes stay."""

    rank: Literal["best", "median", "worst"]
    run: str
    error: Annotated[float | None, Field(description="Absent, like `predicted`, if the prediction diverged.")] = None
    time: list[float]
    true: list[float]
    predicted: list[float] | None = None


class Prediction(Record):
    run: str
    peak: Annotated[float | None, Field(description="Absent, like `history`, if the prediction diverged.")] = None
    extrapolates: bool
    history: list[float] | None = None


class Predictions(Record):
    """The responses to uploaded excitations."""

    checksum: Annotated[str, Field(description="The SHA-256 of their table.")]
    time: list[float]
    runs: list[Prediction]


class HistoryResult(Result):
    """PC-NARX. Every error is free-run: the mean over runs of Σ(y − ŷ)² / Σ(y − ȳ)²."""

    kind: Literal["surrogate"] = "surrogate"
    output: str
    unit: str | None = None
    loo_error: Annotated[float, Field(description="Each run, predicted with coefficients fitted to the others.")]
    validation_error: float | None = None
    peak_error: Annotated[
        float | None, Field(description="Of max |y| on the validation runs: the mean square over its variance.")
    ] = None
    loo_peak_error: float
    validation_runs: int = 0
    unstable_runs: Annotated[int, Field(description="Validation and left-out runs whose prediction diverged.")]
    state: Annotated[str, Field(description="The history that is regressed: the output, or its rate.")]
    lags: int
    terms: list[str]
    degree: Annotated[int, Field(description="Of the polynomial chaos of the coefficients.")]
    joint: Annotated[bool, Field(description="Whether one regression fitted the chaos of all coefficients.")]
    domain: Annotated[dict[str, Pair], Field(description="The range of the runs; of an excitation, of its peak.")]
    comparisons: list[Comparison]
    peaks: Annotated[Points, Field(description="Of the test runs: true (x) and predicted (y).")]
    histogram: Annotated[Histogram | None, Field(description="Of the peak, for precise inputs.")] = None
    predictions: Predictions | None = None
