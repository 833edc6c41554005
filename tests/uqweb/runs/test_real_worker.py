"""Runs through the API of a real `uqweb serve`, whose processes these tests stop and kill.

A gate holds the study `LASTING` in its engine until the test opens it, so it is always caught running.
"""

import json
import socket
import sqlite3
from contextlib import closing, suppress

import psutil
import pytest

from tests.serving import Server, wait_for
from tests.studies import COUPONS, TIE_ROD, edited, sampled

LASTING = edited({"analyses.safety.seed": 77}, sampled(1000))

GATE = """
import pathlib, sys, time

if "uqweb.runs.child" in sys.orig_argv:
    from analyses import runner
    from analyses.context import Progress

    def held(job, spec, answer=runner.answer, gate=pathlib.Path(__file__).with_name("open")):
        while job.seed == 77 and not gate.exists():
            job.context.progress(Progress(analysis=job.name, stage="Held", fraction=0, model_runs=1))
            time.sleep(0.05)
        return answer(job, spec)

    runner.answer = held
elif "serve" in sys.orig_argv:
    import tempfile

    def temporary(*arguments, real=tempfile.TemporaryFile, full=pathlib.Path(__file__).with_name("full"), **options):
        return open("/dev/full", "w+b") if full.exists() else real(*arguments, **options)

    tempfile.TemporaryFile = temporary
"""


class App:
    def __init__(self, server):
        self.server, self.session = server, server.api()
        self.project = self.post("projects", json={"name": "Footbridge"})["id"]
        self.post(f"projects/{self.project}/datasets", files={"file": ("coupons.csv", COUPONS)})

    def post(self, route, **body):
        response = self.session.post(f"{self.server.url}/api/v1/{route}/", **body)
        assert response.ok, response.text
        return response.json()

    def start(self, document, **options):
        study = self.post(f"projects/{self.project}/studies", json={"document": document})["id"]
        return self.post(f"studies/{study}/runs", json={"analysis": "safety", **options})["id"]

    def read(self, run):
        return self.session.get(f"{self.server.url}/api/v1/runs/{run}/").json()

    def under_way(self, document):
        (self.server.folder / "gate" / "open").unlink(missing_ok=True)
        run = self.start(document)
        wait_for(lambda: self.read(run)["model_runs"] or self.read(run)["finished"])
        assert self.read(run)["status"] == "running"
        return run

    def released(self, run):
        (self.server.folder / "gate" / "open").touch()
        return self.result(run)

    def result(self, run):
        wait_for(lambda: self.read(run)["finished"], seconds=300)
        assert self.read(run)["status"] == "done", self.read(run)["message"]
        return self.read(run)["result"]

    def attempts(self, run):
        """How often the run was claimed, but for making way on a busy machine, and how often its process was killed."""
        with closing(sqlite3.connect(self.server.data_dir / "uqweb.sqlite3")) as database:
            query = "SELECT attempt - pauses, interruptions FROM runs_run WHERE id = ?"
            return database.execute(query, [run.replace("-", "")]).fetchone()

    def processes(self):
        """The server, its worker, and the worker's engines."""
        server = psutil.Process(self.server.process.pid)
        (worker,) = server.children()
        return server, worker, worker.children()

    def on_the_command_line(self, document, *options):
        (self.server.folder / "coupons.csv").write_bytes(COUPONS)
        (self.server.folder / "study.json").write_text(json.dumps(document))
        done = self.server.uqweb("run", "study.json", "--json", *options)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["analyses"]["safety"]


def ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "gate").mkdir()
    (folder / "gate" / "sitecustomize.py").write_text(GATE)
    with Server(folder, PYTHONPATH=str(folder / "gate")) as server:
        yield App(server)


@pytest.fixture(scope="module")
def undisturbed(app):
    return app.on_the_command_line(LASTING)


def test_the_api_gives_the_numbers_of_the_command_line(app):
    assert app.result(app.start(TIE_ROD)) == app.on_the_command_line(TIE_ROD)


def test_a_seeded_run_is_reproduced_from_its_document(app):
    run = app.start(TIE_ROD, seed=11)
    result = app.result(run)

    assert result["seed"] == 11
    assert result == app.on_the_command_line(TIE_ROD, "--seed", "11")
    assert result == app.on_the_command_line(app.read(run)["document"])


def test_cancel_ends_the_engine_and_frees_the_worker(app):
    run = app.under_way(LASTING)
    *_, engines = app.processes()

    assert app.post(f"runs/{run}/cancel")["status"] == "cancelled"

    wait_for(lambda: any(map(ended, engines)))
    assert app.result(app.start(sampled(1000)))["model_runs"] >= 1000
    assert (app.read(run)["status"], app.read(run)["result"]) == ("cancelled", None)


def test_a_full_disk_refuses_an_upload_whole_and_spares_the_running_job(app, undisturbed):
    run, datasets = app.under_way(LASTING), f"{app.server.url}/api/v1/projects/{app.project}/datasets/"
    before = app.session.get(datasets).json(), sorted((app.server.data_dir / "files").rglob("*"))

    (full := app.server.folder / "gate" / "full").touch()
    response = app.session.post(datasets, files={"file": ("large.csv", b"x\n" + b"1\n" * 800_000)})
    full.unlink()

    assert (response.status_code, "disk is full" in response.text) == (507, True)
    assert (app.session.get(datasets).json(), sorted((app.server.data_dir / "files").rglob("*"))) == before
    assert app.released(run) == undisturbed


def test_a_request_that_is_too_large_is_refused_before_its_body_comes(app):
    with socket.create_connection(("127.0.0.1", int(app.server.port)), timeout=60) as connection:
        connection.sendall(b"POST /api/v1/projects/import/ HTTP/1.1\r\nContent-Length: 700000000\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_run_finishes_once_after_its_worker_is_killed(app, undisturbed):
    run = app.under_way(LASTING)
    _, worker, engines = app.processes()

    worker.kill()

    wait_for(lambda: all(map(ended, engines)))
    assert app.released(run) == undisturbed
    assert app.attempts(run) == (2, 1)


def test_running_and_queued_runs_finish_once_after_the_whole_app_is_killed(app, undisturbed):
    blocker, run = app.under_way(LASTING), app.under_way(LASTING)
    queued = app.start(sampled(1000))
    server, worker, engines = app.processes()

    for act in (psutil.Process.suspend, psutil.Process.kill):  # so that none hears of another's end
        for process in [server, worker, *engines]:
            with suppress(psutil.NoSuchProcess):
                act(process)
    app.server.process.wait()
    app.server.start()

    app.post(f"runs/{blocker}/cancel")
    assert app.released(run) == undisturbed
    assert app.result(queued)["model_runs"] >= 1000
    assert app.attempts(run) == (2, 1)
    assert app.attempts(queued) in [(1, 0), (2, 1)]  # the thread for short jobs may have taken it already


def test_a_clean_stop_hands_the_run_back_and_leaves_no_process(app, undisturbed):
    run = app.under_way(LASTING)
    _, worker, engines = app.processes()

    assert app.server.stop() == 0
    wait_for(lambda: all(map(ended, [worker, *engines])))
    app.server.start()

    assert app.released(run) == undisturbed
    assert app.attempts(run) == (2, 0)
