"""The `[model]` table of a study."""

from pydantic import Field

from analyses.schema import Spec

LONGEST_FORMULA = 100_000


class ModelSpec(Spec):
    """How the outputs follow from the inputs."""

    formula: str | None = Field(
        None,
        max_length=LONGEST_FORMULA,
        title="Formula",
        description="Lines of name = expression. Each name is an output, and can be used below.",
    )
    derived: str | None = Field(
        None,
        max_length=LONGEST_FORMULA,
        title="Derived outputs",
        description="More lines on top of the inputs and outputs. They cost no model runs.",
    )
    units: dict[str, str] = Field({}, title="Units of the outputs", description="For labels; nothing is converted.")
