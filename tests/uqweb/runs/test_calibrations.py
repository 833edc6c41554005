"""A calibration's data are pinned like any others, and its inputs go into the other questions."""

import pytest
from click.testing import CliRunner
from django.urls import reverse

from tests.bundles import computed_run
from tests.calibrations import SPRING, calibration_run
from tests.studies import edited, finished_run
from uqweb.cli import main
from uqweb.datasets.services import add_dataset
from uqweb.exports.services import export
from uqweb.runs.changes import changes_between, changes_since
from uqweb.studies.services import save_study

TEST = b"load,reading\n1,23.1\n2,27.9\n1,22.4\n3,29.8\n"
FROM_A_FILE = edited(
    {
        "analyses.fit.observed.y": {"dataset": "test.csv", "column": "reading", "noise": 1.5},
        "analyses.fit.conditions": {"F": {"dataset": "test.csv", "column": "load"}},
        "analyses.spread.calibration": "fit",
        "analyses.plain": {"kind": "describe", "input": "k"},
    },
    SPRING,
)


def test_observations_are_pinned_carried_in_a_bundle_and_watched(project, owner, owner_client, tmp_path):
    add_dataset(project=project, user=owner, name="test.csv", content=TEST)
    runs = [computed_run(project, owner, document=FROM_A_FILE, analysis=name) for name in ("fit", "spread", "plain")]
    checksum = runs[1].datasets.get().checksum
    assert runs[1].document["analyses"]["fit"]["conditions"]["F"]["checksum"] == checksum
    page = owner_client.get(runs[1].get_absolute_url()).text
    assert checksum in page
    assert "as the calibration fit left them" in page
    assert not changes_since(runs[0]).changes
    assert not changes_between(runs[0], runs[0])
    (tmp_path / "bundle.zip").write_bytes(export("bundle", runs[:2]).content)
    done = CliRunner().invoke(main, ["verify", str(tmp_path / "bundle.zip")], catch_exceptions=False)
    assert done.exit_code == 0
    assert "posterior.k.mean upper" in done.stdout
    add_dataset(project=project, user=owner, name="test.csv", content=TEST + b"2,26\n")
    assert [changes_since(run).matters for run in runs] == [True, True, False]


def test_one_click_names_the_calibration_in_the_other_questions(project, owner, owner_client, api):
    run = calibration_run(project, owner)
    assert "Use these inputs" in owner_client.get(run.get_absolute_url()).text
    response = owner_client.post(reverse("runs:use_calibration", args=[run.pk]), {"analyses": ["spread"]}, follow=True)
    assert "Saved as version 2, with the calibrated inputs in spread." in response.text
    assert run.study.latest.document["analyses"]["spread"]["calibration"] == "fit"
    again = api.post(f"/api/v1/runs/{run.pk}/use-calibration/", {}, format="json").json()
    assert (again["version"], again["analyses"], again["warnings"]) == (2, ["spread"], [])


@pytest.mark.parametrize("analyses", [[], ["fit"], ["other"]])
def test_only_another_question_can_use_it(project, owner, api, analyses):
    run = calibration_run(project, owner)
    response = api.post(f"/api/v1/runs/{run.pk}/use-calibration/", {"analyses": analyses}, format="json")
    assert (response.status_code, run.study.versions.count()) == (400, 1)


def test_it_warns_of_changed_observations_and_refuses_other_runs(project, owner, api):
    run = calibration_run(project, owner)
    save_study(study=run.study, user=owner, document=edited({"analyses.fit.observed.y.noise": 2}, SPRING))
    assert [str(change) for change in changes_since(run).changes] == ["Question fit, observed y, noise: was 1.5, now 2"]
    assert (
        "have changed" in api.post(f"/api/v1/runs/{run.pk}/use-calibration/", {}, format="json").json()["warnings"][0]
    )
    assert api.post(f"/api/v1/runs/{finished_run(project, owner).pk}/use-calibration/").status_code == 400
