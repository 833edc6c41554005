import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from tests.studies import COUPONS, finished_run, queued_run
from tests.surrogates import stored
from uqweb.bin.services import KINDS, contents, erase_unused, move_to_bin, restore
from uqweb.datasets.services import add_dataset, project_tables
from uqweb.exports.services import export
from uqweb.projects.storage import stored_bytes
from uqweb.runs.models import Run, Status
from uqweb.surrogates.models import SurrogateVersion


@pytest.fixture
def run(project, owner):
    return finished_run(project, owner)


def things_of(run):
    return {"project": run.study.project, "dataset": run.datasets.get().dataset, "study": run.study, "run": run}


def thing_of(run, kind):
    return stored(run.study.project, run.started_by).surrogate if kind == "surrogate" else things_of(run)[kind]


@pytest.mark.parametrize("kind", KINDS)
def test_a_thing_goes_to_the_bin_and_comes_back(owner_client, project, run, kind):
    thing = thing_of(run, kind)
    before = project.activities.first().verb
    listing = reverse("bin:projects") if kind == "project" else reverse("bin:list", args=[project.pk])
    delete, undo = (reverse(name, args=[kind, thing.pk]) for name in ("bin:delete", "bin:restore"))
    assert delete in owner_client.get(thing.get_absolute_url()).text

    for _ in range(2):  # a double click
        assert f'<a href="{listing}">the bin</a>' in owner_client.post(delete, follow=True).text
    assert owner_client.get(thing.get_absolute_url()).status_code == 404
    assert undo in owner_client.get(listing).text

    for _ in range(2):
        assert owner_client.post(undo, follow=True).status_code == 200
    assert undo not in owner_client.get(listing).text
    assert [each.verb for each in project.activities.all()[:3]] == [
        f"restored the {kind}",
        f"deleted the {kind}",
        before,
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_who_may_delete_and_restore(api_for, api, editor, viewer, outsider, run, kind):
    url = f"/api/v1/bin/{kind}/{thing_of(run, kind).pk}/"
    people = [api_for(user) for user in (outsider, viewer, editor)]
    is_project = kind == "project"
    assert [each.post(url).status_code for each in people] == [404, 403, 403 if is_project else 204]
    assert api.post(url).status_code == 204
    assert [each.post(f"{url}restore/").status_code for each in people] == (
        [404] * 3 if is_project else [404, 403, 204]
    )


@pytest.mark.parametrize(("kind", "listing"), [("dataset", "datasets"), ("study", "studies")])
def test_the_lists_leave_out_what_is_in_the_bin(api, project, owner, run, kind, listing):
    thing = things_of(run)[kind]
    move_to_bin(thing=thing, user=owner)
    assert api.get(f"/api/v1/projects/{project.pk}/{listing}/").json()["results"] == []
    [entry] = api.get(f"/api/v1/projects/{project.pk}/bin/").json()["results"]
    assert (entry["kind"], entry["id"], entry["deleted_by"]) == (kind, str(thing.pk), "owner")


@pytest.mark.parametrize("kind", ["json", "toml", "xlsx", "html", "bundle"])
def test_exports_outlive_the_study_and_dataset(owner, run, kind):
    Run.objects.update(result=run.result | {"seed": 0, "version": "1"})
    for thing in (run.study, things_of(run)["dataset"]):
        move_to_bin(thing=thing, user=owner)
    assert export(kind, [Run.objects.get()]).status_code == 200


def test_a_result_outlives_its_study_and_dataset(api, owner_client, client, project, owner, run):
    link = api.post(f"/api/v1/runs/{run.pk}/shares/").json()["url"]
    for kind in ("study", "dataset"):
        move_to_bin(thing=things_of(run)[kind], user=owner)
    assert "failure probability" in owner_client.get(run.get_absolute_url()).text
    assert "failure probability" in client.get(link).text
    assert project_tables(project)("coupons.csv", None, run.datasets.get().checksum).columns


@pytest.mark.parametrize("kind", ["run", "project"])
def test_a_share_link_stops_while_its_run_is_deleted(api, client, owner, run, kind):
    link = api.post(f"/api/v1/runs/{run.pk}/shares/").json()["url"]
    move_to_bin(thing=things_of(run)[kind], user=owner)
    assert client.get(link).status_code in (404, 410)
    restore(thing=things_of(run)[kind], user=owner)
    assert client.get(link).status_code == 200


@pytest.mark.parametrize("kind", KINDS)
def test_an_active_run_is_cancelled_unless_only_a_file_goes(project, owner, kind):
    run = queued_run(project, owner)
    move_to_bin(thing=thing_of(run, kind), user=owner)
    run.refresh_from_db()
    assert run.status == (Status.QUEUED if kind in ("dataset", "surrogate") else Status.CANCELLED)


def test_a_deleted_project_hides_all_that_is_in_it(api, project, owner, run):
    things = things_of(run)
    move_to_bin(thing=things["dataset"], user=owner)
    move_to_bin(thing=project, user=owner)
    assert api.get(f"/api/v1/runs/{run.pk}/").status_code == 404
    assert api.post(f"/api/v1/bin/dataset/{things['dataset'].pk}/restore/").status_code == 404
    assert [each["name"] for each in api.get("/api/v1/bin/").json()["results"]] == ["Footbridge"]
    restore(thing=project, user=owner)
    assert api.get(f"/api/v1/projects/{project.pk}/bin/").json()["count"] == 1


def test_a_study_that_names_a_binned_dataset_says_so(api, owner_client, owner, run):
    assert "Restore it there" not in owner_client.get(run.study.get_absolute_url()).text
    move_to_bin(thing=things_of(run)["dataset"], user=owner)
    refused = api.post(f"/api/v1/studies/{run.study_id}/runs/", {"analysis": "safety"})
    [fault] = refused.json()["errors"]
    assert fault["key"] == "inputs.fy.dataset"
    assert "is in the project's bin" in fault["message"]
    assert "Restore it there" in owner_client.get(run.study.get_absolute_url()).text


def test_uploading_a_binned_name_restores_it_with_a_new_version(owner_client, project, owner, run):
    move_to_bin(thing=things_of(run)["dataset"], user=owner)
    file = SimpleUploadedFile("coupons.csv", COUPONS + b"360,b\n")
    page = owner_client.post(reverse("datasets:upload", args=[project.pk]), {"file": file}, follow=True)
    assert "was in the bin" in page.text
    assert project.datasets.get(deleted=None).latest.number == 2
    assert run.datasets.get().content() == COUPONS


def test_erasing_frees_the_files_in_the_bin_that_no_run_needs(
    owner_client, project, owner, run, django_capture_on_commit_callbacks
):
    add_dataset(project=project, user=owner, name="current.csv", content=COUPONS)
    kept = stored_bytes(project)
    for _ in range(2):
        spare = add_dataset(project=project, user=owner, name="spare.csv", content=COUPONS)
    surrogate = stored(project, owner).surrogate
    SurrogateVersion.objects.update(run=None)
    files = [version.file for thing in (spare, surrogate) for version in thing.versions.all()]
    for thing in (spare, surrogate, things_of(run)["dataset"]):
        move_to_bin(thing=thing, user=owner)
    listing, erase = (reverse(name, args=[project.pk]) for name in ("bin:list", "bin:erase"))
    assert "Erase spare.csv, " in (shown := owner_client.get(listing).text)
    assert f'name="id" value="{spare.pk}"' in shown

    with django_capture_on_commit_callbacks(execute=True):
        page = owner_client.post(erase, {"id": [spare.pk, surrogate.pk]}, follow=True).text

    assert ("Freed" in page, erase in page, stored_bytes(project)) == (True, False, kept)
    assert [file.storage.exists(file.name) for file in files] == [False] * 3
    assert [entry.name for entry in contents(project)] == ["coupons.csv"]
    assert run.datasets.get().content() == COUPONS


def test_erasing_spares_what_came_into_the_bin_after_the_owner_looked(owner_client, project, owner):
    seen, later = (add_dataset(project=project, user=owner, name=name, content=COUPONS) for name in ("a.csv", "b.csv"))
    for thing in (seen, later):
        move_to_bin(thing=thing, user=owner)
    owner_client.post(reverse("bin:erase", args=[project.pk]), {"id": seen.pk})
    assert [entry.name for entry in contents(project)] == ["b.csv"]


@pytest.mark.parametrize("tie", ["made", "used"])
def test_erasing_spares_what_a_run_in_the_bin_needs_in_any_version(project, owner, run, tie):
    version = stored(project, owner)
    SurrogateVersion.objects.update(run=run if tie == "made" else None)
    version.used_by.set([run] if tie == "used" else [])
    dataset = add_dataset(project=project, user=owner, name="coupons.csv", content=COUPONS + b"360,b\n")
    for thing in (dataset, version.surrogate, run):
        move_to_bin(thing=thing, user=owner)

    assert (erase_unused(project=project, user=owner), len(contents(project))) == (0, 3)


def test_a_name_stays_text_in_the_message(owner_client, project):
    project.name = "<i>Bridge</i>"
    project.save()
    page = owner_client.post(reverse("bin:delete", args=["project", project.pk]), follow=True)
    assert "Moved &lt;i&gt;Bridge&lt;/i&gt; to" in page.text


def test_an_unknown_kind_is_not_found(api, project):
    assert api.post(f"/api/v1/bin/user/{project.pk}/").status_code == 404


def test_queries_do_not_grow_with_the_bin(owner_client, project, owner):
    def queries_after(runs):
        for _ in range(runs):
            run = finished_run(project, owner)
            move_to_bin(thing=run, user=owner)
            move_to_bin(thing=run.study, user=owner)
        with CaptureQueriesContext(connection) as queries:
            assert "Tie rod: safety" in owner_client.get(reverse("bin:list", args=[project.pk])).text
        return len(queries)

    assert queries_after(1) == queries_after(3)
