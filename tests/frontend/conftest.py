"""Results written out directly, so that each test can set the fields that it is about."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from analyses.describe.result import DescribeResult
from analyses.propagation.result import PropagationResult
from analyses.reliability.result import ReliabilityResult


@pytest.fixture
def envelope():
    scores = np.linspace(-5, 5, 41)
    upper, member, lower = ({"x": (mean + scores).tolist(), "p": norm.cdf(scores).tolist()} for mean in (3, 4, 5))
    return {"upper": upper, "lower": lower, "members": [member]}


@pytest.fixture
def reliability(envelope):
    def build(pf=(1.234e-6, 3.361e-4), relative_error=0.1, target_beta=None, **fields):
        def beta(pair):
            return (float(norm.isf(pair[1])), float(norm.isf(pair[0])) if pair[0] else math.inf)

        ranges = [(p * (1 - relative_error), min(1, p * (1 + relative_error))) for p in pf]
        defaults = {
            "method": "direct",
            "failure": "g <= 0",
            "margin": "g",
            "envelope": envelope,
            "pf": pf,
            "beta": beta(pf),
            "error": {"pf": ranges, "beta": [beta(ends) for ends in ranges[::-1]]},
            "target_beta": target_beta,
            "target_pf": target_beta and float(norm.sf(target_beta)),
        }
        return ReliabilityResult.model_validate(defaults | fields)

    return build


@pytest.fixture
def propagation(envelope):
    defaults = {"method": "direct", "output": "u", "unit": "mm", "mean": (3, 5), "std": (1, 1), "area": 2}
    return lambda **fields: PropagationResult.model_validate(defaults | {"envelope": envelope} | fields)


@pytest.fixture
def described(envelope):
    defaults = {"method": "exact", "input": "fy", "unit": "MPa", "mean": (3, 5), "std": (1, 1)}
    return lambda **fields: DescribeResult.model_validate(defaults | {"envelope": envelope} | fields)
