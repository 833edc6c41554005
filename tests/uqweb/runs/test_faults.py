"""Faults while an analysis is spread over two real workers.

A gate holds each piece in its engine until the test opens it. So the faults always meet pieces in flight.
"""

import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest

import analyses
from tests.restartable import Postgres, Redis
from tests.serving import UQWEB, Server, wait_for
from tests.spreading import BY_FORM
from tests.studies import ROD, edited
from tests.uqweb.runs.test_real_worker import App, ended

pytestmark = pytest.mark.slow

LARGE = edited({"analyses.safety.levels": [0, 0.5, 1]}, BY_FORM)
SMALL = edited({"inputs.stress": {"kind": "random", "distribution": "normal", "mean": 250, "std": 20}}, ROD)
SMALL["analyses"]["safety"]["method"] = "form"

GATE = """
import os, pathlib, sys, time

if "uqweb.runs.child" in sys.orig_argv:
    from analyses import runner

    def held(job, answer=runner.answer_level, gate=pathlib.Path(__file__).parent, **arguments):
        (gate / f"{os.getpid()}.began").touch()
        while not (gate / "open").exists():
            time.sleep(0.05)
        return answer(job, **arguments)

    runner.answer_level = held
elif "uqweb.cli" in " ".join(sys.orig_argv):
    from uqweb.runs import config

    config.SHORT_JOB = 600  # a small job stays a short one, however busy the machine
"""


class Team(App):
    """`uqweb serve` and one `uqweb worker`, each with room for one long job."""

    def __init__(self, server, gate):
        super().__init__(server)
        self.gate = gate
        self.add_worker()

    def add_worker(self):
        with (self.server.folder / "worker.log").open("a") as log:
            self.worker = subprocess.Popen([*UQWEB, "worker"], env=self.server.environment, stdout=log, stderr=log)

    def begun(self):
        """The process of each piece that was ever begun."""
        return [int(file.stem) for file in self.gate.glob("*.began")]

    def held(self):
        """Wait until both workers hold a piece, and give those engines."""

        def engines():
            found = [one for one in self.everything() if one.pid in self.begun() and not ended(one)]
            return found if len(found) == 2 else None

        return wait_for(engines)

    def everything(self):
        tops = [psutil.Process(top.pid) for top in (self.server.process, self.worker)]
        return [process for top in tops for process in (top, *top.children(recursive=True))]

    def finish(self, run):
        (self.gate / "open").touch()
        assert self.result(run) == in_place(LARGE)


def in_place(study):
    return analyses.run(study)["analyses"]["safety"]


def kill(*processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_for(lambda: all(map(ended, processes)))


@contextmanager
def team_in(folder, **settings):
    (gate := folder / "gate").mkdir()
    (gate / "sitecustomize.py").write_text(GATE)
    with Server(folder, PYTHONPATH=str(gate), UQWEB_CONCURRENCY="1", **settings) as server:
        team = Team(server, gate)
        try:
            yield team
        finally:
            team.worker.terminate()
            team.worker.wait(60)


def test_killed_pieces_are_redone_once_each_and_cancel_ends_all(tmp_path):
    with team_in(tmp_path) as team:
        run = team.start(LARGE)
        kill(team.held()[0])

        engine = team.held()[0]
        kill(engine.parent())
        wait_for(lambda: ended(engine))

        team.held()
        assert team.read(run)["status"] == "running"
        kill(*team.everything())
        team.server.process.wait()
        team.worker.wait()
        team.server.start()
        team.add_worker()

        team.finish(run)
        assert len(team.begun()) == 3 + 4

        (team.gate / "open").unlink()
        run = team.start(LARGE)
        engines = team.held()
        team.post(f"runs/{run}/cancel")
        wait_for(lambda: all(map(ended, engines)))
        assert (team.read(run)["status"], len(team.begun())) == ("cancelled", 3 + 4 + 2)


def test_jobs_outlast_an_emptied_redis_and_a_restart_of_postgresql(tmp_path):
    with (
        Postgres() as postgres,
        Redis(tmp_path) as redis,
        team_in(tmp_path, UQWEB_DATABASE_URL=postgres.url, UQWEB_REDIS_URL=redis.url) as team,
    ):
        run = team.start(LARGE)
        engines = team.held()

        redis.crash()
        small = team.start(SMALL)
        redis.start()
        assert team.result(small) == in_place(SMALL)  # although both workers are full of long jobs
        assert team.held() == engines

        postgres.crash()
        try:
            wait_for(lambda: all(map(ended, engines)))
        finally:
            postgres.start()

        team.finish(run)
        assert len(team.begun()) == 3 + 2
        assert team.read(small)["result"] == in_place(SMALL)
