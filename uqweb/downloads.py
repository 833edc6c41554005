from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify


def attachment(text: str, *, title: str, extension: str, suffix: str = "") -> HttpResponse:
    """A text to download, in a file named after `title`. The suffix stays, however long the title is."""
    filename = f"{slugify(title, allow_unicode=True)[:80] or 'study'}{suffix}.{extension}"
    headers = {"Content-Disposition": content_disposition_header(True, filename)}
    return HttpResponse(text, content_type=f"application/{extension}; charset=utf-8", headers=headers)
