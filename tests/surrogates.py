"""Tiny surrogates of an exact polynomial, y = a * b + offset."""

from functools import cache

import analyses
from tests.studies import edited
from uqweb.runs.lease import Lease
from uqweb.runs.services import start_run
from uqweb.studies.services import create_study
from uqweb.surrogates.services import keep_surrogates

FIT = {
    "title": "Plate",
    "inputs": {
        "a": {"kind": "random", "distribution": "uniform", "min": 1, "max": 3, "unit": "m"},
        "b": {"kind": "random", "distribution": "uniform", "min": 10, "max": 20},
    },
    "model": {"formula": "y = a * b", "units": {"y": "kN"}},
    "analyses": {"fit": {"kind": "surrogate", "output": "y", "method": "pce", "budget": 20, "options": {"degree": 2}}},
}
USE = edited({"model": {"surrogate": "fit"}, "analyses": {"spread": {"kind": "propagation", "output": "y"}}}, FIT)
RUNS = b"a,b,y\n" + b"".join(b"%g,%d,%g\n" % (a, b, a * b) for a in (1, 1.5, 2, 2.5, 3) for b in (10, 13, 17, 20))
TABLE = edited({"model": {"table": "runs.csv", "outputs": ["y"]}, "analyses.fit.budget": None}, FIT)


@cache
def fitted(offset=0):
    """The result, and the file."""
    kept = {}
    document = edited({"model.formula": f"y = a * b + {offset}"}, FIT)
    return analyses.run(document, context=analyses.Context(keep=kept.__setitem__))["analyses"]["fit"], kept["fit"]


def queued(project, user, document=FIT):
    study = create_study(project=project, user=user, document=document)
    return start_run(study=study, analysis=next(iter(document["analyses"])), user=user)


def finish(lease, offset=0):
    result, file = fitted(offset)
    keep_surrogates(lease.run, {lease.run.analysis: file}, lambda: lease.finish(result))


def stored(project, user):
    """The version that a finished run has made."""
    run = queued(project, user)
    finish(Lease.claim(run.pk))
    return run.made.get()
