"""The agent's side of the API, against a small stand-in for the server."""

import json
import os
import signal
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from uuid import uuid4

import pytest
from click.testing import CliRunner

from tests.serving import wait_for
from tests.solvers import is_gone
from uqweb.cli import main

TOKEN, STUDY = "uqweb_0123456789abcdef", str(uuid4())


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        route, site = self.path.split("/")[-2], self.server
        status = site.status if self.headers["Authorization"] == f"Token {TOKEN}" else 401
        answer = site.answer(route, body) if status == 200 else {"detail": "No."}
        site.requests.append((route, body))
        self.send_response(status)
        self.send_header("Location", f"{site.url}/elsewhere/")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *_):
        pass


class Site(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url, self.status, self.requests, self.results = f"http://127.0.0.1:{self.server_port}", 200, [], []
        self.point = {"id": str(uuid4()), "inputs": {"r": 4, "s": 0}, "outputs": ["g"]}

    def answer(self, route, body):
        """Its one point is leased again and again, as if each lease had lapsed."""
        self.results += body.get("results", [])
        points = [] if self.results else [self.point][: body.get("count", 0)]
        lease = {"simulator": "Bracket", "version": "2", "outputs": ["g"], "lease_seconds": 1, "points": points}
        return {"leases": lease, "heartbeat": {"held": []}, "results": {"recorded": [], "ignored": []}}[route]

    def sent(self, route):
        return [body for name, body in self.requests if name == route]


@pytest.fixture
def site():
    with Site() as running:
        threading.Thread(target=running.serve_forever, args=[0.02]).start()
        yield running
        running.shutdown()


@pytest.fixture
def agent(site, solver, tmp_path):
    """Runs the command in this process. SIGTERM stops it when `script` has finished."""

    def run(script=None, token=TOKEN):
        def play():
            try:
                script()
            finally:
                os.kill(os.getpid(), signal.SIGTERM)

        options = ["--url", site.url, "--study", STUDY, "--simulator", solver.file, "--jobs", 2, "--spool", tmp_path]
        before = signal.signal(signal.SIGTERM, lambda *_: None)
        player = threading.Thread(target=play if script else None)
        player.start()
        done = CliRunner(env={"UQWEB_TOKEN": token}).invoke(main, ["agent", *map(str, options)], catch_exceptions=False)
        player.join()
        signal.signal(signal.SIGTERM, before)
        assert TOKEN not in done.output
        return done

    return run


def test_a_signal_ends_the_solver_and_gives_its_point_back(agent, site, solver):
    solver.hold(1)
    assert agent(lambda: wait_for(lambda: solver.calls and len(site.sent("heartbeat")) > 2)).exit_code == 0
    [call], beats = solver.calls, site.sent("heartbeat")
    assert is_gone(call["pid"])
    assert (beats[0]["points"], beats[-1]["release"], site.results) == ([site.point["id"]], [site.point["id"]], [])
    assert [lease.get("version") for lease in site.sent("leases")[:3]] == [None, "2", "2"]


def test_a_result_outlasts_an_outage_and_a_restart(agent, site, solver, tmp_path):
    def outage():
        wait_for(lambda: solver.calls)
        site.status = 503
        solver.release()
        wait_for(lambda: len(site.sent("results")) > 1)

    def recovery():
        asked = len(site.requests)
        wait_for(lambda: len(site.requests) > asked)
        site.status = 200
        wait_for(lambda: site.results)
        time.sleep(0.3)

    solver.hold(1)
    assert f"Results kept in {tmp_path / STUDY}: 1." in agent(outage).stderr
    assert "answers again" in agent(recovery).stderr
    assert {(result["status"], result["outputs"]["g"]) for result in site.results} == {("done", 4)}
    assert (len(solver.calls), list((tmp_path / STUDY).iterdir())) == (1, [])


@pytest.mark.parametrize(
    ("status", "message"),
    [(401, "UQWEB_TOKEN"), (403, "editor role"), (404, "--study"), (409, "version"), (307, "redirects to")],
)
def test_a_refusal_stops_it(agent, site, status, message):
    site.status = status
    done = agent()
    assert (done.exit_code, len(site.requests)) == (1, 1)
    assert message in done.stderr


def test_a_fault_of_the_set_up_gives_the_point_back(agent, site, solver):
    solver.file.write_text('command = ["echo", "{{t}}"]')
    done = agent()
    assert (done.exit_code, site.results, site.sent("heartbeat")[-1]["release"]) == (2, [], [site.point["id"]])
    assert "{{t}} is no input" in done.stderr


def test_a_solver_of_another_version_takes_no_point(agent, site, solver):
    solver.file.write_text(f"version = 1\n{solver.file.read_text()}")
    done = agent()
    assert (done.exit_code, [lease["count"] for lease in site.sent("leases")]) == (2, [0])
    assert 'is for version "1" of the simulator, but the study names version "2"' in done.stderr


@pytest.mark.parametrize("token", ["", f"Token {TOKEN}"])
def test_it_needs_a_token(agent, site, token):
    assert (agent(token=token).exit_code, site.requests) == (2, [])
