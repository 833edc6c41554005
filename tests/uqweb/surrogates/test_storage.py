"""Surrogates and tables of runs, from the engine's process to the bundle."""

import hashlib
import io

import pytest
from click.testing import CliRunner

from analyses.errors import StudyError
from tests.engine import normal
from tests.studies import edited
from tests.surrogates import FIT, RUNS, TABLE, USE, finish, fitted, queued, stored
from uqweb.bin.services import contents, move_to_bin, restore
from uqweb.cli import main
from uqweb.datasets.services import add_dataset, set_read_options
from uqweb.exports.importing import import_bundle
from uqweb.exports.services import export
from uqweb.runs.changes import changes_between, changes_since
from uqweb.runs.lease import Lease
from uqweb.runs.models import Run
from uqweb.runs.services import cancel_run, start_run
from uqweb.runs.tasks import execute_run
from uqweb.surrogates.services import add_surrogate, project_surrogates


def executed(run):
    execute_run(str(run.pk))
    run.refresh_from_db()
    return run


def verified(run, folder):
    (folder / "bundle.zip").write_bytes(export("bundle", [run]).content)
    return CliRunner().invoke(main, ["verify", str(folder / "bundle.zip")], catch_exceptions=False)


def test_a_fitted_surrogate_is_the_model_of_another_study_and_travels_in_its_bundle(project, owner, tmp_path):
    made = executed(queued(project, owner)).made.get()
    assert (made.name, made.number, made.input_names, made.output, made.unit) == ("fit", 1, ["a", "b"], "y", "kN")
    assert made.checksum == hashlib.sha256(made.content()).hexdigest()

    run = queued(project, owner, USE)
    add_surrogate(project=project, user=owner, name="fit", content=fitted(100)[1])
    assert executed(run).result["mean"] == pytest.approx([30, 30], rel=0.01)
    assert run.document["model"]["checksum"] == made.checksum
    assert verified(run, tmp_path).exit_code == 0

    copy = import_bundle(user=owner, file=io.BytesIO(export("bundle", [run]).content))
    assert Run.objects.get(study__project=copy).surrogates.get().content() == made.content()


def test_a_table_of_runs_is_pinned_and_its_indices_are_verified(project, owner, tmp_path):
    dataset = add_dataset(project=project, user=owner, name="runs.csv", content=RUNS)
    question = {"kind": "sobol", "output": "y"}
    run = executed(queued(project, owner, edited({"analyses": {"shares": question}}, TABLE)))
    assert (run.message, run.document["model"]["checksum"]) == ("", dataset.latest.checksum)
    checked = verified(run, tmp_path)
    assert checked.exit_code == 0
    assert "first.a lower" in checked.output
    assert import_bundle(user=owner, file=io.BytesIO(export("bundle", [run]).content)).datasets.get().name == "runs.csv"

    run.result["first"]["a"] = [0.1, 0.1]
    assert verified(run, tmp_path).exit_code == 1


def test_changes_to_a_table_of_runs_are_told(project, owner):
    dataset = add_dataset(project=project, user=owner, name="runs.csv", content=RUNS)
    run = queued(project, owner, TABLE)
    assert changes_since(run).changes == []
    set_read_options(dataset=dataset, user=owner, read={"skip_rows": [3]})
    assert [change.key for change in changes_since(run).changes] == ["datasets.runs.csv.read.skip_rows"]
    add_dataset(project=project, user=owner, name="runs.csv", content=RUNS + b"2,11,22\n")
    assert "now version 2" in str(changes_since(run).changes[0])


def test_only_the_attempt_that_ends_the_run_leaves_a_file(project, owner, settings):
    run = queued(project, owner)
    stale = Lease.claim(run.pk)
    stale.interrupt()
    current = Lease.claim(run.pk)
    for lease, offset in [(stale, 100), (current, 0), (current, 100)]:
        finish(lease, offset)
    cancelled = Lease.claim(queued(project, owner).pk)
    cancel_run(run=cancelled.run, user=owner)
    finish(cancelled)
    assert [version.content() for version in project.surrogates.get().versions.all()] == [fitted()[1]]
    assert len(list((settings.MEDIA_ROOT / "surrogates").iterdir())) == 1


def test_a_rerun_adds_a_version_but_another_study_never_replaces_it(version, project, owner):
    finish(Lease.claim(start_run(study=version.run.study, analysis="fit", user=owner).pk), 100)
    assert (stored(project, owner).name, version.surrogate.versions.count()) == ("fit (2)", 2)
    load = project_surrogates(project)
    assert (load("fit", None), load("fit", version.checksum.upper())) == (fitted(100)[1], fitted()[1])


def test_a_name_is_never_a_path(project, owner):
    run = queued(project, owner, edited({"analyses": {"a/b\n": FIT["analyses"]["fit"]}}, FIT))
    finish(Lease.claim(run.pk))
    assert run.made.get().name == "a-b"


def test_a_new_version_is_a_change_since_the_run(version, project, owner):
    run = queued(project, owner, USE)
    assert changes_since(run).changes == []
    add_surrogate(project=project, user=owner, name="fit", content=fitted(100)[1])
    assert str(changes_since(run).changes[0]).startswith("Surrogate fit, file: was version 1")
    later = start_run(study=run.study, analysis="spread", user=owner)
    run.result = later.result = {}
    assert "version 2" in changes_between(run, later)[0].after


def test_a_surrogate_in_the_bin_starts_no_run_until_it_is_restored(version, project, owner):
    run = queued(project, owner, USE)
    move_to_bin(thing=version.surrogate, user=owner)
    assert [entry.kind for entry in contents(project)] == ["surrogate"]
    assert changes_since(run).changes[0].after == "in the bin"
    with pytest.raises(StudyError, match=r"model\.surrogate: .* bin"):
        queued(project, owner, USE)
    restore(thing=version.surrogate, user=owner)
    assert queued(project, owner, USE).surrogates.get() == version


@pytest.mark.parametrize(
    ("model", "words"),
    [({"surrogate": "fitt"}, 'Did you mean "fit"'), ({"surrogate": "fit", "checksum": "0" * 64}, "No version")],
)
def test_an_unknown_surrogate_is_refused(version, project, owner, model, words):
    with pytest.raises(StudyError, match=words):
        queued(project, owner, edited({"model": model}, USE))


def test_a_file_that_changed_in_storage_is_never_used(version, project, owner, settings):
    (settings.MEDIA_ROOT / version.file.name).write_bytes(fitted(100)[1])
    assert "damaged" in executed(queued(project, owner, USE)).message
    with pytest.raises(StudyError, match="damaged"):
        project_surrogates(project)("fit", None)


def test_a_budget_keeps_the_surrogate_of_each_output_that_it_learnt(project, owner):
    document = {
        "inputs": {"a": normal(), "b": normal()},
        "model": {"formula": "sag = a + b\nstress = a - b"},
        "analyses": {"safety": {"kind": "reliability", "failure": "sag > 4 or stress > 4", "budget": 12}},
    }
    made = executed(queued(project, owner, document)).made.all()
    assert {(one.name, one.output, one.purpose) for one in made} == {
        ("safety.sag", "sag", "limit state"),
        ("safety.stress", "stress", "limit state"),
    }
