"""The `[inputs.NAME]` tables of a study."""

from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, StrictStr, model_validator

from analyses.errors import invalid, suggest
from analyses.inputs.families import FAMILIES, Family
from analyses.schema import Count, Number, OpenRange, Probability, Range, Spec, expecting
from analyses.tables import ReadOptions

FamilyName = Literal[
    "normal", "lognormal", "uniform", "gumbel", "gumbel_min", "logistic", "laplace", "weibull",
    "gamma", "frechet", "exponential", "rayleigh", "beta", "triangular", "gev", "student_t",
]  # fmt: skip
Parameter = Annotated[Number | Range | StrictStr, expecting("a number, [lower, upper] or a formula in quotes")]
ColumnKey = Annotated[Annotated[Count, Field(ge=0)] | StrictStr, expecting("a header, or a column's number from 0")]
Reading = Annotated[Number | OpenRange, expecting('a number, or [lower, upper] with "-inf" or "inf" for an open end')]
Checksum = Annotated[
    str | None, Field(pattern="^[0-9a-fA-F]{64}$", title="Checksum", description="The SHA-256 that the file must have.")
]
P = TypeVar("P")
FIXED_KINDS = ("constant", "interval", "fuzzy", "design")
"""The inputs that are one number, which the parameters of others may name."""


class Described(Spec):
    unit: str | None = Field(None, title="Unit", description="For labels; nothing is converted.")
    description: str | None = Field(None, title="Description")


class Reshaped(Spec):
    truncate: OpenRange | None = Field(None, title="Truncate to", description="Values outside cannot occur.")
    maximum_of: Number = Field(
        1, gt=0, title="Maximum of", description="The CDF to this power: 50 turns annual maxima into 50-year maxima."
    )


class Parameters(Spec, Generic[P]):
    """The parameters of all families. `mean`, `std` and `cov` describe the variable itself, before truncation."""

    mean: P | None = Field(None, title="Mean")
    std: P | None = Field(None, title="Standard deviation")
    cov: P | None = Field(None, title="Coefficient of variation", description="Standard deviation over |mean|.")
    log_mean: P | None = Field(None, title="Mean of the logarithm")
    log_std: P | None = Field(None, title="Standard deviation of the logarithm")
    loc: P | None = Field(None, title="Location")
    scale: P | None = Field(None, title="Scale")
    shape: P | None = Field(None, title="Shape", description="For gev, a positive shape is a heavy upper tail.")
    rate: P | None = Field(None, title="Rate")
    a: P | None = Field(None, title="First shape a")
    b: P | None = Field(None, title="Second shape b")
    min: P | None = Field(None, title="Minimum")
    mode: P | None = Field(None, title="Mode")
    max: P | None = Field(None, title="Maximum")
    dof: P | None = Field(None, title="Degrees of freedom")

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


class FamilyMember(Reshaped, Parameters[P], Generic[P]):
    """A family with one of its parameter sets."""

    distribution: FamilyName = Field(title="Distribution")

    @model_validator(mode="after")
    def _one_parameter_set(self) -> Self:
        check_parameter_set(FAMILIES[self.distribution], list(self.parameters))
        return self


class Distribution(FamilyMember[Parameter]):
    """A distribution, whose parameters may be intervals."""


class KnownDistribution(FamilyMember[Annotated[Number, expecting("a number")]]):
    """A distribution with known parameters."""


class Constant(Described):
    """A known number."""

    kind: Literal["constant"] = Field(title="Constant")
    value: Number = Field(title="Value")


class Interval(Described):
    """One fixed number, unknown within the bounds."""

    kind: Literal["interval"] = Field(title="Interval")
    bounds: Range = Field(title="Bounds")


class Design(Described):
    """A number that the engineer chooses."""

    kind: Literal["design"] = Field(title="Design variable")
    bounds: Range = Field(title="Bounds", description="Within which it may be chosen.")
    value: Number | None = Field(
        None, title="Value", description="Where a search starts, and what other analyses use. Else the middle."
    )

    @property
    def chosen(self) -> float:
        return self.bounds[0] / 2 + self.bounds[1] / 2 if self.value is None else self.value

    @model_validator(mode="after")
    def _within_bounds(self) -> Self:
        low, high = self.bounds
        if low == high:
            raise invalid('These bounds leave no choice. Widen them, or make it a "constant".', "bounds")
        if not low <= self.chosen <= high:
            raise invalid(f"{self.chosen:g} lies outside the bounds, {low:g} to {high:g}.", "value")
        return self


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


class FreePBox(Described, Reshaped, Parameters[Parameter]):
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


def _in_rising_order(numbers: list[float]) -> list[float]:
    if numbers != sorted(numbers):
        raise invalid(f"Found {numbers}. The numbers must be in rising order.")
    return numbers


Membership = Annotated[
    list[Number],
    Field(min_length=3, max_length=4),
    AfterValidator(_in_rising_order),
    expecting("three numbers (least, most likely, greatest), or four for a flat top"),
]


class Fuzzy(Described):
    """One fixed number, of which some values are more plausible than others."""

    kind: Literal["fuzzy"] = Field(title="Fuzzy number")
    shape: Membership = Field(
        title="Shape", description="Least, most plausible, greatest; four numbers for a flat top."
    )


class FuzzyParameter(Spec):
    fuzzy: Membership = Field(
        title="Fuzzy", description="Least, most plausible, greatest; four numbers for a flat top."
    )


MaybeFuzzy = Annotated[
    Number | Range | StrictStr | FuzzyParameter, expecting("a number, [lower, upper], a formula or {fuzzy = [a, b, c]}")
]
MaybeRandom = Annotated[Number | StrictStr | KnownDistribution, expecting("a number, a formula or a distribution")]


