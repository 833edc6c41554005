import warnings
from typing import Annotated, Literal

from pydantic import Field

from analyses.dynamics.spec import NewExcitations
from analyses.question import Budget, EffectPoints, Question
from analyses.schema import Count
from analyses.surrogates.options import METHOD_OPTIONS, SurrogateOptions

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", 'Field name "validate"')  # it hides a deprecated method of pydantic's

    class Fitting(Question):
        """A fast stand-in for a costly model, from few runs, with its error. That of a number is kept for reuse."""

        METHODS = {method: ("sampling", *options) for method, options in METHOD_OPTIONS.items()}
        METHODS |= {"pc_narx": ("sampling", "lags", "degree", "state")}

        kind: Literal["surrogate"] = Field(title="Can a fast surrogate stand in for the model?")
        output: str = Field(title="Output")
        budget: Budget = None
        validate: Annotated[Count, Field(ge=2, le=10**6)] | None = Field(  # type: ignore[assignment]
            None,
            title="Validation runs",
            description="Extra random runs, outside the budget; of a table, its last rows, which are held out.",
        )
        effects_at: EffectPoints = {}
        predict: NewExcitations | None = Field(
            None, title="Excitations to predict", description="For a history: new runs, whose responses are wanted."
        )
        options: SurrogateOptions = Field(SurrogateOptions(), title="Options")
