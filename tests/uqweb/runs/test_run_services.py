import hashlib

import pytest
from django.core.exceptions import PermissionDenied

from analyses.errors import StudyError
from tests.studies import COUPONS, RESULT, TIE_ROD, finished_run, queued_run
from uqweb.datasets.services import add_dataset, set_read_options
from uqweb.projects.services import create_project
from uqweb.runs.models import Run
from uqweb.runs.services import cancel_run, start_run
from uqweb.studies.services import create_study, save_study


def test_a_run_is_sent_once_it_is_committed(project, owner, sent, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        run = queued_run(project, owner)
        assert sent == []
    assert sent == [str(run.pk)]


def test_later_edits_and_uploads_leave_a_run_alone(run, project, owner):
    before = run.document
    set_read_options(dataset=project.datasets.get(), user=owner, read={"skip_rows": [2]})
    add_dataset(project=project, user=owner, name="coupons.csv", content=b"fy\n1\n2\n3\n")
    save_study(study=run.study, user=owner, document=TIE_ROD | {"title": "Changed"})

    run.refresh_from_db()

    assert run.document == before
    assert run.document["inputs"]["fy"]["checksum"] == hashlib.sha256(COUPONS).hexdigest()
    assert run.document["inputs"]["fy"]["read"]["separator"] == ","
    assert (run.title, run.version.number, run.datasets.get().content()) == ("Tie rod", 1, COUPONS)


@pytest.mark.parametrize(
    ("analysis", "asked", "used"), [("safety", None, 0), ("strength", None, 7), ("strength", 0, 0), ("safety", 5, 5)]
)
def test_the_seed_is_the_requests_else_the_analysis_own_else_0(project, owner, analysis, asked, used):
    run = queued_run(project, owner, analysis=analysis, seed=asked)

    assert run.seed == run.document["analyses"][analysis].get("seed", 0) == used
    assert run.seed_override == asked


def test_an_unknown_analysis_names_the_nearest(project, owner):
    with pytest.raises(StudyError, match='Did you mean "safety"'):
        queued_run(project, owner, analysis="safty")


def test_a_dataset_of_another_project_is_out_of_reach(run, owner):
    study = create_study(project=create_project(user=owner, name="Other"), user=owner, document=TIE_ROD)

    with pytest.raises(StudyError, match=r"inputs\.fy\.dataset.*no dataset named"):
        start_run(study=study, analysis="safety", user=owner)
    assert Run.objects.get() == run


def test_cancelling_leaves_a_finished_run_alone(project, owner):
    run = cancel_run(run=finished_run(project, owner), user=owner)
    assert (run.status, run.result) == ("done", RESULT)


def test_a_viewer_can_neither_start_nor_cancel(run, viewer):
    with pytest.raises(PermissionDenied):
        start_run(study=run.study, analysis="safety", user=viewer)
    with pytest.raises(PermissionDenied):
        cancel_run(run=run, user=viewer)
