"""`uqweb run --simulator`, and its ledger on disk."""

import json
import signal
import subprocess

import pytest
from click.testing import CliRunner

from tests.serving import UQWEB, wait_for
from tests.solvers import FORM, INPUTS, Solver, is_gone, study
from uqweb.cli import main

FIT = {"kind": "surrogate", "output": "g", "method": "kriging", "budget": 6}
LEARN = {"kind": "propagation", "output": "g", "budget": 14, "options": {"batch": 2, "samples": 2000}}
RARE = {"kind": "reliability", "failure": "g < 1", "budget": 16, "options": {"batch": 2}}


def arguments(solver, document, *options):
    (path := solver.folder / "study.json").write_text(json.dumps(document))
    return ["run", str(path), "--simulator", str(solver.file), "--json", *map(str, options)]


def run(solver, document, *options, status=0):
    done = CliRunner().invoke(main, arguments(solver, document, *options), catch_exceptions=False)
    assert done.exit_code == status, done.stderr
    return (json.loads(done.stdout)["analyses"] if status == 0 else None), done.stderr


def ledger(solver):
    return next(solver.folder.glob("sim.ledger/*/runs.jsonl"))


def statuses(solver):
    lines = map(json.loads, ledger(solver).read_text().splitlines())
    return [line["outcome"]["status"] for line in lines if "outcome" in line]


def test_later_runs_reuse_the_ledger_of_their_version(solver, tmp_path):
    first, again = (run(solver, study(q=FORM), "--jobs", 3)[0]["q"] for _ in range(2))
    assert first["model_runs"] == len(solver.calls) == again["reused_runs"]
    assert (again["model_runs"], again["pf"]) == (0, first["pf"])
    assert run(solver, study(model={"version": 2}, q=FIT))[0]["q"]["reused_runs"] == 0
    assert run(solver, study(q=FIT), "--ledger", tmp_path / "elsewhere")[0]["q"]["reused_runs"] == 0


def test_a_solver_that_states_its_version_fills_only_that_ledger(solver):
    solver.file.write_text(f'version = "2"\n{solver.file.read_text()}')
    assert 'the study names version "3"' in run(solver, study(model={"version": 3}, q=FIT), status=2)[1]
    assert not solver.calls
    assert run(solver, study(model={"version": 2}, q=FIT))[0]["q"]["model_runs"] == 6


@pytest.mark.parametrize(
    ("number", "first"), [(signal.SIGINT, FIT), pytest.param(signal.SIGKILL, RARE, marks=pytest.mark.slow)]
)
def test_an_interrupted_study_ends_with_the_numbers_of_a_whole_one(solver, tmp_path, number, first):
    document, other = study(first=first, second=LEARN), Solver(tmp_path / "other")
    whole = run(other, document)[0]
    assert whole["second"]["model_runs"] > 0
    solver.hold(len(other.calls))
    with subprocess.Popen([*UQWEB, *arguments(solver, document, "--jobs", 2)]) as process:
        wait_for(lambda: len(solver.calls) == len(other.calls))
        process.send_signal(number)
    assert process.returncode == (130 if number == signal.SIGINT else -9)
    assert wait_for(lambda: all(is_gone(call["pid"]) for call in solver.calls), 10)
    assert set(statuses(solver)) == {"done"}
    in_flight = len(solver.calls) - len(statuses(solver))
    solver.release()

    resumed, said = run(solver, document)
    assert resumed == whole
    assert "Going on" in said
    assert len(solver.calls) == len(other.calls) + in_flight <= len(other.calls) + 2


@pytest.mark.slow
def test_a_second_process_waits_and_runs_no_point_twice(solver):
    solver.hold(2)
    command = [*UQWEB, *arguments(solver, study(q=FORM))]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as first:
        wait_for(lambda: solver.calls)
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as second:
            said = second.stderr.readline()
            solver.release()
            result = json.loads(second.stdout.read())["analyses"]["q"]
    assert "Another uqweb run" in said
    assert (first.returncode, result["model_runs"], result["reused_runs"]) == (0, 0, len(solver.calls))


def test_failed_runs_stay_failed_until_they_are_retried(solver):
    (solver.folder / "broken").touch()
    document = study(q=FIT | {"budget": 10})
    failed, said = run(solver, document)
    (solver.folder / "broken").unlink()
    assert failed["q"]["failed_runs"] == statuses(solver).count("failed") == 5
    assert "no licence" in said
    assert run(solver, document)[0]["q"]["failed_runs"] == 5
    assert run(solver, document, "--retry-failed")[0]["q"]["failed_runs"] == 0
    assert len(solver.calls) == 15


def test_a_run_that_lacks_a_new_output_is_asked_for_again(solver):
    run(solver, study(q=FIT))
    script = solver.folder / "solver.py"
    script.write_text(script.read_text().replace('{"g":', '{"h": x["r"], "g":'))
    result, said = run(solver, study(model={"outputs": ["g", "h"]}, q=FIT | {"output": "h"}))
    assert (result["q"]["model_runs"], result["q"]["failed_runs"]) == (6, 0)
    assert "files have changed" in said


def test_a_torn_last_line_costs_one_run_and_other_damage_is_named(solver):
    run(solver, study(q=FIT))
    ledger(solver).write_bytes(ledger(solver).read_bytes()[:-30])
    assert run(solver, study(q=FIT))[0]["q"]["model_runs"] == 1
    assert statuses(solver) == ["done"] * 6

    text = ledger(solver).read_text()
    ledger(solver).write_text(text.replace('"number":2', "?", 1))
    assert "line 3" in run(solver, study(q=FIT), status=2)[1]
    ledger(solver).write_text(text.replace('"format": 1', '"format": 2'))
    assert "later release" in run(solver, study(q=FIT), status=2)[1]


def test_a_fault_of_the_set_up_leaves_no_failed_run(solver):
    solver.file.write_text('command = ["echo", "{{t}}"]')
    assert "{{t}} is no input" in run(solver, study(q=FIT), "--jobs", 2, status=2)[1]
    assert statuses(solver) == []


def test_a_simulator_goes_with_an_external_model(solver):
    document = {"inputs": INPUTS, "model": {"formula": "g = r - s"}, "analyses": {"q": FORM}}
    assert "external = true" in run(solver, document, status=2)[1]
