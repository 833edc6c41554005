"""The queue and the ledger, as agents and analyses use them."""

from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone
from rest_framework.test import APIClient

from tests.simulators import BEAM, POINTS, Agent, waiting_run
from tests.studies import ROD, edited
from uqweb.bin.services import move_to_bin
from uqweb.runs import sweeper
from uqweb.runs.lease import Lease
from uqweb.runs.live import LiveView
from uqweb.runs.services import cancel_run, start_run
from uqweb.simulators import agents
from uqweb.simulators.batches import batch_of, known_to
from uqweb.simulators.ledgers import simulator_of
from uqweb.simulators.models import Point
from uqweb.simulators.services import restore_entries
from uqweb.studies.services import create_study, save_study


def status(run):
    run.refresh_from_db()
    return run.status


def lapse():
    Point.objects.exclude(due=None).update(due=timezone.now() - timedelta(seconds=1))


def ids(points):
    return [point["id"] for point in points]


def test_the_last_result_wakes_the_analysis_once(run, agent, sent, django_capture_on_commit_callbacks):
    first, *others = points = agent.lease()
    assert [point["inputs"] for point in points] == POINTS
    with django_capture_on_commit_callbacks(execute=True):
        assert agent.report(others[::-1]) == {"recorded": ids(others[::-1]), "ignored": []}
        assert (status(run), batch_of(run)) == ("waiting", (3, 2))
        assert agent.report(points) == {"recorded": [first["id"]], "ignored": ids(others)}
    assert (status(run), sent) == ("queued", [str(run.pk)])


def test_two_analyses_share_the_runs_that_both_want(study, owner, run, agent, simulator, sent):
    agent.report(agent.lease(1))
    other = waiting_run(study, owner)
    assert batch_of(other) == (3, 1)
    agent.report(agent.lease())
    assert (status(run), status(other), simulator.entries.count()) == ("queued", "queued", 3)

    late = waiting_run(study, owner)
    sweeper.sweep()
    assert (status(late), agent.lease()) == ("queued", [])


def test_the_earlier_runs_are_frozen_at_the_start(study, owner, run, agent):
    agent.report(agent.lease(1))
    later = start_run(study=study, analysis="spread", user=owner)
    before = known_to(later)
    agent.report(agent.lease())
    assert known_to(later) == before
    assert (len(before["earlier"]), known_to(run)["earlier"]) == (1, [])


def test_an_output_that_a_run_lacks_is_asked_for_anew(project, owner, run, agent, simulator):
    held = agent.lease(1)
    wider = create_study(project=project, user=owner, document=edited({"model.outputs": ["g", "h"]}, BEAM))
    other = waiting_run(wider, owner)
    agent.report(held)
    points = agent.lease()
    assert [point["outputs"] for point in points] == [["g", "h"]] * 3
    agent.report(points, outputs={"g": 1, "h": 2})
    assert (status(run), status(other), simulator.entries.count()) == ("queued", "queued", 4)


def test_a_lapsed_lease_goes_to_another_agent_and_the_first_result_counts(run, agent, api, study, simulator):
    other, points = Agent(api, study, "ws2"), agent.lease()
    assert other.lease() == []
    lapse()
    taken = other.lease(1)
    assert agent.post("heartbeat", points=ids(points), release=ids(points[2:])).json() == {"held": ids(points[1:2])}
    assert ids(other.lease()) == ids(points[2:])
    assert (agent.report(taken)["recorded"], other.report(taken)["ignored"]) == (ids(taken), ids(taken))
    assert simulator.entries.get().who == "ws1 (owner)"


def test_no_lease_lapses_before_its_agent_could_reach_a_restarted_server(run, agent, monkeypatch):
    agent.lease()
    lapse()
    monkeypatch.setattr(agents, "STARTED", timezone.now())
    assert agent.lease() == []


def test_a_point_that_keeps_killing_agents_fails(run, agent, simulator):
    for _ in range(agents.MAX_LAPSES):
        assert len(agent.lease()) == 3
        lapse()
    assert (agent.lease(), status(run)) == ([], "queued")
    assert {(entry.status, entry.log) for entry in simulator.entries.all()} == {("failed", agents.GAVE_UP)}


@pytest.mark.parametrize(
    "stop", [lambda run, user: cancel_run(run=run, user=user), lambda run, user: move_to_bin(thing=run, user=user)]
)
def test_unwanted_points_leave_the_queue_but_a_result_on_its_way_is_kept(run, agent, owner, stop):
    held = agent.lease(1)
    stop(run, owner)
    assert (agent.lease(), agent.report(held)["recorded"], status(run)) == ([], ids(held), "cancelled")


def test_the_agents_of_a_deleted_project_are_turned_away(run, agent, owner, project):
    move_to_bin(thing=project, user=owner)
    assert (agent.post("leases", count=1).status_code, status(run)) == (404, "cancelled")


