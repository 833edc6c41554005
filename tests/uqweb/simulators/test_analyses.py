"""Analyses of an external model, with the real child process."""

import pytest

import analyses
from tests.simulators import BEAM
from tests.studies import edited
from uqweb.projects.services import create_project
from uqweb.runs.lease import Lease
from uqweb.runs.models import Checkpoint, Run
from uqweb.runs.presentation import live_state
from uqweb.runs.services import start_run
from uqweb.runs.tasks import execute_run
from uqweb.simulators.services import entries_of, restore_entries
from uqweb.studies.services import create_study, save_study


def execute(run):
    execute_run(str(run.pk))
    run.refresh_from_db()
    return run


def test_an_analysis_waits_for_each_batch_and_a_later_one_reuses_its_runs(study, owner, agent, api):
    save_study(study=study, user=owner, document=edited({"analyses.spread.options": {"batch": 4}}, BEAM))
    run, calls = start_run(study=study, analysis="spread", user=owner), []
    while execute(run).status == "waiting":
        assert (run.model_runs, live_state(run)["restarted"]) == (len(calls), False)
        first, *others = points = agent.lease()
        agent.report(others)
        shown = api.get(f"/api/v1/runs/{run.pk}/").json()
        assert (shown["status"], shown["batch"]) == ("waiting", {"size": len(points), "finished": len(others)})
        assert run.checkpoint.state
        agent.report([first])
        calls += points

    assert run.status == "done", run.message
    assert run.result["mean"] == pytest.approx([3, 3], abs=0.05)
    assert run.result["model_runs"] == len(calls) == len(entries_of(run))
    assert not Checkpoint.objects.exists()

    later = execute(start_run(study=study, analysis="spread", user=owner))
    while later.status == "waiting":
        agent.report(agent.lease())
        execute(later)
    assert later.result["reused_runs"] == len(calls)

    copy = create_study(project=create_project(user=owner, name="Imported"), user=owner, document=BEAM)
    imported = Run.objects.create(study=copy, version=copy.latest, document=BEAM, result=later.result, status="done")
    for source in (run, later):
        restore_entries(copy.project, "Beam", "1", entries_of(source))
    assert entries_of(imported) == entries_of(later)


def test_a_formula_that_is_learnt_goes_on_from_its_checkpoint(project, owner, monkeypatch):
    document = edited({"model": {"formula": "g = r - s + sin(3 * s)"}, "analyses.spread.budget": 14}, BEAM)
    run = start_run(study=create_study(project=project, user=owner, document=document), analysis="spread", user=owner)
    states, keep = [], Lease.keep

    def killed_at_first(lease, state):
        keep(lease, state)
        states.append(state)
        if len(states) == 1:
            lease.interrupt()

    monkeypatch.setattr(Lease, "keep", killed_at_first)
    monkeypatch.setattr("uqweb.runs.tasks.HEARTBEAT", 0.01)
    assert (execute(run).status, run.checkpoint.state) == ("queued", states[0])
    assert execute(run).result == analyses.run(document, only="spread")["analyses"]["spread"]
    assert len(states) == len(set(states))
