from django import template

from analyses.tables import MAX_BYTES
from uqweb.datasets.services import SIZE_LIMIT

register = template.Library()


@register.simple_tag
def upload_limit() -> dict[str, int | str]:
    """For the drop zone, which other apps' pages include."""
    return {"bytes": MAX_BYTES, "text": SIZE_LIMIT}
