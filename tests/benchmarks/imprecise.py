"""How often the error of `auto` with a budget holds both true bounds, and what it costs. Times are CPU seconds.

python -m tests.benchmarks.imprecise [PROBLEM ...]
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import sys
import time
import tomllib
from pathlib import Path

import numpy as np

import analyses

CASES = Path(__file__).parent.parent / "reference" / "budgeted"
PROBLEMS = ["sdof-free", "sdof-parametric", "truss-free", "truss-parametric", "truss-mixed"]
SEEDS = 30


def measure(name):
    study = tomllib.loads((CASES / f"pf-{name}.toml").read_text(encoding="utf-8"))
    truth, rows = np.array(study.pop("expect")[0]["value"]), []
    for seed in range(1, SEEDS + 1):
        start = time.process_time()
        result = analyses.run(study, seed=seed, only="best")["analyses"]["best"]
        low, high = np.transpose(result["error"]["pf"])
        covers, off = np.all((low <= truth) & (truth <= high)), np.abs(result["pf"] / truth - 1).max()
        rows.append((covers, off, result["model_runs"], time.process_time() - start))
        print(f"  {name}, seed {seed}: covers {covers}, off by {off:.1%}", file=sys.stderr, flush=True)
    covers, off, runs, seconds = np.transpose(rows)
    print(
        f"{name:17} covers both {covers.mean():4.0%}, {np.median(runs):.0f} runs, worst error {off.max():.1%}, "
        f"median {np.median(seconds):.0f} s, longest {seconds.max():.0f} s",
        flush=True,
    )


if __name__ == "__main__":
    for problem in sys.argv[1:] or PROBLEMS:
        measure(problem)
