"""One run of an analysis that names another, which then goes first."""

import json

import pytest
from click.testing import CliRunner

from analyses.context import Progress
from tests.simulators import Agent
from tests.studies import edited
from uqweb.cli import main
from uqweb.exports.services import export
from uqweb.runs.chain import Chain
from uqweb.runs.changes import changes_since
from uqweb.runs.services import start_run
from uqweb.runs.tasks import execute_run
from uqweb.studies.services import create_study, save_study

STUDY = {
    "title": "Strut",
    "inputs": {
        "r": {"kind": "design", "bounds": [1, 2]},
        "s": {"kind": "random", "distribution": "normal", "mean": 0, "std": 1},
    },
    "model": {"external": True, "outputs": ["g"], "derived": "y = 3 + g + s * (4 - r)"},
    "analyses": {
        "choice": {"kind": "dominance", "output": "y", "candidates": "front", "budget": 6, "seed": 3},
        "front": {"kind": "optimization", "output": "y", "weights": [0, 1], "budget": 12},
        "other": {"kind": "describe", "input": "s"},
    },
}


def test_one_checkpoint_holds_the_state_of_each_analysis():
    chain = Chain(STUDY, "choice", "")
    after_one = Chain(STUDY, "choice", chain.checkpoint("front", {"x": [1]}))
    after_both = Chain(STUDY, "choice", chain.checkpoint("choice", {"x": [2]}))

    assert (after_one.resume("front"), after_one.resume("choice")) == ({"x": [1]}, None)
    assert (after_both.resume("front"), after_both.resume("choice")) == ({"x": [1]}, {"x": [2]})
    assert json.loads(Chain(STUDY, "front", "").checkpoint("front", {"x": [1]})) == {"x": [1]}


def test_progress_and_runs_go_on_from_one_analysis_to_the_next():
    chain = Chain(STUDY, "choice", "")
    first, second = (
        chain.as_one(Progress(analysis=name, stage="Learning", fraction=0.5, model_runs=4))
        for name in ("front", "choice")
    )
    assert (first.stage, first.fraction, first.model_runs) == ("First front: Learning", 0.25, 4)
    assert (second.stage, second.fraction, second.model_runs) == ("Learning", 0.75, 8)


def test_a_seed_and_a_change_reach_the_named_analysis_and_no_other(project, owner):
    study = create_study(project=project, user=owner, document=STUDY)
    run = start_run(study=study, analysis="choice", user=owner, seed=7)
    assert {name: asked.get("seed") for name, asked in run.document["analyses"].items()} == {
        **{"choice": 7, "front": 7, "other": None}
    }

    changed = edited({"analyses.front.budget": 20, "analyses.other": None}, STUDY)
    save_study(study=study, user=owner, document=changed)
    assert [change.path for change in changes_since(run).changes] == [("analyses", "front", "budget")]


@pytest.mark.slow
def test_both_wait_for_the_simulator_and_the_bundle_is_verified(project, owner, api, tmp_path):
    study = create_study(project=project, user=owner, document=STUDY)
    run, agent, asked = start_run(study=study, analysis="choice", user=owner), Agent(api, study), []
    while run.is_active:
        execute_run(str(run.pk))
        agent.report(points := agent.lease())
        asked += points
        run.refresh_from_db()

    assert run.status == "done", run.message
    assert run.result["candidates"] == [{"r": pytest.approx(1, abs=0.01)}, {"r": pytest.approx(2, abs=0.01)}]
    assert run.result["dominance"][0] == pytest.approx([0.8413] * 2, abs=0.01)  # r = 1 is better while s < 1
    assert run.result["model_runs"] + run.result["reused_runs"] == len(run.result["simulator"]["new"]) == len(asked)

    (tmp_path / "bundle.zip").write_bytes(export("bundle", [run]).content)
    outcome = CliRunner().invoke(main, ["verify", str(tmp_path / "bundle.zip")], catch_exceptions=False)
    assert (outcome.exit_code, "not judged" in outcome.output) == (0, False), outcome.output
