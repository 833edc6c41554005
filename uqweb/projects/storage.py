"""How much a project stores, and the limit on that."""

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import Sum
from django.template.defaultfilters import filesizeformat

from uqweb.projects.models import Project


def stored_bytes(project: Project) -> int:
    """Every version of its datasets and surrogates. Those in the bin count until they are erased."""
    kinds = (project.datasets, project.surrogates)
    return sum(kind.aggregate(size=Sum("versions__size"))["size"] or 0 for kind in kinds)


def require_room(project: Project, name: str, size: int) -> None:
    """Raises `ValidationError`, about `file`."""
    used, limit = stored_bytes(project), settings.PROJECT_STORAGE * 2**20
    if used + size > limit:
        raise ValidationError(
            {
                "file": f"{name} ({filesizeformat(size)}) does not fit: the project holds {filesizeformat(used)} of "
                f"the {filesizeformat(limit)} that it may. Earlier versions and the bin count too. "
                "Delete datasets and surrogates that no run needs, and have an owner erase them in the bin. "
                "Or use another project, or ask the administrator to raise UQWEB_PROJECT_STORAGE."
            }
        )


def reserve_room(project: Project, name: str, size: int) -> None:
    """The same within a transaction, for which other uploads to the project then wait."""
    require_room(Project.objects.select_for_update(no_key=True).get(pk=project.pk), name, size)
