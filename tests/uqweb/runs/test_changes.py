"""What has changed since a run, runs side by side, and runs whose study or data are in the bin."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from tests.studies import COUPONS, RESULT, edited, finished_run, queued_run
from uqweb.datasets.services import add_dataset, set_read_options
from uqweb.runs.changes import changes_since
from uqweb.runs.lease import Lease
from uqweb.runs.models import Run
from uqweb.runs.services import start_run
from uqweb.studies.services import save_study


@pytest.fixture
def done(project, owner):
    return finished_run(project, owner)


def again(run, user, **keys):
    started = start_run(study=run.study, analysis="safety", user=user, **keys)
    Lease.claim(started.pk).finish(RESULT)
    return started


def since(run):
    return list(map(str, changes_since(Run.objects.get(pk=run.pk)).changes))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"inputs.load.mean": 260}, "The study has changed since this run"),
        ({"title": "Changed"}, "Only the study’s wording has changed"),
        ({"analyses.strength": None}, "changes nothing that went into this run"),
    ],
)
def test_a_result_says_when_its_study_has_changed(owner_client, done, owner, changes, said):
    assert said not in owner_client.get(done.get_absolute_url()).text
    save_study(study=done.study, user=owner, document=edited(changes))

    page = owner_client.get(done.get_absolute_url()).text
    assert said in page
    assert "<h1>Tie rod</h1>" in page


def test_a_new_version_of_the_data_counts_unless_it_is_the_same_file(api, done, project, owner):
    add_dataset(project=project, user=owner, name="coupons.csv", content=COUPONS)
    assert since(done) == []

    add_dataset(project=project, user=owner, name="coupons.csv", content=COUPONS + b"300,b\n")
    body = api.get(f"/api/v1/runs/{done.pk}/changes/").json()
    [change] = body["changes"]
    assert (body["matters"], change["key"]) == (True, "datasets.coupons.csv")
    assert (change["before"][-7:], change["after"][:9], change["after"][-7:]) == ("10 rows", "version 3", "11 rows")


def test_other_read_options_count_until_they_are_taken_back(done, project, owner):
    set_read_options(dataset=project.datasets.get(), user=owner, read={"skip_rows": [2, 3]})
    assert since(done) == ["Dataset coupons.csv, file’s skipped rows: added (2, 3)"]
    skipping = again(done, owner)

    set_read_options(dataset=project.datasets.get(), user=owner, read={})
    assert (since(done), since(skipping)) == ([], ["Dataset coupons.csv, file’s skipped rows: removed (was 2, 3)"])


def test_a_run_outlasts_its_study_and_data_in_the_bin(owner_client, done, project):
    project.studies.update(deleted=timezone.now())
    project.datasets.update(deleted=timezone.now())

    page = owner_client.get(done.get_absolute_url()).text

    assert "The study of this run is in the bin" in page
    assert f'"{done.study.get_absolute_url()}' not in page
    assert since(done) == ["Dataset coupons.csv: was in the project, now in the bin"]


def test_lists_leave_out_what_is_in_the_bin(owner_client, api, done, project):
    Run.objects.update(deleted=timezone.now())
    for url in (reverse("runs:list", args=[project.pk]), done.study.get_absolute_url()):
        assert str(done.pk) not in owner_client.get(url).text
    project.studies.update(deleted=timezone.now())
    assert [api.get(f"/api/v1/projects/{project.pk}/{of}/").json()["count"] for of in ("runs", "studies")] == [0, 0]


def test_a_comparison_names_what_the_runs_were_given(owner_client, api, done, project, owner):
    save_study(study=done.study, user=owner, document=edited({"inputs.load.std": 35, "title": "Wider"}))
    add_dataset(project=project, user=owner, name="coupons.csv", content=COUPONS + b"300,b\n")
    query = {"run": [again(done, owner, seed=5).pk, done.pk]}

    first, second = api.get("/api/v1/runs/compare/", query).json()["runs"]

    assert (first["run"]["id"], first["changes"]) == (str(done.pk), [])
    assert [(change["place"], change["after"][:9]) for change in second["changes"]] == [
        ("Input fy, file", "version 2"),
        ("Input load, standard deviation", "35"),
        ("Question safety, seed", "5"),
    ]
    assert "What differs from A to B" in owner_client.get(reverse("runs:compare"), query).text


def test_a_comparison_needs_finished_runs_that_one_may_see(owner_client, client_for, outsider, done, project, owner):
    url, queued = reverse("runs:compare"), queued_run(project, owner)
    alone = owner_client.get(url, {"run": [done.pk, done.pk]}, follow=True).text
    assert "Choose 2 to 6" in alone
    assert f'value="{done.pk}" checked' in alone
    assert "has no result" in owner_client.get(url, {"run": [done.pk, queued.pk]}, follow=True).text
    assert [owner_client.get(url, query).status_code for query in ({}, {"run": "x"})] == [400, 404]
    assert client_for(outsider).get(url, {"run": [done.pk, queued.pk]}).status_code == 404


def test_queries_do_not_grow_with_runs_and_versions(owner_client, done, project, owner):
    runs = [done.pk]

    def queries_after(more):
        for _ in range(more):
            save_study(study=done.study, user=owner, document=edited({"inputs.load.mean": len(runs)}))
            runs.append(again(done, owner).pk)
        counts = []
        for url in (
            done.get_absolute_url(),
            done.study.get_absolute_url(),
            reverse("studies:versions", args=[done.study_id]),
            reverse("runs:list", args=[project.pk]),
            reverse("runs:compare", query={"run": runs}),
        ):
            with CaptureQueriesContext(connection) as queries:
                assert owner_client.get(url).status_code == 200
            counts.append(len(queries))
        return counts

    queries_after(1)  # the editor remembers its previews from here on
    assert queries_after(1) == queries_after(3)
