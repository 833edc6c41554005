"""The files that the page and the API both give."""

import io

from django.http import FileResponse
from django.utils.text import slugify

from analyses.ledger import flat, unmarked
from uqweb.simulators import agents, sheets
from uqweb.simulators.fields import Fields
from uqweb.simulators.ledgers import in_use, names_in
from uqweb.simulators.models import Simulator
from uqweb.studies.models import Study
from uqweb.surrogates.design import coordinates_csv


def points_file(study: Study, simulator: Simulator) -> FileResponse:
    """The requested points that no agent is running, with empty cells for the results."""
    fields = Fields.of(document := in_use(study).get(simulator))
    points = [point for point in agents.free(simulator) if fields.fit(point.inputs)]
    inputs, outputs = names_in(document, [(unmarked(point.inputs), point.outputs) for point in points])
    rows = [{"id": str(point.pk), "inputs": flat(point.inputs)} for point in points]
    names = sheets.widened([*inputs, *outputs], fields.sizes)
    return _attachment(sheets.write("id", names, ["status"], rows), simulator, "points")


def coordinates_file(study: Study, simulator: Simulator) -> FileResponse:
    return _attachment(coordinates_csv(Fields.of(in_use(study).get(simulator)).meshes), simulator, "coordinates")


def ledger_file(study: Study, simulator: Simulator) -> FileResponse:
    rows = [run.row() | {"inputs": flat(run.inputs), "outputs": flat(run.outputs)} for run in simulator.entries.all()]
    sizes = Fields.of(document := in_use(study).get(simulator)).sizes
    inputs, outputs = names_in(document, [(row["inputs"], row["outputs"]) for row in rows])
    content = sheets.write(
        "number", sheets.widened([*inputs, *outputs], sizes), ["status", "duration", "who", "log"], rows
    )
    return _attachment(content, simulator, "runs")


def _attachment(content: bytes, simulator: Simulator, kind: str) -> FileResponse:
    name = f"{slugify(str(simulator), allow_unicode=True)[:80] or 'simulator'}-{kind}.csv"
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=name, content_type="text/csv; charset=utf-8")
