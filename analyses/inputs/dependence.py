"""The `[[dependence]]` tables of a study."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analyses.errors import invalid
from analyses.schema import Number, Probability, Range, Spec, expecting

Strength = Annotated[
    Number | Range | list[list[Number]] | None,
    expecting("a number, [lower, upper], or a matrix with a row for each input"),
]
StrengthOrData = Annotated[
    Number | Range | list[list[Number]] | Literal["data"] | None,
    expecting('a number, [lower, upper], a matrix with a row for each input, or "data"'),
]
MEASURES = ("kendall", "spearman", "pearson")


class Dependence(Spec):
    """Inputs that do not vary independently. Give one of kendall, spearman and pearson, unless it is unknown."""

    inputs: list[str] = Field(min_length=2, title="Inputs")
    copula: Literal["gaussian", "student_t", "clayton", "gumbel", "frank", "auto", "unknown"] = Field(
        "gaussian",
        title="Copula",
        description="Clayton joins low values most closely, Gumbel high values, Student's t both; auto fits data; "
        "unknown allows any dependence at all.",
    )
    kendall: StrengthOrData = Field(
        None, title="Kendall's τ", description="A number, an interval, a matrix, or data to take it from the readings."
    )
    spearman: Strength = Field(None, title="Spearman's ρ", description="The correlation of the ranks.")
    pearson: Strength = Field(None, title="Pearson's r", description="The correlation of the variables themselves.")
    dof: Annotated[Annotated[Number, Field(ge=1)] | None, Field(title="Degrees of freedom")] = None
    confidence: Probability | None = Field(
        None, title="Confidence level", description="Makes the τ from data an interval."
    )

    @property
    def measure(self) -> str:
        return next(key for key in MEASURES if getattr(self, key) is not None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        size = len(self.inputs)
        if len(set(self.inputs)) < size:
            raise invalid("An input is listed twice.", "inputs")
        if self.copula == "unknown":
            for key in (*MEASURES, "dof", "confidence"):
                if getattr(self, key) is not None:
                    raise invalid(f"An unknown dependence takes no {key}. Remove it, or choose a copula.", key)
            return self
        if sum(getattr(self, key) is not None for key in MEASURES) != 1:
            raise invalid("Give exactly one of kendall, spearman and pearson.", "kendall")
        if (self.dof is None) == (self.copula == "student_t"):
            raise invalid("The student_t copula needs dof, and no other takes it.", "dof")
        if size > 2 and self.copula in ("gumbel", "frank"):
            raise invalid(f"{self.copula} joins two inputs. For more, use gaussian, student_t or clayton.", "copula")
        strength = getattr(self, self.measure)
        if strength == "data":
            if self.confidence and size > 2:
                raise invalid("An interval on τ needs exactly two inputs.", "confidence")
            return self
        if self.copula == "auto" or self.confidence:
            raise invalid('This needs kendall = "data".', "confidence" if self.confidence else "copula")
        if isinstance(strength, list):
            strength = self._off_diagonal(strength)
        if np.max(np.abs(strength)) > 1:
            raise invalid("A correlation lies between −1 and 1.", self.measure)
        if self.copula in ("clayton", "gumbel") and np.min(strength) < 0:
            raise invalid(f"{self.copula} has no negative dependence. Use gaussian or frank.", self.measure)
        return self

    def _off_diagonal(self, rows: list[list[float]]) -> list[float]:
        size = len(self.inputs)
        if [len(row) for row in rows] != [size] * size:
            raise invalid(f"The matrix needs {size} rows of {size} numbers, in the order of inputs.", self.measure)
        matrix = np.array(rows)
        if not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1):
            raise invalid("The matrix must be symmetric, with ones on its diagonal.", self.measure)
        pairs = matrix[np.triu_indices(size, 1)].tolist()
        if self.copula == "clayton" and len(set(pairs)) > 1:
            raise invalid("clayton joins all pairs alike. Give one number, or use gaussian.", self.measure)
        return list(pairs)
