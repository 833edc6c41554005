"""The `[inputs.NAME]` tables of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictStr, model_validator

from analyses.errors import invalid
from analyses.inputs.families import FAMILIES, Family
from analyses.schema import Count, Number, OpenRange, Probability, Range, Spec, expecting
from analyses.tables import ReadOptions

FamilyName = Literal[
    "normal", "lognormal", "uniform", "gumbel", "gumbel_min", "logistic", "laplace", "weibull",
    "gamma", "frechet", "exponential", "rayleigh", "beta", "triangular", "gev", "student_t",
]  # fmt: skip
Parameter = Annotated[Number | Range | StrictStr | None, expecting("a number, [lower, upper] or a formula in quotes")]
ColumnKey = Annotated[Annotated[Count, Field(ge=0)] | StrictStr, expecting("a header, or a column's number from 0")]
Reading = Annotated[Number | OpenRange, expecting('a number, or [lower, upper] with "-inf" or "inf" for an open end')]


class Described(Spec):
    unit: str | None = Field(None, title="Unit", description="For labels; nothing is converted.")
    description: str | None = Field(None, title="Description")


class Reshaped(Spec):
    truncate: OpenRange | None = Field(None, title="Truncate to", description="Values outside cannot occur.")
    maximum_of: Number = Field(
        1, gt=0, title="Maximum of", description="The CDF to this power: 50 turns annual maxima into 50-year maxima."
    )


class Parameters(Spec):
    """The parameters of all families. `mean`, `std` and `cov` describe the variable itself, before truncation."""

    mean: Parameter = Field(None, title="Mean")
    std: Parameter = Field(None, title="Standard deviation")
    cov: Parameter = Field(None, title="Coefficient of variation", description="Standard deviation over |mean|.")
    log_mean: Parameter = Field(None, title="Mean of the logarithm")
    log_std: Parameter = Field(None, title="Standard deviation of the logarithm")
    loc: Parameter = Field(None, title="Location")
    scale: Parameter = Field(None, title="Scale")
    shape: Parameter = Field(None, title="Shape", description="For gev, a positive shape is a heavy upper tail.")
    rate: Parameter = Field(None, title="Rate")
    a: Parameter = Field(None, title="First shape a")
    b: Parameter = Field(None, title="Second shape b")
    min: Parameter = Field(None, title="Minimum")
    mode: Parameter = Field(None, title="Mode")
    max: Parameter = Field(None, title="Maximum")
    dof: Parameter = Field(None, title="Degrees of freedom")

    @property
    def parameters(self) -> dict[str, Any]:
        return {key: value for key in Parameters.model_fields if (value := getattr(self, key)) is not None}


def check_parameter_set(family: Family, keys: list[str]) -> None:
    if family.accepts(keys):
        return
    sets = "; ".join(" + ".join(names) for names in family.parameter_sets)
    extra = f" (optional: {', '.join(family.optional)})" if family.optional else ""
    closest = max(family.parameter_sets, key=lambda names: len(set(names) & set(keys)))
    stray = [key for key in keys if key not in closest and key not in family.optional]
    at_fault = stray[0] if stray else next(key for key in closest if key not in keys)
    found = " + ".join(keys) or "no parameter"
    raise invalid(f"Found {found}. The {family.name} distribution takes exactly one of: {sets}{extra}.", at_fault)


class Distribution(Reshaped, Parameters):
    """A family with one of its parameter sets."""

    distribution: FamilyName = Field(title="Distribution")

    @model_validator(mode="after")
    def _one_parameter_set(self) -> Self:
        check_parameter_set(FAMILIES[self.distribution], list(self.parameters))
        return self


class Constant(Described):
    """A known number."""

    kind: Literal["constant"] = Field(title="Constant")
    value: Number = Field(title="Value")


class Interval(Described):
    """One fixed number, unknown within the bounds."""

    kind: Literal["interval"] = Field(title="Interval")
    bounds: Range = Field(title="Bounds")


class Random(Described, Distribution):
    """A known distribution."""

    kind: Literal["random"] = Field(title="Distribution")

    @model_validator(mode="after")
    def _precise(self) -> Self:
        for key, value in self.parameters.items():
            if isinstance(value, tuple):
                raise invalid(
                    'A "random" input takes single numbers. For an interval, set kind to "parametric_pbox" '
                    '(the family is certain) or "free_pbox" (only its outline is).',
                    key,
                )
        return self


class ParametricPBox(Described, Distribution):
    """One unknown member of a family: any parameter may be an interval."""

    kind: Literal["parametric_pbox"] = Field(title="Parametric p-box")


class FreePBox(Described, Reshaped, Parameters):
    """Any CDF between two curves: the outline of a family, of several distributions, or of a range and moments."""

    kind: Literal["free_pbox"] = Field(title="Free p-box")
    distribution: FamilyName | None = Field(
        None, title="Distribution", description="Without one, give an envelope, or some of min, max, mean and std."
    )
    envelope: list[Distribution] | None = Field(
        None, min_length=1, title="Envelope of", description="Distributions, such as one for each expert."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        keys = list(self.parameters)
        if self.envelope and (self.distribution or keys):
            raise invalid("An envelope stands alone: move the distribution and parameters into its list.", "envelope")
        if self.distribution:
            check_parameter_set(FAMILIES[self.distribution], keys)
        elif not self.envelope:
            self._check_moments(keys)
        return self

    def _check_moments(self, keys: list[str]) -> None:
        if not keys or set(keys) - {"min", "max", "mean", "std"}:
            raise invalid("Give a distribution, an envelope, or some of min, max, mean and std.", "distribution")
        for key, value in self.parameters.items():
            if isinstance(value, str) or (isinstance(value, tuple) and key in ("min", "max")):
                raise invalid("Without a distribution, this must be a number.", key)
        if "std" in keys and "mean" not in keys:
            raise invalid("A standard deviation bounds nothing without the mean. Give that too.", "mean")


class Evidence(Described):
    """Intervals with weights, such as the ranges that several experts give (a Dempster-Shafer structure)."""

    kind: Literal["evidence"] = Field(title="Evidence")
    intervals: list[Range] = Field(min_length=1, title="Intervals")
    masses: list[Annotated[Number, Field(ge=0)]] | None = Field(
        None, title="Masses", description="One for each interval, summing to 1. Equal unless given."
    )

    @model_validator(mode="after")
    def _masses_fit(self) -> Self:
        if self.masses is None:
            return self
        if len(self.masses) != len(self.intervals):
            raise invalid(f"Found {len(self.masses)} masses for {len(self.intervals)} intervals.", "masses")
        if abs(sum(self.masses) - 1) > 1.5e-3:
            raise invalid(f"The masses sum to {sum(self.masses):g}. They must sum to 1.", "masses")
        return self


_FIXED = ("loc", "min", "max")
INFERENCES: dict[str, tuple[str, ...]] = {
    "confidence_box": ("distribution", "confidence", "simultaneous", *_FIXED),
    "maximum_likelihood": ("distribution", *_FIXED),
    "moments": ("distribution", *_FIXED),
    "empirical": (),
}
"""The keys that each inference reads."""


class Data(Described, Reshaped):
    """Inferred from measurements."""

    kind: Literal["data"] = Field(title="From data")
    dataset: str | None = Field(None, title="Dataset")
    column: ColumnKey | None = Field(None, title="Column", description="Its header, or its number from 0.")
    read: ReadOptions | None = Field(None, title="How to read the file")
    checksum: str | None = Field(
        None, pattern="^[0-9a-fA-F]{64}$", title="Checksum", description="The SHA-256 that the file must have."
    )
    values: list[Reading] | None = Field(None, min_length=1, title="Values", description="In place of a dataset.")
    inference: Literal["confidence_box", "maximum_likelihood", "moments", "empirical"] = Field(title="Inference")
    distribution: FamilyName | None = Field(None, title="Distribution")
    confidence: Probability = Field(0.95, title="Confidence level")
    simultaneous: bool = Field(
        False, strict=True, title="Simultaneous", description="The level holds for all parameters at once."
    )
    loc: Number | None = Field(None, title="Fixed location", description="Where the family starts; 0 unless given.")
    min: Number | None = Field(None, title="Least possible value")
    max: Number | None = Field(None, title="Greatest possible value")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.values is None) == (self.dataset is None):
            raise invalid("Give either a dataset and its column, or values.", "dataset")
        if self.dataset is not None and self.column is None:
            raise invalid("Name the column that holds the readings.", "column")
        for key in ("column", "read", "checksum"):
            if self.dataset is None and getattr(self, key) is not None:
                raise invalid("This key goes with a dataset, not with values.", key)
        return self

    @model_validator(mode="after")
    def _keys_of_the_inference(self) -> Self:
        used = INFERENCES[self.inference]
        for key in sorted(self.model_fields_set - set(used)):
            users = [name for name, keys in INFERENCES.items() if key in keys]
            if users and getattr(self, key) != Data.model_fields[key].default:
                raise invalid(f'"{self.inference}" does not use this key. Remove it, or use {" or ".join(users)}.', key)
        if "distribution" in used and self.distribution is None:
            raise invalid(f'"{self.inference}" needs a distribution, such as "lognormal".', "distribution")
        return self


Input = Annotated[
    Constant | Interval | Random | ParametricPBox | FreePBox | Evidence | Data, Field(discriminator="kind")
]
