from typing import Literal

from pydantic import Field

from analyses.propagation.spec import Propagation
from analyses.question import Budget, Question
from analyses.reliability.spec import Reliability, ReliabilityOptions


class Pinching(Question):
    """How much narrower the answer would be if one input were known better."""

    METHODS = {
        "auto": ("batch",),
        "direct": (),
        "adaptive_surrogate": ("batch",),
        **{method: Propagation.METHODS[method] for method in ("two_level_pce", "augmented_pce")},
        **{name: Reliability.METHODS[name] for name in ("two_level_kriging", "ego_ak_mcs", "multi_level_kriging")},
    }

    kind: Literal["pinching"] = Field(title="What should we measure next?")
    output: str | None = Field(None, title="Output")
    failure: str | None = Field(None, title="Fails when")
    budget: Budget = None
    options: ReliabilityOptions = Field(ReliabilityOptions(), title="Options")

    def question(self) -> Propagation | Reliability:
        """What is asked of the inputs as they are, and of each pinched set, with this method, budget and levels."""
        shared = {key: getattr(self, key) for key in ("method", "budget", "levels", "options")}
        if self.failure is None:
            return Propagation.model_construct(kind="propagation", output=self.output, **shared)
        return Reliability.model_construct(kind="reliability", failure=self.failure, **shared)
