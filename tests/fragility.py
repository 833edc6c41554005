"""A fragility curve with a closed form: P(pga × scatter > 1 | pga) = Φ(ln pga / 0.4)."""

import numpy as np
from scipy.stats import norm

from tests.engine import ask


def lognormal(log_std, log_mean=0, kind="random"):
    return {"kind": kind, "distribution": "lognormal", "log_mean": log_mean, "log_std": log_std}


INPUTS = {"pga": lognormal(0.7), "scatter": lognormal(0.4)}
DESIGN = {"kind": "design", "bounds": [0.1, 5]}
AT = [0.5, 1, 1.6]
EXACT = norm.cdf(np.log(AT) / 0.4)


def curve(inputs=INPUTS, formula="drift = pga * scatter", **question):
    return ask(
        inputs, formula, **{"kind": "fragility", "intensity": "pga", "failure": "drift > 1", "at": AT} | question
    )
