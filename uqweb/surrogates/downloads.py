"""The files that the pages and the API both give."""

import io
import json
from pathlib import PurePosixPath

from django.core.files.uploadedfile import UploadedFile
from django.http import FileResponse, Http404

from analyses.context import Context
from analyses.errors import StudyError, invalid
from analyses.tables import MAX_BYTES, TableError, read_table
from uqweb.datasets.models import Dataset
from uqweb.datasets.services import latest_table, project_tables
from uqweb.studies.models import Study
from uqweb.surrogates.design import design_coordinates, design_csv
from uqweb.surrogates.models import SurrogateVersion
from uqweb.surrogates.prediction import loaded, predict_table
from uqweb.surrogates.services import stored_file

MOST_DESIGN_POINTS = 20_000
CSV = "text/csv; charset=utf-8"
SETTLE = "To say how the file is read, add it to the project as a dataset, correct it there, and choose that dataset."


def file_name(version: SurrogateVersion, kind: str = "npz") -> str:
    return f"{version.name.removesuffix('.npz')}.{kind}"


def surrogate_file(version: SurrogateVersion, kind: str) -> FileResponse:
    """`npz` is the file itself, and `json` the manifest within it."""
    try:
        if kind == "npz":
            return _attachment(stored_file(version), file_name(version), "application/octet-stream")
        if kind == "json":
            manifest = json.dumps(loaded(version).manifest, indent=2).encode()
            return _attachment(manifest, file_name(version, kind), "application/json")
    except StudyError as error:
        raise Http404(str(error)) from None
    raise Http404


def predictions(
    version: SurrogateVersion, file: UploadedFile | None = None, dataset: Dataset | None = None
) -> FileResponse:
    """For an upload, which is not kept, or a dataset. Raises `StudyError`."""
    try:
        if file and not dataset:
            table = read_table(file.read(MAX_BYTES + 1), file.name or "The file")
        elif dataset and not file:
            table = latest_table(dataset)
        else:
            raise invalid("Choose either a file or a dataset.", "file")
        content = predict_table(version, table)
    except TableError as error:
        advice = f" {SETTLE}" if file and error.option else ""
        raise invalid(f"{error}{advice}", "file" if file else "dataset") from None
    return _attachment(content, f"{PurePosixPath(table.name).stem} predicted.csv", CSV)


def design_file(study: Study, count: int, sampling: str, seed: int) -> FileResponse:
    """For the latest version of the study. Raises `StudyError`."""
    content = design_csv(study.latest.document, count, sampling, seed, Context(tables=project_tables(study.project)))
    return _attachment(content, f"design-{count}-{sampling}-seed-{seed}.csv", CSV)


def coordinates_file(study: Study) -> FileResponse:
    """Where each column of a field lies, in a design or a table of runs."""
    return _attachment(design_coordinates(study.latest.document), "coordinates.csv", CSV)


def _attachment(content: bytes, name: str, media_type: str) -> FileResponse:
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=name, content_type=media_type)
