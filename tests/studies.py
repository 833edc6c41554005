"""Small studies for the tests of the editor, runs and share links."""

import copy

from uqweb.datasets.services import add_dataset
from uqweb.runs.lease import Lease
from uqweb.runs.services import start_run
from uqweb.studies.services import create_study

COUPONS = b"fy,batch\n" + b"".join(b"%d,a\n" % fy for fy in (351, 362, 340, 371, 355, 348, 366, 359, 344, 357))

ROD = {
    "title": "Tie rod",
    "inputs": {
        "strength": {"kind": "random", "distribution": "normal", "mean": 350, "std": 30},
        "stress": {"kind": "interval", "bounds": [200, 250]},
    },
    "model": {"formula": "g = strength - stress"},
    "analyses": {"safety": {"kind": "reliability", "failure": "g <= 0"}},
}

TIE_ROD = {
    "title": "Tie rod",
    "inputs": {
        "fy": {
            "kind": "data",
            "dataset": "coupons.csv",
            "column": "fy",
            "inference": "confidence_box",
            "distribution": "lognormal",
            "confidence": 0.95,
            "unit": "MPa",
        },
        "load": {"kind": "random", "distribution": "normal", "mean": 250, "std": 30, "unit": "MPa"},
    },
    "model": {"formula": "area = 1\nmargin = fy * area - load"},
    "analyses": {
        "safety": {"kind": "reliability", "failure": "margin <= 0", "target_beta": 3.8},
        "strength": {"kind": "describe", "input": "fy", "seed": 7},
    },
}

# A result written out, for pages that only show one.
RESULT = {
    "format": 1,
    "kind": "reliability",
    "method": "subset",
    "model_runs": 412_000,
    "failure": "margin <= 0",
    "margin": "margin",
    "pf": [1.2e-6, 3.4e-4],
    "beta": [3.40, 4.72],
    "error": {"pf": [[1.0e-6, 1.4e-6], [3.1e-4, 3.7e-4]]},
    "envelope": {
        "lower": {"x": [0, 130, 260], "p": [1.2e-6, 0.5, 1]},
        "upper": {"x": [0, 100, 200], "p": [3.4e-4, 0.5, 1]},
    },
}


def sampled(samples):
    """A study whose analysis `safety` takes as long as this many samples do."""
    document = copy.deepcopy(TIE_ROD)
    document["inputs"]["fy"] = {"kind": "random", "distribution": "lognormal", "mean": 355, "std": 10}
    document["analyses"]["safety"] |= {"method": "monte_carlo", "options": {"samples": samples}}
    return document


def queued_run(project, user, document=TIE_ROD, analysis="safety", seed=None):
    if not project.datasets.exists():
        add_dataset(project=project, user=user, name="coupons.csv", content=COUPONS)
    study = create_study(project=project, user=user, document=document)
    return start_run(study=study, analysis=analysis, user=user, seed=seed)


def finished_run(project, user, document=TIE_ROD):
    run = queued_run(project, user, document)
    Lease.claim(run.pk).finish(RESULT)
    run.refresh_from_db()
    return run


def edited(changes, document=TIE_ROD):
    """A copy with new values at dotted keys. None removes a key."""
    document = copy.deepcopy(document)
    for key, value in changes.items():
        *steps, last = key.split(".")
        table = document
        for step in steps:
            table = table[step]
        table[last] = value
        if value is None:
            del table[last]
    return document
