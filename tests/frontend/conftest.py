"""Results written out directly, so that each test can set the fields that it is about."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from analyses.describe.result import DescribeResult
from analyses.fitting.result import SurrogateResult
from analyses.propagation.result import PropagationResult
from analyses.reliability.result import ReliabilityResult
from analyses.sensitivity.result import SobolResult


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


@pytest.fixture
def fitted(envelope):
    defaults = {
        "method": "pce",
        "output": "u",
        "unit": "mm",
        "loo_error": 0.0016,
        "empirical_error": 7.7e-9,
        "mean": (4, 4),
        "std": (2, 2),
        "domain": {"x": (0, 1)},
        "loo_plot": {"x": [1, 5], "y": [1.0812, 4.9188]},
        "slices": {"x": {"x": [0, 1], "y": [1, 5], "lower": [0, 4], "upper": [2, 6]}},
    }
    return lambda **fields: SurrogateResult.model_validate(defaults | {"envelope": envelope} | fields)


@pytest.fixture
def sobol():
    def build(total, first=None, reach=0.002, **fields):
        """An index is a number or a pair."""
        pairs = {
            key: {name: index if isinstance(index, tuple) else (index, index) for name, index in indices.items()}
            for key, indices in {"total": total, "first": first or total}.items()
        }
        error = {
            key: {name: [(max(end - reach, 0), end + reach) for end in pair] for name, pair in indices.items()}
            for key, indices in pairs.items()
        }
        return SobolResult.model_validate({"method": "direct", "output": "u", "error": error} | pairs | fields)

    return build