class FuzzyRandom(Described, FamilyMember[MaybeFuzzy]):
    """A distribution whose parameters may be fuzzy numbers: a p-box at each α-level."""

    kind: Literal["fuzzy_random"] = Field(title="Fuzzy distribution")
    free: bool = Field(False, strict=True, title="Free", description="Trust only the outline of each level's p-box.")


class Hierarchical(Described, FamilyMember[MaybeRandom]):
    """A distribution whose parameters may themselves be random."""

    kind: Literal["hierarchical"] = Field(title="Hierarchical")

    @model_validator(mode="after")
    def _has_a_random_parameter(self) -> Self:
        if not any(isinstance(value, KnownDistribution) for value in self.parameters.values()):
            raise invalid('No parameter has a distribution. Give one a distribution, or set kind to "random".', "kind")
        return self


class RowTest(Spec):
    """A condition on one column of a row."""

    column: ColumnKey = Field(title="Column")
    equals: Annotated[Number | StrictStr, expecting("a number or a text")] | None = Field(None, title="Equals")
    min: Number | None = Field(None, title="At least")
    max: Number | None = Field(None, title="At most")

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if self.equals is None and self.min is None and self.max is None:
            raise invalid("Give equals, min or max.", "equals")
        return self


class Censoring(RowTest):
    """The rows whose reading is only a limit, such as the run-outs of a fatigue test."""

    side: Literal["lower", "upper"] = Field(
        "lower", title="The reading is a limit from", description="Lower: a run-out."
    )


_FIT = ("distribution", "loc", "min", "max")
INFERENCES: dict[str, tuple[str, ...]] = {
    "confidence_box": (*_FIT, "confidence", "simultaneous", "tolerance"),
    "maximum_likelihood": (*_FIT, "tolerance"),
    "moments": _FIT,
    "empirical": ("tolerance",),
    "kolmogorov_smirnov": ("confidence", "min", "max", "tolerance"),
    "chebyshev": ("min", "max", "two_sided"),
    "bayesian": (*_FIT, "prior", "tolerance"),
    "robust_bayes": (*_FIT, "prior", "tolerance"),
    "fuzzy_measurements": ("tolerance",),
    "fuzzy_confidence": (*_FIT, "simultaneous", "tolerance"),
}
"""The keys that each inference reads."""

InferenceName = Literal[
    "confidence_box", "maximum_likelihood", "moments", "empirical", "kolmogorov_smirnov", "chebyshev",
    "bayesian", "robust_bayes", "fuzzy_measurements", "fuzzy_confidence",
]  # fmt: skip


def _known_families(given: Any) -> Any:
    for name in given if isinstance(given, list) else [given]:
        if isinstance(name, str) and name not in FAMILIES and given != "auto":
            raise invalid(f'"{name}" is not a known distribution. {suggest(name, FAMILIES)}')
    return given


Families = Annotated[
    FamilyName | Literal["auto"] | Annotated[list[FamilyName], Field(min_length=1)],
    expecting('a distribution, a list of them, or "auto"'),
    BeforeValidator(_known_families),
]
Prior = Annotated[
    KnownDistribution | Annotated[list[KnownDistribution], Field(min_length=1, max_length=10)],
    expecting("a distribution, or for robust_bayes a list of them"),
]
_OF_A_DATASET = ("column", "upper_column", "count_column", "filter", "censored", "read", "checksum")


class Data(Described, Reshaped):
    """Inferred from measurements."""

    kind: Literal["data"] = Field(title="From data")
    dataset: str | None = Field(None, title="Dataset")
    column: ColumnKey | None = Field(None, title="Column", description="Its header, or its number from 0.")
    upper_column: ColumnKey | None = Field(
        None, title="Column of upper ends", description="For readings that are intervals."
    )
    count_column: ColumnKey | None = Field(
        None, title="Column of counts", description="How many readings each row stands for."
    )
    filter: list[RowTest] | None = Field(None, title="Only the rows where", description="Every condition must hold.")
    censored: Censoring | None = Field(None, title="Censored rows")
    read: ReadOptions | None = Field(None, title="How to read the file")
    checksum: Checksum = None
    values: list[Reading] | None = Field(None, min_length=1, title="Values", description="In place of a dataset.")
    inference: InferenceName = Field(title="Inference")
    distribution: Families | None = Field(
        None, title="Distribution", description="From a list, or with auto, the best fit by AIC is taken."
    )
    confidence: Probability = Field(0.95, title="Confidence level")
    simultaneous: bool = Field(
        False, strict=True, title="Simultaneous", description="The level holds for all parameters at once."
    )
    tolerance: Annotated[Number, Field(ge=0)] | None = Field(
        None, title="Tolerance", description="Each reading is good to plus or minus this."
    )
    two_sided: bool = Field(
        False, strict=True, title="Two-sided", description="Chebyshev's original inequality, which is looser."
    )
    prior: dict[str, Prior] | None = Field(
        None, min_length=1, title="Prior", description="A distribution for each parameter of one of the family's sets."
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
        for key in _OF_A_DATASET:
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
        needed = {"robust_bayes": "prior", "fuzzy_measurements": "tolerance"}.get(self.inference, "")
        for key in ("distribution", needed):
            if key in used and getattr(self, key) is None:
                raise invalid(f'"{self.inference}" needs a {key}.', key)
        for key, prior in (self.prior or {}).items():
            if isinstance(prior, list) and self.inference == "bayesian":
                raise invalid("bayesian takes one prior for a parameter. For several, use robust_bayes.", "prior", key)
        return self
