import math

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from tests.bundles import DATA, FORMAT_1, RESULT, STUDY, changed, computed_run, with_manifest, with_result, zipped
from tests.studies import COUPONS
from uqweb.datasets.services import add_dataset, set_read_options
from uqweb.exports import unpacking
from uqweb.exports.manifest import IMPORTED_CAVEAT
from uqweb.projects.models import Project
from uqweb.runs.models import Run


def upload(content):
    return {"file": SimpleUploadedFile("bundle.zip", content)}


def send(api, content):
    return api.post("/api/v1/projects/import/", upload(content), format="multipart")


def test_a_bundle_of_format_1_becomes_a_project_whose_results_say_so(owner_client, owner):
    response = owner_client.post(reverse("exports:import_bundle"), upload(FORMAT_1.read_bytes()))
    project = Project.objects.get(memberships__user=owner)
    assert (response.url, project.name) == (project.get_absolute_url(), "Tie rod")
    assert project.datasets.get().latest.content() == COUPONS
    runs = Run.objects.filter(study__project=project)
    assert {(run.analysis, run.seed, run.started_by) for run in runs} == {("safety", 0, None), ("strength", 7, None)}
    for run in runs:
        assert run.datasets.count() == 1
        assert f"note that {IMPORTED_CAVEAT}" in owner_client.get(run.get_absolute_url()).text


def test_an_imported_result_keeps_one_mark_through_another_bundle(api):
    project = send(api, FORMAT_1.read_bytes()).json()["id"]
    run = Run.objects.get(study__project=project, analysis="safety")
    again = send(api, api.get(f"/api/v1/runs/{run.pk}/export/bundle/").content)
    assert again.status_code == 201
    assert Run.objects.get(study__project=again.json()["id"]).result == run.result


def test_a_corrected_reading_comes_along(api, project, owner):
    dataset = add_dataset(project=project, user=owner, name="coupons.csv", content=COUPONS)
    set_read_options(dataset=dataset, user=owner, read={"skip_rows": [2]})
    run = computed_run(project, owner, analysis="strength")
    copy = send(api, api.get(f"/api/v1/runs/{run.pk}/export/bundle/").content).json()["id"]
    assert Project.objects.get(pk=copy).datasets.get().latest.row_count == 9


REFUSED = {
    "not a zip file": lambda: b"text",
    "cut short": lambda: FORMAT_1.read_bytes()[:-30],
    "no manifest.json": lambda: zipped({"a.txt": "a"}),
    "'../a'": lambda: changed({"../a": "a"}),
    "'/a'": lambda: changed({"/a": "a"}),
    "more than 1000 files": lambda: zipped(dict.fromkeys(map(str, range(1001)), "")),
    "larger than 10 MB": lambda: changed({RESULT: b" " * 11 * 2**20}, reseal=True),
    "not valid JSON": lambda: changed({"manifest.json": "{"}),
    "Upgrade": lambda: with_manifest(lambda manifest: manifest.update(format=2)),
    "results: ": lambda: with_manifest(lambda manifest: manifest.update(results=[])),
    "lists no data file": lambda: with_manifest(lambda manifest: manifest["files"].pop(DATA)),
    "lacks the data": lambda: with_manifest(lambda manifest: manifest["files"][DATA].update(name="other.csv")),
    "has no name": lambda: with_manifest(lambda manifest: manifest["files"][DATA].update(name="..")),
    "coupons.csv has changed": lambda: changed({DATA: b"fy\n1\n"}),
    "coupons.csv is missing": lambda: changed({DATA: None}),
    "extra is not in the manifest": lambda: changed({"extra": "a"}),
    "not UTF-8": lambda: changed({STUDY: b"\x80"}, reseal=True),
    "not a key here": lambda: changed({STUDY: b"titel = 'a'"}, reseal=True),
    "pf: ": lambda: with_result(pf="high"),
    "Out of range": lambda: with_result(target_pf=math.nan),
    "above the upper": lambda: with_result(pf=[0.5, 0.1]),
    "of the kind reliability": lambda: with_result(kind=[]),
    "same seed": lambda: with_result(seed=3),
    "impossible": lambda: with_result(model_runs=-1),
    "do not fit together": lambda: with_result(credible={"level": 0.9, "pf": [0.1, 0.2]}, pf=[0.1, "inf"]),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_bad_bundle_is_refused_and_leaves_nothing(api, settings, words):
    response = send(api, REFUSED[words]())
    assert response.status_code == 400
    assert words in response.json()["detail"]
    assert not Project.objects.exists()
    assert not [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]


def test_the_page_refuses_what_unpacks_too_large(owner_client, monkeypatch):
    monkeypatch.setattr(unpacking, "LARGEST_BUNDLE", 2**20)
    response = owner_client.post(reverse("exports:import_bundle"), upload(changed({DATA: bytes(2**21)})))
    assert response.status_code == 400
    assert "unpacks to more than 1 MB" in response.text
