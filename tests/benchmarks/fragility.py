"""The fragility curve of the Bouc-Wen oscillator from 300 runs, beside that from 10,000. Times are CPU seconds.

python -m tests.benchmarks.fragility [SEEDS]
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import sys
import time

import numpy as np

import analyses
from uqweb.examples import EXAMPLES

AT = [0.5, 0.7, 1, 1.5, 2]
ALONE = {"surrogate": "none"}
WAYS = {
    "10,000 runs, kernel": {"method": "kernel", "budget": 10_000, "options": ALONE},
    "300 runs, through PC-NARX": {"budget": 300},
    "300 runs, lognormal": {"method": "lognormal", "budget": 300, "options": ALONE},
}


def curve(keys, seed):
    study = EXAMPLES["bouc-wen"].document
    study["analyses"] = {"curve": study["analyses"]["damage"] | {"at": AT} | keys}
    start = time.process_time()
    result = analyses.run(study, seed=seed)["analyses"]["curve"]
    values = np.array([*result["pf"], result["median"], result["dispersion"]])[:, 0]
    errors = np.array([*result["error"]["pf"], result["error"]["median"], result["error"]["dispersion"]])[:, 0]
    return values, np.diff(errors)[:, 0] / 2, result["model_runs"], time.process_time() - start


def row(name, values):
    print(f"{name:28}" + "".join(f"{value:>11.3f}" for value in values), flush=True)


if __name__ == "__main__":
    seeds, reference = int(sys.argv[1]) if sys.argv[1:] else 5, None
    print(" " * 28 + "".join(f"{name:>11}" for name in [*(f"Pf at {at}" for at in AT), "median", "dispersion"]))
    for name, keys in WAYS.items():
        found = [curve(keys, seed) for seed in ([0] if reference is None else range(1, seeds + 1))]
        values, reach, runs, seconds = map(np.array, zip(*found, strict=True))
        row(name, values.mean(axis=0))
        row("  half the error range", reach.mean(axis=0))
        if reference is None:
            reference = values[0]
        else:
            row("  worst difference", np.abs(values - reference).max(axis=0))
        print(f"  {runs.max():,} runs, {np.median(seconds):.0f} s")
