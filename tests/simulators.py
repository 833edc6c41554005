"""A study of an external model, and its analyses as they wait."""

from uqweb.runs.lease import Lease
from uqweb.runs.services import start_run
from uqweb.simulators import agents, batches
from uqweb.studies.services import create_study

BEAM = {
    "title": "Beam",
    "inputs": {
        "r": {"kind": "random", "distribution": "normal", "mean": 4, "std": 1, "unit": "kN"},
        "s": {"kind": "random", "distribution": "normal", "mean": 1, "std": 1},
    },
    "model": {"external": True, "outputs": ["g"], "version": 1},
    "analyses": {
        "spread": {"kind": "propagation", "output": "g", "budget": 8},
        "form": {"kind": "reliability", "failure": "g < 0", "method": "form", "budget": 60},
    },
}
ROD = {
    "title": "Rod",
    "inputs": {
        "E": {
            **{"kind": "random_field", "distribution": "lognormal", "mean": 30, "cov": 0.2, "unit": "GPa"},
            **{"correlation": "white", "grid": {"x": [0, 1, 2100]}},
        },
        "F": {"kind": "random", "distribution": "normal", "mean": 10, "std": 1},
    },
    "model": {"external": True, "outputs": ["u"]},
    "analyses": {"spread": {"kind": "propagation", "output": "u", "budget": 48}},
}
POINTS = [
    {"r": 4.123456789012345, "s": 0.30000000000000004},
    {"r": 3.0471975511965976, "s": -1.2345678901234567e-05},
    {"r": 5.718281828459045, "s": 2.6931471805599454},
]


def waiting_run(study, user, points=POINTS):
    """Does what the worker does when the engine asks for these points."""
    run = start_run(study=study, analysis="spread", user=user)
    lease = Lease.claim(run.pk)
    batches.known_to(run)
    lease.wait()
    batches.ask(run, points)
    run.refresh_from_db()
    return run


def busy_run(project, user):
    """It waits for a point that an agent has. Of its other two, the first has failed."""
    run = waiting_run(create_study(project=project, user=user, document=BEAM), user)
    first, second, _ = agents.lease(simulator=run.use.simulator, user=user, agent="ws1", count=3)
    results = [
        {"point": first.pk, "status": "failed", "outputs": {}, "duration": 2.5, "log": "*ERROR: <b>no</b> convergence"},
        {"point": second.pk, "status": "done", "outputs": {"g": 3.05}, "duration": 61.0, "log": ""},
    ]
    agents.report(study=run.study, user=user, agent="ws1", results=results)
    return run


class Agent:
    """Speaks the agent's API."""

    def __init__(self, api, study, name="ws1"):
        self.api, self.url, self.name = api, f"/api/v1/studies/{study.pk}/simulator/", name

    def post(self, route, **body):
        return self.api.post(f"{self.url}{route}/", {"agent": self.name, **body})

    def lease(self, count=1000, **named):
        return self.post("leases", count=count, **named).json()["points"]

    def report(self, points, **result):
        results = [
            {"point": p["id"], "status": "done", "outputs": {"g": p["inputs"]["r"] - p["inputs"]["s"]}} | result
            for p in points
        ]
        return self.post("results", results=results).json()
