"""A real `uqweb serve`, real agents and a command-line solver."""

import json
import subprocess
import sys
import time

import pytest
import tomli_w
from scipy.stats import norm

import analyses
from tests.engine import covers
from tests.serving import UQWEB, Server, wait_for
from tests.simulators import ROD
from tests.solvers import INPUTS, is_gone, study
from tests.uqweb.agent.test_fields import SOLVER as ROD_SOLVER

pytestmark = pytest.mark.slow


def exact_pf(mean):
    """Of the solver's formula, by quadrature over s."""
    return norm.expect(lambda s: norm.cdf(s + 0.02 * s**2 - mean))


class Team:
    def __init__(self, server, solver):
        self.server, self.solver, self.api, self.agents = server, solver, server.api(), []

    def call(self, route, body=None):
        answer = self.api.request("GET" if body is None else "POST", f"{self.server.url}/api/v1/{route}/", json=body)
        assert answer.ok, answer.text
        return answer.json()

    def ask(self, document):
        project = self.call("projects", {"name": "Brackets"})["id"]
        self.study = self.call(f"projects/{project}/studies", {"document": document})["id"]
        self.token = self.call(f"studies/{self.study}/simulator/tokens", {})["token"]
        self.run = self.call(f"studies/{self.study}/runs", {"analysis": "q", "seed": 1})["id"]

    def start_agent(self, jobs):
        options = ["--url", self.server.url, "--study", self.study, "--simulator", self.solver.file, "--jobs", jobs]
        command = [*UQWEB, "agent", *map(str, options), "--spool", self.server.folder / "spool"]
        self.agents.append(subprocess.Popen(command, env=self.server.environment | {"UQWEB_TOKEN": self.token}))
        return self.agents[-1]

    def state(self):
        return self.call(f"studies/{self.study}/simulator")

    def result(self):
        wait_for(lambda: self.call(f"runs/{self.run}")["status"] in ("done", "failed"), 600)
        run = self.call(f"runs/{self.run}")
        assert run["status"] == "done", run
        return analyses.read_result(run["result"])


@pytest.fixture
def team(tmp_path, solver):
    with Server(tmp_path, UQWEB_SIMULATOR_LEASE="5") as server:
        team = Team(server, solver)
        yield team
        for agent in team.agents:
            agent.kill()
            agent.wait()
    assert "Traceback" not in server.log


def test_an_analysis_outlasts_a_killed_agent_and_a_killed_server(team, solver, tmp_path):
    inputs = INPUTS | {"r": INPUTS["r"] | {"kind": "parametric_pbox", "mean": [4, 5]}}
    question = {"kind": "reliability", "failure": "g < 0", "budget": 30, "options": {"batch": 2}}
    team.ask(study(inputs, q=question))

    solver.hold(3)
    first = team.start_agent(jobs=1)
    wait_for(lambda: len(solver.calls) == 3)
    first.kill()
    [in_flight] = solver.calls[2:]
    wait_for(lambda: is_gone(in_flight["pid"]))
    solver.release()

    solver.hold(9)  # in the first batch after the initial design
    second = team.start_agent(jobs=1)
    wait_for(lambda: len(solver.calls) == 9, 300)
    team.server.process.kill()
    team.server.process.wait()
    solver.release()
    wait_for(lambda: list(tmp_path.glob("spool/*/*.json")))
    team.server.start()

    result = team.result()
    assert result.converged
    assert covers(result.error.pf, [exact_pf(5), exact_pf(4)], slack=1)
    points = [json.dumps(call["inputs"], sort_keys=True) for call in solver.calls]
    assert (len(points), len(set(points))) == (result.model_runs + 1, result.model_runs)
    assert points.count(json.dumps(in_flight["inputs"], sort_keys=True)) == 2
    assert (team.state()["runs"], result.failed_runs) == (result.model_runs, 0)
    second.terminate()
    assert second.wait(60) == 0


def test_two_agents_share_the_work_and_keep_their_leases(team, solver):
    team.ask(study(q={"kind": "surrogate", "output": "g", "method": "kriging", "budget": 12}))
    solver.hold(1)
    leaving, staying = team.start_agent(jobs=2), team.start_agent(jobs=3)
    wait_for(lambda: len(solver.calls) == 5)
    time.sleep(6)  # longer than a lease
    assert sorted(call["parent"] for call in solver.calls) == sorted([leaving.pid] * 2 + [staying.pid] * 3)
    assert team.state()["running"] == 5

    leaving.terminate()
    assert (leaving.wait(60), team.state()["running"]) == (0, 3)
    solver.release()
    assert (team.result().model_runs, len(solver.calls)) == (12, 14)


def test_an_agent_hands_a_field_to_its_solver(team, solver):
    (solver.folder / "rod.py").write_text(ROD_SOLVER)
    solver.file.write_text(tomli_w.dumps({"command": [sys.executable, "-S", "rod.py"]}))
    team.ask(ROD | {"analyses": {"q": ROD["analyses"]["spread"]}})
    team.start_agent(4)
    assert covers(team.result().error.mean, [10 * 1050 * 1.04 / 30] * 2)  # the mean of 1 / E is (1 + cov²) / 30
