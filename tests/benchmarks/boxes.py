"""Both extremes of Rosenbrock's function in 100,000 boxes of two free p-boxes, on one core.

python -m tests.benchmarks.boxes
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import resource
import statistics
import time

import analyses

BOX = {"kind": "free_pbox", "distribution": "normal", "mean": [-0.5, 0.5], "std": [0.7, 1]}
STUDY = {
    "inputs": {"x1": BOX, "x2": BOX},
    "model": {"formula": "y = 100 * (x2 - x1^2)^2 + (1 - x1)^2"},
    "analyses": {"y": {"kind": "propagation", "output": "y", "cdf_at": [1], "options": {"samples": 100_000}}},
}


def measure(label, **arguments):
    seconds = []
    for seed in range(3):
        start = time.perf_counter()
        result = analyses.run(STUDY, seed=seed, **arguments)["analyses"]["y"]
        seconds.append(time.perf_counter() - start)
    print(
        f"{label}: median {statistics.median(seconds):.1f} s, {result['model_runs'] / 100_000:.0f} evaluations a box, "
        f"upper CDF at 1 is {result['cdf'][0][1]:.4f} (exact 0.5078)"
    )


if __name__ == "__main__":
    measure("formula")
    measure("black box", model=lambda x1, x2: 100 * (x2 - x1**2) ** 2 + (1 - x1) ** 2)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
