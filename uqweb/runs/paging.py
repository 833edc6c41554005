"""A page of a project's runs, in a time that hardly grows with their number."""

from __future__ import annotations

from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet

from uqweb.projects.models import Project
from uqweb.runs.models import Run


def page_of(project: Project, rows: QuerySet[Run], number: str | None, size: int) -> Page[Run]:
    """The ids are counted and sorted in an index. Only this page's runs, with their results, are read from `rows`."""
    ids = Run.objects.filter(study__project=project, deleted=None).values_list("pk", flat=True)
    page: Page[Any] = Paginator(ids, size).get_page(number)
    page.object_list = list(rows.filter(pk__in=list(page)))
    return page
