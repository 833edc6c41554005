from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from tests.studies import TIE_ROD, finished_run, queued_run
from uqweb.runs.lease import Lease
from uqweb.runs.models import Run
from uqweb.runs.views import PAGE_SIZE
from uqweb.studies.services import create_study


def test_pressing_run_leads_to_the_runs_page(owner_client, run):
    url = reverse("runs:start", args=[run.study_id])
    response = owner_client.post(url, {"analysis": "strength", "seed": ""}, follow=True)

    assert (response.context["run"].analysis, response.context["run"].seed) == ("strength", 7)
    assert "Waiting for a free worker" in response.text


def test_a_bad_seed_stays_in_the_form(owner_client, run):
    page = owner_client.post(reverse("runs:start", args=[run.study_id]), {"analysis": "safety", "seed": "12x"}).text
    assert 'value="12x"' in page
    assert "Enter a whole number" in page


def test_a_missing_dataset_is_named_before_anything_runs(owner_client, project, owner):
    study = create_study(project=project, user=owner, document=TIE_ROD)
    page = owner_client.post(reverse("runs:start", args=[study.pk]), {"analysis": "safety"}).text
    assert "inputs.fy.dataset" in page
    assert "Upload it first" in page
    assert not Run.objects.exists()


def test_progress_holds_the_live_plot(owner_client, run):
    point = {"model_runs": 1200, "estimate": {"field": "pf", "bound": "upper", "value": 3e-4, "error": [2e-4, 4e-4]}}
    Lease.claim(run.pk).renew(stage="Sampling", progress=0.426, model_runs=1200, estimates=[point])

    state = owner_client.get(reverse("runs:progress", args=[run.pk])).json()

    assert [state[key] for key in ("stage", "percent", "model_runs", "restarted")] == ["Sampling", 42, "1200", False]
    assert state["figure"]["data"][-1]["y"] == [3e-4]


def test_a_cancelled_run_offers_to_run_again(owner_client, run):
    page = owner_client.post(reverse("runs:cancel", args=[run.pk]), follow=True).text
    assert "This run was cancelled" in page
    assert "Run again" in page


def test_a_failed_run_shows_its_message_as_text(owner_client, run):
    Lease.claim(run.pk).fail("Row 3 holds <b>.")
    page = owner_client.get(run.get_absolute_url()).text
    assert "Row 3 holds &lt;b&gt;." in page
    assert "Edit the study" in page


def test_the_list_is_paged_and_its_queries_do_not_grow(owner_client, project, owner):
    url = reverse("runs:list", args=[project.pk])
    assert "Nothing has been run yet" in owner_client.get(url).text
    queued_run(project, owner)
    with CaptureQueriesContext(connection) as queries:
        owner_client.get(url)
    few = len(queries)
    for _ in range(PAGE_SIZE):
        finished_run(project, owner)

    with CaptureQueriesContext(connection) as queries:
        first = owner_client.get(url)

    assert len(queries) == few
    assert first.text.count("failure probability") == PAGE_SIZE
    assert [run.status for run, _ in owner_client.get(url, {"page": 2}).context["rows"]] == ["queued"]


def test_outsiders_see_nothing_and_viewers_only_read(project, owner, client, client_for, viewer, outsider):
    run = finished_run(project, owner)
    pages = [reverse(f"runs:{name}", args=[run.pk]) for name in ("detail", "progress")]
    pages.append(reverse("runs:list", args=[project.pk]))
    actions = [reverse("runs:start", args=[run.study_id]), reverse("runs:cancel", args=[run.pk])]

    for who, reading, writing in [(client_for(viewer), 200, 403), (client_for(outsider), 404, 404), (client, 302, 302)]:
        assert {who.get(url).status_code for url in pages} == {reading}
        assert {who.post(url, {"analysis": "safety"}).status_code for url in actions} == {writing}
    assert "Run again" not in client_for(viewer).get(pages[0]).text
    assert Run.objects.count() == 1
