"""The files that the page and the API both give."""

import io

from django.http import FileResponse
from django.utils.text import slugify

from uqweb.simulators import agents, sheets
from uqweb.simulators.ledgers import in_use, names_in
from uqweb.simulators.models import Simulator
from uqweb.studies.models import Study


def points_file(study: Study, simulator: Simulator) -> FileResponse:
    """The requested points that no agent is running, with empty cells for the results."""
    points = list(agents.free(simulator))
    inputs, outputs = names_in(in_use(study).get(simulator), [(point.inputs, point.outputs) for point in points])
    rows = [{"id": str(point.pk), "inputs": point.inputs} for point in points]
    return _attachment(sheets.write("id", [*inputs, *outputs], ["status"], rows), simulator, "points")


def ledger_file(study: Study, simulator: Simulator) -> FileResponse:
    rows = [run.row() for run in simulator.entries.all()]
    inputs, outputs = names_in(in_use(study).get(simulator), [(row["inputs"], row["outputs"]) for row in rows])
    content = sheets.write("number", [*inputs, *outputs], ["status", "duration", "who", "log"], rows)
    return _attachment(content, simulator, "runs")


def _attachment(content: bytes, simulator: Simulator, kind: str) -> FileResponse:
    name = f"{slugify(str(simulator), allow_unicode=True)[:80] or 'simulator'}-{kind}.csv"
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=name, content_type="text/csv; charset=utf-8")
