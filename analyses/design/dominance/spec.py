from typing import Literal

from pydantic import Field

from analyses.question import Budget, Question


class Dominance(Question):
    kind: Literal["dominance"] = Field(title="Which of these designs wins?")
    budget: Budget = None
