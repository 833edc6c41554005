from typing import Annotated, Literal, Self

from pydantic import Field, StrictStr, model_validator

from analyses.errors import invalid
from analyses.inputs.spec import Checksum, ColumnKey, RowTest
from analyses.question import Budget, Question
from analyses.schema import Count, Number, Options, Probability, Spec, expecting
from analyses.tables import ReadOptions

MOST_ROWS = 100_000
BAYESIAN = ("bayesian", "metropolis_hastings")
Numbers = Annotated[list[Number], Field(min_length=1, max_length=MOST_ROWS)]


class Column(Spec):
    """A column of a dataset."""

    dataset: str | None = Field(None, title="Dataset")
    column: ColumnKey | None = Field(None, title="Column", description="Its header, or its number from 0.")
    filter: list[RowTest] | None = Field(None, title="Only the rows where", description="Every condition must hold.")
    read: ReadOptions | None = Field(None, title="How to read the file")
    checksum: Checksum = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (getattr(self, "values", None) is None) == (self.dataset is None):
            raise invalid("Give either a dataset and its column, or values.", "dataset")
        if self.dataset is not None and self.column is None:
            raise invalid("Name the column that holds the numbers.", "column")
        for key in Column.model_fields if self.dataset is None else ():
            if getattr(self, key) is not None:
                raise invalid("This key goes with a dataset, not with values.", key)
        return self


class Observed(Column):
    """The measurements of one output."""

    values: Numbers | None = Field(None, title="Values", description="In place of a dataset.")
    noise: (
        Annotated[Annotated[Number, Field(gt=0)] | StrictStr, expecting("a number above 0, or an input's name")] | None
    ) = Field(None, title="Measurement error", description="Its standard deviation: a number, or an input's name.")


class CalibrationOptions(Options):
    particles: Count | None = Field(None, ge=128, le=2**16, title="Particles", description="At most 2048 unless given.")
    draws: Count | None = Field(
        None, ge=64, le=2**18, title="Draws", description="Of the inputs that vary between observations."
    )
    proposal: Literal["normal", "uniform"] = Field("normal", title="Proposal", description="The law of a step.")
    radius: Number = Field(
        1, gt=0, le=1e6, title="Step", description="Its standard deviation or half-width, in those of the prior."
    )
    chains: Count = Field(4, ge=2, le=64, title="Chains")
    samples: Count = Field(
        10_000, ge=100, le=10**6, title="Samples", description="For each chain. The first tenth is dropped."
    )
    theta_samples: Count = Field(1000, ge=2, le=100_000, title="Samples of the unknowns")
    batch: Count | None = Field(None, ge=1, le=200, title="Runs a step", description="For running them in parallel.")


class Calibration(Question):
    """What measured outputs say about the inputs. Other questions can then use the inputs as they leave this one."""

    METHODS = {
        "auto": ("draws", "batch"),
        "bayesian": ("particles", "draws", "batch"),
        "metropolis_hastings": ("proposal", "radius", "chains", "samples", "draws", "batch"),
        "kolmogorov_smirnov": ("draws", "batch"),
        "kolmogorov_smirnov_sampling": ("theta_samples", "draws", "batch"),
    }

    kind: Literal["calibration"] = Field(title="What do measurements say about the inputs?")
    calibrate: list[StrictStr] | None = Field(
        None, min_length=1, max_length=50, title="Unknowns", description='Inputs, or parameters such as "x.mean".'
    )
    observed: dict[str, Observed] = Field({}, max_length=100, title="Observed outputs")
    conditions: dict[
        str, Annotated[Numbers | Column, expecting("a number for each observation, or {dataset = …, column = …}")]
    ] = Field({}, title="Conditions", description="Inputs whose value is known for each observation.")
    confidence: Probability = Field(0.95, title="Confidence level")
    budget: Budget = None
    options: CalibrationOptions = Field(CalibrationOptions(), title="Options")

    @property
    def chosen(self) -> str:
        """The method, never `auto`."""
        if self.method != "auto":
            return self.method
        noisy = any(one.noise is not None for one in self.observed.values())
        return "bayesian" if noisy or (self.calibrate and not self.observed) else "kolmogorov_smirnov"

    @property
    def noise_inputs(self) -> list[str]:
        return [one.noise for one in self.observed.values() if isinstance(one.noise, str)]

    @model_validator(mode="after")
    def _keys_of_the_method(self) -> Self:
        if len(set(self.calibrate or ())) < len(self.calibrate or ()):
            raise invalid("An unknown is listed twice.", "calibrate")
        if not self.observed and (self.conditions or self.chosen not in BAYESIAN):
            raise invalid("Add the measurements of an output.", "observed")
        for name, one in self.observed.items():
            if one.noise is None and self.chosen in BAYESIAN:
                raise invalid("A Bayesian calibration needs the error of every measurement.", "observed", name, "noise")
            if one.noise is not None and self.chosen not in BAYESIAN:
                cure = "Remove the noise, or use bayesian."
                raise invalid(f"{self.chosen} takes the observations as exact. {cure}", "observed", name, "noise")
        if self.chosen in BAYESIAN and not self.calibrate:
            raise invalid('Say what is unknown: inputs, or parameters such as "x.mean".', "calibrate")
        if self.conditions and self.chosen not in BAYESIAN:
            cure = "Remove the conditions, or give the noise for a Bayesian calibration."
            raise invalid(f"{self.chosen} takes all observations as draws of one distribution. {cure}", "conditions")
        return self
