"""Every kind of `[inputs.NAME]` table."""

from typing import Annotated

from pydantic import Field

from analyses.inputs import spec
from analyses.inputs.fields.spec import RandomField

Input = Annotated[
    spec.Constant
    | spec.Interval
    | spec.Random
    | spec.ParametricPBox
    | spec.FreePBox
    | spec.Evidence
    | spec.Data
    | spec.Fuzzy
    | spec.FuzzyRandom
    | spec.Hierarchical
    | spec.Design
    | RandomField,
    Field(discriminator="kind"),
]
