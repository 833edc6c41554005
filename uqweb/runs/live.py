"""What the row shows of a run in progress, gathered from the engine's reports."""

from dataclasses import dataclass, field
from typing import Any, Self

from uqweb.runs.models import Run

MAX_POINTS = 100


@dataclass(slots=True)
class LiveView:
    stage: str = "Starting"
    progress: float = 0
    model_runs: int = 0
    series: dict[tuple[str, str | None], list[dict[str, Any]]] = field(default_factory=dict)
    replayed: int = 0
    """Reports from before this many model runs were heard in an earlier attempt."""

    @classmethod
    def of(cls, run: Run) -> Self:
        """As the last attempt left it."""
        live = cls(run.stage or "Starting", run.progress, run.model_runs, replayed=run.model_runs)
        for point in run.estimates:
            live.series.setdefault((point["estimate"]["field"], point["estimate"]["bound"]), []).append(point)
        return live

    def add(self, report: dict[str, Any]) -> None:
        """Take in one `Progress`, as plain data. The bar never goes back, and old points thin out."""
        if report["model_runs"] < self.replayed:
            return
        self.stage, self.model_runs = report["stage"], report["model_runs"]
        self.progress = min(max(self.progress, report["fraction"]), 1)
        if estimate := report["estimate"]:
            points = self.series.setdefault((estimate["field"], estimate["bound"]), [])
            if len(points) >= MAX_POINTS:
                del points[1 : MAX_POINTS // 2 : 2]
            point = {"model_runs": self.model_runs, "estimate": estimate}
            if self.model_runs > self.replayed or point not in points:
                points.append(point)

    def fields(self) -> dict[str, Any]:
        estimates = [point for points in self.series.values() for point in points]
        return {"stage": self.stage, "progress": self.progress, "model_runs": self.model_runs, "estimates": estimates}
