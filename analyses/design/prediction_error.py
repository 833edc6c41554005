from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analyses.errors import invalid
from analyses.numerics.arrays import Array
from analyses.schema import Number, Spec


class PredictionError(Spec):
    """How far the real system may differ from the model."""

    kind: Literal["additive", "multiplicative"] = Field(title="Kind")
    size: Number = Field(gt=0, le=10, title="Size", description="As a share, such as 0.05.")
    scale: Literal["std", "rms"] = Field(
        "std", title="A share of", description="The output's standard deviation, or its root mean square."
    )
    correlation_length: Number = Field(
        0.3165,
        ge=0,
        title="Correlation length",
        description="Between the errors of two designs, as a share of each design input's range. 0 is independent.",
    )

    @model_validator(mode="after")
    def _scale_of_additive(self) -> Self:
        if self.kind == "multiplicative" and "scale" in self.model_fields_set:
            raise invalid("A multiplicative error is a share of the output itself. Remove this key.", "scale")
        return self

    def correlation(self, x: Array) -> Array:
        """Between the errors of designs, which are the rows of `x` in the unit cube."""
        if not self.correlation_length:
            return np.eye(len(x))
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(-((np.linalg.norm(x[:, None] - x, axis=-1) / self.correlation_length) ** 2)))

    def covariance(self, x: Array) -> Array:
        """Of additive errors, each divided by its design's scale; of the logarithms of multiplicative ones."""
        shares = self.correlation(x) * self.size**2
        return shares if self.kind == "additive" else np.log1p(shares)
