"""A small design study, and results of it written out."""

from tests.studies import queued_run
from uqweb.runs.lease import Lease

BEAM = {
    "title": "Beam",
    "inputs": {
        "b": {"kind": "design", "bounds": [100, 200], "unit": "mm"},
        "h": {"kind": "design", "bounds": [200, 400], "value": 250, "unit": "mm"},
        "f": {"kind": "random", "distribution": "normal", "mean": 30, "std": 3},
    },
    "model": {"formula": "area = b * h\ng = f - 2e7 / (b * h^2 / 6)"},
    "analyses": {"best": {"kind": "optimization", "output": "g", "constraints": [{"failure": "g <= 0", "max": 0.001}]}},
}
BOUNDS = {"b": [100, 200], "h": [200, 400]}
LIMIT = {
    "statistic": "probability",
    "failure": "g <= 0",
    "max": 0.001,
    "value": [2e-4, 2e-4],
    "error": [[1.9e-4, 2.1e-4]] * 2,
    "active": False,
    "met": True,
}
BROKEN = LIMIT | {"value": [0.02, 0.02], "error": [[0.019, 0.021]] * 2, "active": True, "met": False}
OPTIMUM = {
    "kind": "optimization",
    "method": "scan",
    "model_runs": 5000,
    "measure": {"statistic": "mean", "output": "g", "unit": "MPa"},
    "goal": "minimize",
    "bounds": BOUNDS,
    "units": {"b": "mm", "h": "mm"},
    "start": {"b": 150.0, "h": 250.0},
    "design": {"b": 120.123456, "h": 310.5},
    "objective": [9.27, 9.27],
    "error": {"objective": [[9.25, 9.29]] * 2},
    "constraints": [LIMIT],
}
FRONT = OPTIMUM | {
    "design": {"b": 130.0, "h": 300.0},
    "objective": [1.25, 1.25],
    "error": {},
    "front": [
        {"weight": w, "design": {"b": 110 + 40.0 * w, "h": 300.0}, "mean": [5 + w] * 2, "std": [3 - w] * 2}
        | {"feasible": w > 0}
        for w in (0, 0.5, 1)
    ],
    "utopia": {"mean": 5, "std": 2},
    "closest": 1,
}


def design_run(project, user, result=OPTIMUM, document=BEAM, analysis="best"):
    run = queued_run(project, user, document, analysis)
    Lease.claim(run.pk).finish({"model_runs": 100} | result)
    run.refresh_from_db()
    return run
