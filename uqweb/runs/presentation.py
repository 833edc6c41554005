"""A run as the pages show it."""

from datetime import timedelta
from typing import Any

from django.utils import timezone

from analyses import read_result
from analyses.context import Estimate
from frontend.figures.live import live_chart
from frontend.report import Provenance, result_context
from frontend.summaries import Summary, summarise
from frontend.summaries.numbers import count
from uqweb.runs.models import Checkpoint, Run, Status
from uqweb.simulators.batches import batch_of


def result_body(run: Run) -> dict[str, Any]:
    """The context of results/result.html. It is told of no other analysis, since a share link shows it too."""
    document = {**run.document, "analyses": {run.analysis: run.document["analyses"][run.analysis]}}
    author = run.started_by.get_username() if run.started_by else ""
    provenance = Provenance(analysis=run.analysis, author=author, when=run.finished, study_version=run.version.number)
    return result_context(run.result, document, provenance)


def live_state(run: Run) -> dict[str, Any]:
    """What the page of an active run shows, and run.js asks for again and again."""
    chart = live_chart([(point["model_runs"], Estimate.model_validate(point["estimate"])) for point in run.estimates])
    waits = Checkpoint.objects.filter(run=run).values_list("waits", flat=True).first() or 0
    batch = batch_of(run)
    stage = f"Waiting for the simulator: {batch}" if batch else run.stage or "Starting"
    return {
        "active": run.is_active,
        "status": run.status,
        "label": run.get_status_display(),
        "stage": "Waiting for a free worker" if run.status == Status.QUEUED else stage,
        "percent": int(100 * run.progress),
        "model_runs": count(run.model_runs),
        "elapsed": _duration(timezone.now() - run.created),
        "restarted": run.attempt - waits - run.pauses > (run.status == Status.RUNNING),
        "figure": chart.data if chart else None,
    }


def answer(run: Run) -> Summary | None:
    return summarise(read_result(run.result)) if run.status == Status.DONE else None


def _duration(time: timedelta) -> str:
    minutes, seconds = divmod(max(int(time.total_seconds()), 0), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
