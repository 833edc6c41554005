"""Realisations of a large field, and how often the error of a probability within a budget holds the truth.

python -m tests.benchmarks.fields [coverage]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import resource
import sys
import time

import numpy as np
from scipy import stats

from tests.engine import ask, field


def realisations():
    grid = {"x": [0, 100, 200], "y": [-20, 0, 200]}
    table = field(distribution="lognormal", mean=50, std=10, length_x=15, length_y=2, grid=grid)
    start = time.process_time()
    result = ask({"cu": table}, "least = field_min(cu)", output="least", budget=1008)
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{result.model_runs:,} realisations of 200 by 200 points with {result.random_fields['cu'].terms:,} terms: "
        f"{seconds:.1f} s, peak memory {peak:.0f} MB"
    )


def coverage():
    x = np.linspace(0, 10, 101)
    std = np.exp(-np.abs(x[:, None] - x) / 2).mean() ** 0.5
    rough, noise = field(grid={"x": [0, 10, 101]}), field(correlation="white", length_x=None, grid={"x": [0, 1, 200]})
    problems = {
        "mean of a field": (rough, f"field_mean(f) - {3.5 * std}", stats.norm.sf(3.5)),
        "both its tails": (rough, f"abs(field_mean(f)) - {3.3 * std}", 2 * stats.norm.sf(3.3)),
        "peak of noise": (noise, "field_max(f) - 4.4", 1 - stats.norm.cdf(4.4) ** 200),
        "its mean square": (noise, "field_mean(f^2) - 1.4", stats.chi2.sf(280, 200)),
        "a hidden second way": (
            noise,
            "max(field_at(f, 0) - 4.5, 3 * (field_at(f, 1) - 3.5))",
            1 - stats.norm.cdf(4.5) * stats.norm.cdf(3.5),
        ),
    }
    for name, (table, excess, pf) in problems.items():
        results = [ask({"f": table}, f"y = {excess}", failure="y > 0", budget=1500, seed=seed) for seed in range(100)]
        held = sum(result.error.pf[1][0] <= pf <= result.error.pf[1][1] for result in results)
        ratios = np.array([result.pf[1] / pf for result in results])
        print(
            f"{name}, {pf:.1e}, {results[0].method}: held in {held} of 100, estimate over truth {ratios.mean():.2f} "
            f"± {ratios.std():.2f}, converged in {sum(result.converged for result in results)}"
        )


if __name__ == "__main__":
    coverage() if sys.argv[1:] == ["coverage"] else realisations()
