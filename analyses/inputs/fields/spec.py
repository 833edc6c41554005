"""The table of a `random_field` input."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from analyses.errors import invalid
from analyses.inputs.spec import Checksum, ColumnKey, Described, Distribution, Parameter, RowTest
from analyses.numerics.mesh import Mesh
from analyses.schema import Count, Number, Spec, expecting
from analyses.tables import ReadOptions

MOST_POINTS = 250_000
MOST_IN_A_MATRIX = 4000
MOST_OBSERVATIONS = 2000
LENGTHS = ("length_x", "length_y")
_OF_A_DATASET = ("column", "x_column", "y_column", "depth_column", "at_x", "filter", "read", "checksum")


def _an_axis(axis: tuple[float, float, int]) -> tuple[float, float, int]:
    first, last, count = axis
    if count < 2 or not 0 < last - first < math.inf:
        raise invalid(f"Found {list(axis)}. An axis rises from first to last, with a count of 2 or more points.")
    if last - first <= 1e-6 * max(abs(first), abs(last)):
        raise invalid(f"Found {list(axis)}. So far from 0, the points lose their digits. Measure from a nearby origin.")
    return axis


Axis = Annotated[tuple[Number, Number, Count], AfterValidator(_an_axis), expecting("[first, last, count]")]
Points = Annotated[
    Annotated[list[Number], Field(min_length=1)] | Annotated[list[tuple[Number, Number]], Field(min_length=1)],
    expecting("a list of x, or a list of [x, y]"),
]


class Grid(Spec):
    """Equally spaced points."""

    x: Axis = Field(title="Along x", description="First, last and count.")
    y: Axis | None = Field(None, title="Along y", description="First, last and count. y points up.")

    @property
    def axes(self) -> list[tuple[float, float, int]]:
        return [self.x, self.y] if self.y else [self.x]


class Observation(Spec):
    """A measured value of the field, on or off its points."""

    x: Number = Field(title="x")
    y: Number | None = Field(None, title="y")
    value: Number = Field(title="Value")


class RandomField(Described, Distribution):
    """Varies in space or time. The distribution holds at every point, before any observation."""

    kind: Literal["random_field"] = Field(title="Random field")
    correlation: Literal["exponential", "gaussian", "matern32", "matern52", "matern", "linear", "white"] = Field(
        title="Correlation", description="Of the normal scores; for a lognormal field, of its logarithm."
    )
    smoothness: Annotated[Number, Field(ge=0.1, le=50)] | None = Field(None, title="Smoothness ν")
    length_x: Parameter | None = Field(None, title="Correlation length along x")
    length_y: Parameter | None = Field(None, title="Correlation length along y")
    combine: Literal["separable", "ellipsoidal", "additive"] = Field(
        "separable", title="The axes combine", description="As a product, one weighted distance, or a mean."
    )
    grid: Grid | None = Field(None, title="Grid")
    points: Points | None = Field(None, title="Points", description="In place of a grid.")
    expansion: Literal["auto", "eole", "karhunen_loeve", "cholesky", "sequential"] = Field("auto", title="Expansion")
    terms: Annotated[Count, Field(ge=1)] | None = Field(
        None, title="Terms", description="Cuts the series short, which loses variance."
    )
    variance_share: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        None, title="Share of the variance", description="Cuts the series short once it holds this share."
    )
    observations: list[Observation] | None = Field(None, max_length=MOST_OBSERVATIONS, title="Observations")
    observation_std: Annotated[Number, Field(ge=0)] = Field(
        0, title="Error of an observation", description="In the field's unit; if it is lognormal, of the logarithm."
    )
    dataset: str | None = Field(None, title="Dataset", description="A sounding or a borehole table.")
    column: ColumnKey | None = Field(None, title="Column of values", description="Its header, or its number from 0.")
    x_column: ColumnKey | None = Field(None, title="Column of x")
    at_x: Number | None = Field(None, title="All rows lie at x", description="For one sounding in a 2-D field.")
    y_column: ColumnKey | None = Field(None, title="Column of y")
    depth_column: ColumnKey | None = Field(
        None, title="Column of depths", description="In place of y, which is −depth."
    )
    filter: list[RowTest] | None = Field(None, title="Only the rows where", description="Every condition must hold.")
    read: ReadOptions | None = Field(None, title="How to read the file")
    checksum: Checksum = None

    @property
    def mesh(self) -> Mesh:
        if self.grid:
            return Mesh.grid(*(np.linspace(*axis) for axis in self.grid.axes))
        return Mesh(np.array(self.points, dtype=float).reshape(len(self.points or ()), -1))

    @property
    def dimension(self) -> int:
        return len(self.grid.axes) if self.grid else int(np.size((self.points or [0])[0]))

    @property
    def lengths(self) -> dict[str, Parameter]:
        return {key: length for key in LENGTHS if (length := getattr(self, key)) is not None}

    @property
    def is_observed(self) -> bool:
        return bool(self.observations) or self.dataset is not None

    @property
    def factorises(self) -> bool:
        """Whether its correlation matrix is the Kronecker product of one for each axis of a grid."""
        product = self.combine == "separable" or (self.correlation, self.combine) == ("gaussian", "ellipsoidal")
        return self.grid is not None and product

    def unobserved(self) -> "RandomField":
        return self.model_copy(update=dict.fromkeys(("observations", "dataset", *_OF_A_DATASET)))

    @model_validator(mode="after")
    def _has_points(self) -> Self:
        if (self.grid is None) == (self.points is None):
            raise invalid("Give either a grid or points.", "grid")
        counts = [axis[2] for axis in self.grid.axes] if self.grid else [len(self.points or ())]
        key, size = "grid" if self.grid else "points", math.prod(counts)
        if size > MOST_POINTS:
            raise invalid(f"This makes {size:,} points, and a field has at most {MOST_POINTS:,}. Use fewer.", key)
        if self.correlation != "white" and (max(counts) if self.factorises else size) > MOST_IN_A_MATRIX:
            raise invalid(
                f"This makes {size:,} points. A correlated field has at most {MOST_IN_A_MATRIX:,}, or that many along "
                "each axis if it is separable on a grid. Use fewer.",
                key,
            )
        if self.points and len(set(self.points)) < len(self.points):
            raise invalid("A point is listed twice.", key)
        return self

    @model_validator(mode="after")
    def _valid_correlation(self) -> Self:
        wanted = () if self.correlation == "white" else LENGTHS[: self.dimension]
        for key in LENGTHS:
            if key in wanted and key not in self.lengths:
                raise invalid(f"The {self.correlation} correlation needs this length.", key)
            if key not in wanted and key in self.lengths:
                raise invalid(f"{'The points have no y' if wanted else 'White noise has no length'}. Remove it.", key)
        if (self.smoothness is None) == (self.correlation == "matern"):
            raise invalid("The matern correlation needs a smoothness, and no other takes it.", "smoothness")
        if (self.correlation, self.combine, self.dimension) == ("linear", "ellipsoidal", 2):
            raise invalid(
                "linear with ellipsoidal is no valid correlation in a plane: its matrix has negative eigenvalues. "
                "Use separable, or another correlation.",
                "combine",
            )
        return self

    @model_validator(mode="after")
    def _valid_expansion(self) -> Self:
        cuts = [key for key in ("terms", "variance_share") if getattr(self, key) is not None]
        if len(cuts) > 1:
            raise invalid("Give terms or variance_share, not both.", "variance_share")
        if cuts and self.correlation == "white":
            raise invalid("No term of white noise matters less than another, so none can be cut. Remove it.", cuts[0])
        if cuts and self.expansion in ("cholesky", "sequential"):
            raise invalid(f"{self.expansion} is no series that could be cut short. Remove it, or use eole.", cuts[0])
        if self.expansion == "karhunen_loeve" and self.points and (self.dimension == 2 or len(self.points) < 2):
            raise invalid("These points bound no region to integrate over. Use a grid, or eole.", "expansion")
        return self

    @model_validator(mode="after")
    def _valid_observations(self) -> Self:
        plain = self.distribution in ("normal", "lognormal") and not self.truncate and self.maximum_of == 1
        if self.observation_std and not plain:
            raise invalid("Only a plain normal or lognormal field takes an error of observation.", "observation_std")
        for index, observation in enumerate(self.observations or ()):
            if (observation.y is None) == (self.dimension == 2):
                cure = "Give y too." if self.dimension == 2 else "Remove y."
                raise invalid(f"The field is {self.dimension}-D. {cure}", "observations", index, "y")
        given = [key for key in _OF_A_DATASET if getattr(self, key) is not None]
        if self.dataset is None:
            for key in given:
                raise invalid("This key goes with a dataset of observations.", key)
            return self
        needed = [("column",), ("x_column", "at_x"), ("y_column", "depth_column")]
        for keys in needed if self.dimension == 2 else [("column",), ("x_column",)]:
            if len(set(keys) & set(given)) != 1:
                raise invalid(f"Observations from a dataset need {' or else '.join(keys)}.", keys[0])
        for key in ("at_x", "y_column", "depth_column"):
            if key in given and self.dimension == 1:
                raise invalid("The field is 1-D, so x_column alone places a row. Remove this key.", key)
        return self
