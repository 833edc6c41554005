"""A result of an external model travels with its runs."""

import io
import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

import analyses
from analyses.ledger import Waiting
from tests.bundles import unzipped, zipped
from tests.simulators import BEAM, ROD, Agent
from uqweb.cli import main
from uqweb.exports import verifying
from uqweb.exports.importing import import_bundle
from uqweb.exports.services import export
from uqweb.runs.models import Run, Status
from uqweb.runs.services import start_run
from uqweb.runs.tasks import execute_run
from uqweb.sharing.withholding import withheld
from uqweb.simulators.services import entries_of
from uqweb.studies.services import create_study

RUNS = "results/1/runs.json"


@pytest.fixture
def run(project, owner, api):
    study = create_study(project=project, user=owner, document=BEAM)
    run, agent = start_run(study=study, analysis="spread", user=owner), Agent(api, study)
    while run.is_active:
        execute_run(str(run.pk))
        agent.report(agent.lease())
        run.refresh_from_db()
    assert run.status == Status.DONE
    return run


def verified(content, folder):
    (folder / "bundle.zip").write_bytes(content)
    return CliRunner().invoke(main, ["verify", str(folder / "bundle.zip")], catch_exceptions=False)


def test_a_bundle_is_replayed_and_imported_with_its_runs(run, owner, tmp_path, monkeypatch):
    content = export("bundle", [run]).content
    outcome = verified(content, tmp_path)
    assert (outcome.exit_code, "not judged" in outcome.output) == (0, False)

    copy = Run.objects.get(study__project=import_bundle(user=owner, file=io.BytesIO(content)))
    assert entries_of(copy) == entries_of(run) == json.loads(unzipped(content)[RUNS])["runs"]
    assert len(entries_of(run)) == run.result["model_runs"]

    files = unzipped(content)
    runs = json.loads(files[RUNS])
    runs["runs"][0]["outputs"]["g"] += 3
    assert verified(zipped(files | {RUNS: json.dumps(runs)}), tmp_path).exit_code == 1

    def other_points(points):
        raise Waiting(points)

    as_it_was = verifying.as_it_was
    monkeypatch.setattr(verifying, "as_it_was", lambda *given: replace(as_it_was(*given), ask=other_points))
    assert "agrees to rounding" in verified(content, tmp_path).output


def test_a_bundle_carries_fields(project, owner, api, tmp_path):
    study = create_study(project=project, user=owner, document=ROD)
    run, agent = start_run(study=study, analysis="spread", user=owner), Agent(api, study)
    while run.is_active:
        execute_run(str(run.pk))
        results = [{"point": p["id"], "status": "done", "outputs": {"u": min(p["inputs"]["E"])}} for p in agent.lease()]
        agent.post("results", results=results)
        run.refresh_from_db()
    content = export("bundle", [run]).content
    assert verified(content, tmp_path).exit_code == 0
    copy = Run.objects.get(study__project=import_bundle(user=owner, file=io.BytesIO(content)))
    assert entries_of(copy) == entries_of(run)
    assert [len(row["inputs"]["E"]) for row in entries_of(copy)] == [2100] * run.result["model_runs"]


def test_a_link_that_withholds_data_keeps_the_runs_back():
    question = {"kind": "propagation", "output": "g", "budget": 6}
    document = BEAM | {"inputs": {"r": {"kind": "interval", "bounds": [3, 4]}}, "analyses": {"q": question}}
    result = analyses.run(document, model=lambda r: r**2)["analyses"]["q"]
    shown, study = withheld(result, document)
    assert (bool(result["searches"]), shown["searches"], study["model"]) == (True, [], BEAM["model"])
