"""What the server is busy with. It names people and no project or study, which an administrator may not see."""

from typing import Any

from django.db.models import Count, F, Min, Q

from uqweb.accounts.models import Worker
from uqweb.datasets import models as datasets
from uqweb.runs.models import ACTIVE, Run, Status

MOST_LISTED = 100


def workload() -> dict[str, Any]:
    active = Run.objects.filter(status__in=ACTIVE)
    counts = {status.value: Count("pk", filter=Q(status=status)) for status in ACTIVE}
    fields = ["id", "status", "progress", "interruptions", "created"]
    return {
        **active.aggregate(**counts, queued_since=Min("created", filter=Q(status=Status.QUEUED))),
        "reading": datasets.DatasetVersion.objects.filter(status=datasets.Status.READING).count(),
        "runs": list(active.order_by("created").values(*fields, username=F("started_by__username"))[:MOST_LISTED]),
        "workers": list(Worker.objects.all()),
    }
