from typing import Literal

from pydantic import Field

from analyses.question import Budget, Question


class DesignMap(Question):
    kind: Literal["design_map"] = Field(title="Which designs are safe?")
    budget: Budget = None
