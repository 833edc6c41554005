import csv
import io
from pathlib import PurePosixPath

from django.http import FileResponse, Http404

from analyses.tables import TableError
from uqweb.datasets.models import Dataset, DatasetVersion
from uqweb.datasets.services import latest_table
from uqweb.spreadsheets import inert


def as_download(version: DatasetVersion) -> FileResponse:
    """The original bytes, of a type that no browser shows as a page. Django quotes the name for the header."""
    try:
        stream = version.file.storage.open(str(version.file))
    except FileNotFoundError:
        raise Http404(f"{version.dataset.name} is missing from the server's storage. Upload it again.") from None
    return FileResponse(
        stream, as_attachment=True, filename=version.dataset.name, content_type="application/octet-stream"
    )


def skipped_rows(dataset: Dataset) -> FileResponse:
    """Every row of the latest version that was not read as data, as CSV."""
    try:
        skipped = latest_table(dataset).skipped
    except TableError as error:
        raise Http404(str(error)) from None
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["row", "reason", "text"])
    writer.writerows([int(row.row), inert(row.reason), inert(row.text)] for row in skipped)
    content = io.BytesIO(text.getvalue().encode("utf-8-sig", errors="replace"))
    name = f"{PurePosixPath(dataset.name).stem} skipped rows.csv"
    return FileResponse(content, as_attachment=True, filename=name, content_type="text/csv; charset=utf-8")
