"""What an analysis has spent and noticed so far."""

from pydantic import BaseModel, Field

UNDEFINED = "the model has no value at some points"


class BudgetSpent(Exception):
    """The model was asked for more runs than are left. A method ends with the estimate that it has."""


class Log(BaseModel):
    budget: int | None = Field(None, exclude=True)
    model_runs: int = 0
    failed_runs: int = 0
    failure_cause: str = ""
    converged: bool = True
    warnings: list[str] = []
    caveats: list[str] = []

    @property
    def runs_left(self) -> float:
        return float("inf") if self.budget is None else self.budget - self.model_runs

    def warn(self, warning: str, *, caveat: str = "", converged: bool = True) -> None:
        """`caveat` is a clause that must stand beside the answer; `converged = False` withholds the verdict `met`."""
        self.absorb(Log(warnings=[warning], caveats=[caveat] if caveat else [], converged=converged))

    def add_caveat(self, caveat: str) -> None:
        self.absorb(Log(caveats=[caveat]))

    def since(self, earlier: "Log") -> "Log":
        """Without the runs of the log that this one is a copy of."""
        runs = {key: getattr(self, key) - getattr(earlier, key) for key in ("model_runs", "failed_runs")}
        return self.model_copy(update=runs)

    def absorb(self, other: "Log") -> None:
        self.model_runs += other.model_runs
        self.failed_runs += other.failed_runs
        self.failure_cause = self.failure_cause or other.failure_cause
        self.converged &= other.converged
        self.warnings = list(dict.fromkeys(self.warnings + other.warnings))
        self.caveats = list(dict.fromkeys(self.caveats + other.caveats))
