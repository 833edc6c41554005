from collections import Counter

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from uqweb.accounts.authentication import signed_in
from uqweb.projects.access import permitted
from uqweb.projects.models import Project
from uqweb.projects.overview import answer_of
from uqweb.runs.models import Run
from uqweb.search.query import LONGEST_QUERY, Query
from uqweb.search.services import search

PAGE_SIZE = 20
TABS = {
    "project": "Projects",
    "study": "Studies",
    "dataset": "Datasets",
    "surrogate": "Surrogates",
    "run": "Runs",
    "comment": "Comments",
}


@login_required
@require_safe
def results(request: HttpRequest) -> HttpResponse:
    typed = request.GET.get("q", "").strip()
    too_long = len(typed) > LONGEST_QUERY
    query = Query.parse("" if too_long else typed)
    hits = search(signed_in(request), query)
    counts = Counter(hit.kind for hit in hits)
    kind = chosen if (chosen := request.GET.get("kind", "")) in counts else ""
    page = Paginator([hit for hit in hits if kind in ("", hit.kind)], PAGE_SIZE).get_page(request.GET.get("page"))
    names = dict(permitted(Project, request.user).values_list("pk", "name"))
    runs = Run.objects.filter(pk__in=[hit.id for hit in page if hit.kind == "run"]).defer("estimates")
    answers = {run.pk: answer_of(run).sentence for run in runs}
    rows = [
        {
            "hit": hit,
            "project": names.get(hit.project),
            "answer": answers.get(hit.id),
            "title": query.mark(hit.title),
            "lines": [(label, query.excerpt(text)) for label, text in hit.best_lines(query)],
        }
        for hit in page
    ]
    tabs = [("", "All", len(hits)), *((key, label, counts[key]) for key, label in TABS.items() if counts[key])]
    context = {"typed": typed, "kind": kind, "tabs": tabs, "page": page, "rows": rows}
    return render(request, "search/results.html", context | {"too_long": too_long, "longest": LONGEST_QUERY})