def test_a_run_that_did_not_end_well_keeps_no_output(run, agent, simulator):
    first, second, third = agent.lease()
    agent.report([first], outputs={}, log="a\0b")
    agent.report([second], status="timed_out", log="x" * 30_000 + "end")
    assert agent.report([third], outputs={"g": "NaN"})["errors"][0]["key"] == "results.0.outputs.g"
    unparsable, late = simulator.entries.all()
    assert (unparsable.status, unparsable.log) == ("unparsable", "a\ufffdb\nThe run gave no number for g.")
    assert (late.outputs, len(late.log), late.log[-3:]) == ({}, 20_000, "end")


def test_a_retry_replaces_a_failure_only_until_the_analysis_has_used_it(run, agent, api):
    first, *others = agent.lease()
    agent.report([first], status="failed")
    assert api.post(f"{agent.url}retry/").json() == {"numbers": [1]}
    agent.report(others)
    assert batch_of(run) == (3, 2)
    agent.report(agent.lease(), status="failed")
    used = known_to(run)
    assert (status(run), [entry["number"] for entry in used["answers"]]) == ("queued", [2, 3, 4])

    assert api.post(f"{agent.url}retry/", {"numbers": [1]}).status_code == 400
    for _ in range(2):
        api.post(f"{agent.url}retry/", {"numbers": [4]})
    assert len(agent.report(agent.lease())["recorded"]) == 1
    assert (known_to(run), api.get(agent.url).json()["failed"]) == (used, 0)


def test_an_old_solver_never_fills_a_new_ledger(study, owner, run, agent):
    save_study(study=study, user=owner, document=edited({"model.version": 2}, BEAM))
    assert (agent.lease(), len(agent.lease(simulator="Beam", version="1"))) == ([], 3)
    cancel_run(run=run, user=owner)
    assert agent.post("leases", count=0, simulator="Beam", version="1").status_code == 409
    save_study(study=study, user=owner, document=ROD)
    assert "no external model" in agent.post("leases", count=0).json()["detail"]


def test_studies_without_a_name_share_nothing(project, owner):
    document = edited({"title": None}, BEAM)
    studies = [create_study(project=project, user=owner, document=document) for _ in range(2)]
    assert len({simulator_of(study, document) for study in studies * 2}) == 2


def test_a_limited_token_reaches_three_routes_of_one_study(study, project, owner, run, api, agent):
    made = api.post(f"{agent.url}tokens/").json()
    limited = APIClient(headers={"Authorization": f"Token {made['token']}"})
    own = Agent(limited, study)
    points = own.lease()
    assert own.post("heartbeat", points=ids(points)).json()["held"] == ids(points)
    assert own.report(points[:1])["recorded"] == ids(points[:1])

    other = create_study(project=project, user=owner, document=edited({"title": "Plate"}, BEAM))
    assert Agent(api, other).report(points[1:])["recorded"] == []
    refused = [
        Agent(limited, other).post("leases", count=1),
        *(limited.get(url) for url in (agent.url, f"{agent.url}export/", f"/api/v1/studies/{study.pk}/")),
        *(limited.post(url, {"name": "more"}) for url in ("/api/v1/tokens/", f"{agent.url}tokens/")),
    ]
    assert {answer.status_code for answer in refused} == {403}
    assert api.get("/api/v1/tokens/").json()["results"][0]["study"] == str(study.pk)
    api.delete(f"/api/v1/tokens/{made['id']}/")
    assert own.post("leases", count=1).status_code == 401


def test_the_live_plot_outlasts_a_wait_and_a_killed_worker(run, agent):
    def report(runs):
        return {
            "stage": "Searching",
            "fraction": runs / 10,
            "model_runs": runs,
            "estimate": {"field": "pf", "bound": None},
        }

    agent.report(agent.lease())
    lease, live = Lease.claim(run.pk), LiveView()
    for runs in (1, 2):
        live.add(report(runs))
    lease.renew(**live.fields())
    lease.interrupt()
    live = LiveView.of(Lease.claim(run.pk).run)
    for runs in (1, 2, 3):
        live.add(report(runs))
    assert [point["model_runs"] for point in live.fields()["estimates"]] == [1, 2, 3]


@pytest.mark.parametrize(
    "change",
    [{"number": 0}, {"status": "fine"}, {"inputs": {"r": float("nan")}}, {"outputs": {"g": "1"}}, {"who": "b"}],
)
def test_restoring_refuses_invalid_and_contradicting_rows(project, simulator, change):
    row = {"number": 7, "inputs": POINTS[0], "outputs": {"g": 1.0}, "status": "done", "who": "a"}
    restore_entries(project, "Beam", "1", [row, row])
    with pytest.raises(ValidationError):
        restore_entries(project, "Beam", "1", [row | {"number": 8}, row | change])
    assert [entry.number for entry in simulator.entries.all()] == [7]
