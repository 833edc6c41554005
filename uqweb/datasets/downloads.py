from django.http import FileResponse, Http404

from uqweb.datasets.models import DatasetVersion


def as_download(version: DatasetVersion) -> FileResponse:
    """The original bytes, of a type that no browser shows as a page. Django quotes the name for the header."""
    try:
        stream = version.file.storage.open(str(version.file))
    except FileNotFoundError:
        raise Http404(f"{version.dataset.name} is missing from the server's storage. Upload it again.") from None
    return FileResponse(
        stream, as_attachment=True, filename=version.dataset.name, content_type="application/octet-stream"
    )
