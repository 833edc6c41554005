"""A small calibration study, and a result of it written out."""

from tests.designs import design_run

READINGS = [23.137, 24.941, 22.473, 23.719]
SPRING = {
    "title": "Spring",
    "inputs": {
        "k": {"kind": "random", "distribution": "normal", "mean": 9, "std": 1, "unit": "kN/mm"},
        "F": {"kind": "constant", "value": 1},
    },
    "model": {"formula": "y = 2 * k + 3 * F"},
    "analyses": {
        "fit": {
            "kind": "calibration",
            "calibrate": ["k"],
            "method": "bayesian",
            "options": {"particles": 256},
            "observed": {"y": {"values": READINGS, "noise": 1.5}},
        },
        "spread": {"kind": "describe", "input": "k"},
    },
}
POSTERIOR = {
    "kind": "calibration",
    "method": "bayesian",
    "confidence": 0.95,
    "parameters": {"k": [9.4, 10.8]},
    "posterior": {"k": {"mean": [10.1, 10.1], "std": [0.35, 0.35]}},
    "learned": [{"name": "k", "unit": "kN/mm", "before": [7, 11]}],
    "observed": {"y": {"n": 4, "outside": 0}},
}


def calibration_run(project, user):
    return design_run(project, user, POSTERIOR, SPRING, "fit")
