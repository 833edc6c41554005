"""The task with a real child process. Where a test needs the engine to misbehave, it replaces `analyses.run` there."""

import json
import subprocess
import sys
import threading

import psutil
import pytest
from django.db import OperationalError

import analyses
from analyses.context import Context, tables_in
from tests.studies import COUPONS, TIE_ROD, queued_run
from uqweb.datasets.services import add_dataset
from uqweb.runs import engine, tasks
from uqweb.runs.lease import Lease
from uqweb.runs.live import MAX_POINTS, LiveView
from uqweb.runs.services import cancel_run

CHILD = """
import os, sys, time
from analyses.context import Estimate, Progress
from uqweb.runs import child

def run(document, only, context):
    {body}

child.run = run
child.main()
"""
REPORT = "context.progress(Progress(analysis=only, stage='Sampling', fraction=0.25, model_runs=9, estimate={}))"
FOREVER = REPORT.format("Estimate(field='pf', value=0.1, error=(0, float('inf')))") + "; time.sleep(600)"


@pytest.fixture
def engine_does(monkeypatch):
    return lambda body: monkeypatch.setattr(engine, "COMMAND", [sys.executable, "-c", CHILD.format(body=body)])


@pytest.fixture
def on_progress(monkeypatch):
    """Calls a function at each heartbeat after the engine has reported."""

    def install(action, renew=Lease.renew):
        def watched(lease, **progress):
            held = renew(lease, **progress)
            if progress["model_runs"]:
                action()
            return held

        monkeypatch.setattr(Lease, "renew", watched)

    return install


def execute(run):
    before = set(psutil.Process().children())
    tasks.execute_run(str(run.pk))
    assert set(psutil.Process().children()) <= before
    run.refresh_from_db()
    return run


def test_the_result_is_the_engines_on_the_pinned_file(project, owner, tmp_path):
    run = queued_run(project, owner, seed=3)
    add_dataset(project=project, user=owner, name="coupons.csv", content=b"fy\n1\n2\n3\n")
    (tmp_path / "coupons.csv").write_bytes(COUPONS)
    expected = analyses.run(TIE_ROD, seed=3, context=Context(tables=tables_in(tmp_path)))["analyses"]["safety"]

    execute(run)

    assert (run.status, run.message, run.progress) == ("done", "", 1)
    assert (run.result, run.model_runs) == (expected, expected["model_runs"])
    assert execute(run).attempt == 1


def test_a_typo_in_the_data_lands_on_the_row(project, owner):
    add_dataset(project=project, user=owner, name="coupons.csv", content=COUPONS + b"35o,a\n")
    run = execute(queued_run(project, owner))
    assert run.status == "failed"
    assert "row 12" in run.message


@pytest.mark.parametrize(
    ("harm", "words"), [(lambda path: path.unlink(), "cannot be read"), (lambda p: p.write_text("fy\n1\n"), "damaged")]
)
def test_a_lost_or_changed_file_fails_the_run(run, settings, harm, words):
    harm(settings.MEDIA_ROOT / run.datasets.get().file.name)
    assert words in execute(run).message


def test_the_child_knows_nothing_of_the_server(run, engine_does, monkeypatch):
    monkeypatch.setenv("UQWEB_SECRET_KEY", "secret")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    engine_does(
        "print('noise'); return {'analyses': {only: {'model_runs': 0, 'threads': os.environ['OPENBLAS_NUM_THREADS'], "
        "'knows': [n for n in [*sys.modules, *os.environ] if n.startswith(('django', 'celery', 'UQWEB_'))]}}}"
    )
    assert execute(run).result == {"model_runs": 0, "threads": "1", "knows": []}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("raise child.AnalysisError('No point gave a number.')", "No point gave a number."),
        ("return 1 / 0", "a fault in uqweb itself (ZeroDivisionError)"),
        ("os._exit(3)", "ended abruptly (exit status 3)"),
        ("context.tables('other.csv', None, None)", "a fault in uqweb itself (TableError)"),
        *([("bytes(2**31) + b'!'", "more than the 1024 MB")] if sys.platform == "linux" else []),
    ],
)
def test_every_failure_lands_on_the_row_in_words(run, engine_does, settings, body, words):
    settings.RUN_MEMORY_LIMIT = 1024
    engine_does(body)

    execute(run)

    assert (run.status, run.result) == ("failed", None)
    assert words in run.message
    assert "Traceback" not in run.message


def test_a_child_that_cannot_start_fails_the_run(run, monkeypatch, tmp_path):
    monkeypatch.setattr(engine, "COMMAND", [tmp_path / "absent"])
    assert execute(run).message == tasks.BROKEN


def test_a_database_that_is_away_leaves_the_run_to_the_sweeper(run, monkeypatch):
    def away(lease, **progress):
        raise OperationalError

    monkeypatch.setattr(Lease, "renew", away)
    assert execute(run).status == "running"


def test_the_time_limit_ends_a_run(run, engine_does, settings):
    settings.RUN_TIME_LIMIT = 1
    engine_does(FOREVER)
    assert "stopped after 1 s" in execute(run).message


def test_progress_reaches_the_row_and_cancel_ends_the_child(run, owner, engine_does, on_progress):
    engine_does(FOREVER)
    on_progress(lambda: cancel_run(run=run, user=owner))

    execute(run)

    assert (run.status, run.stage, run.progress, run.model_runs) == ("cancelled", "Sampling", 0.25, 9)
    assert run.estimates == [{"model_runs": 9, "estimate": {"field": "pf", "bound": None, "value": 0.1, "error": None}}]


def test_a_stopping_worker_hands_its_run_back(run, engine_does, on_progress, monkeypatch):
    monkeypatch.setattr(tasks, "stopping", threading.Event())
    engine_does(FOREVER)
    on_progress(tasks.stopping.set)

    execute(run)

    assert (run.status, run.interruptions, run.progress) == ("queued", 0, 0)


def test_a_killed_child_puts_the_run_back_in_the_queue(run, engine_does):
    engine_does("os.kill(os.getpid(), 9)")
    execute(run)
    assert (run.status, run.interruptions) == ("queued", 1)


def test_the_child_ends_when_its_parent_is_gone():
    job = {"document": {}, "analysis": "a", "checkpoint": None, "memory_limit": 4096, "files": {}}
    command = [sys.executable, "-c", CHILD.format(body=FOREVER)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        print(json.dumps(job), file=child.stdin, flush=True)
        assert "Sampling" in child.stdout.readline()
        child.stdin.close()
        assert child.wait(60) == 1


def test_the_live_view_stays_small_and_keeps_both_ends():
    live = LiveView()
    for step in range(1, 5001):
        estimate = {"field": "pf", "bound": ["lower", "upper"][step % 2], "value": 1 / step, "error": None}
        live.add({"stage": "Sampling", "fraction": step % 50 / 100, "model_runs": step, "estimate": estimate})

    spent = {point["model_runs"] for point in live.fields()["estimates"]}
    assert len(spent) <= 2 * MAX_POINTS
    assert {1, 2, 4999, 5000} <= spent
    assert live.progress == 0.49
