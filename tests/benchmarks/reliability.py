"""How often `auto`'s 95 % error holds the truth, and its speed beside OpenTURNS. Times are CPU seconds.

pip install openturns && python -m tests.benchmarks.reliability [direct] [budgeted] [speed] [step]
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", OPENTURNS_NUM_THREADS="1")

import sys
import time
import tomllib
from pathlib import Path

import numpy as np

import analyses

CASES = Path(__file__).parent.parent / "reference" / "active"
PROBLEMS = ["02-rp24", "03-rp28", "04-rp31", "06-rp53", "09-rp75", "11-rp111"]
SEEDS = 50


def problem(name, *, budgeted):
    study = tomllib.loads((CASES / f"{name}.toml").read_text(encoding="utf-8"))
    truth = study.pop("expect")[0]["value"][0]
    if not budgeted:
        del study["analyses"]["auto"]["budget"]
    return study, truth


def answers(study, seeds):
    return [analyses.run(study, seed=seed, only="auto")["analyses"]["auto"] for seed in range(seeds)]


def coverage(*, budgeted):
    for name in PROBLEMS:
        study, truth = problem(name, budgeted=budgeted)
        results = answers(study, SEEDS)
        covered = np.mean([low <= truth <= high for low, high in (result["error"]["pf"][1] for result in results)])
        off = np.array([abs(result["pf"][1] / truth - 1) for result in results])
        runs = np.median([result["model_runs"] for result in results])
        errors = f"median error {np.median(off):.1%}, worst {off.max():.1%}"
        print(
            f"{name:10} covers {covered:4.0%}, {runs:.0f} runs, {errors}",
            flush=True,
        )


def direct():
    coverage(budgeted=False)


def budgeted():
    coverage(budgeted=True)


def speed():
    """The peer gets a million points a level; to reach our cov it would need many more."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    for name in ("02-rp24", "03-rp28", "11-rp111"):
        study, _ = problem(name, budgeted=False)
        law = ot.JointDistribution([ot.Normal(spec["mean"], spec["std"]) for spec in study["inputs"].values()])
        margin = ot.SymbolicFunction(list(study["inputs"]), [study["model"]["formula"].partition("=")[2].strip()])
        event = ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(law)), ot.LessOrEqual(), 0.0)
        start = time.process_time()
        ours = [result["pf"][1] for result in answers(study, 10)]
        middle, theirs = time.process_time(), []
        for _ in range(10):
            algorithm = ot.SubsetSampling(event)
            algorithm.setMaximumOuterSampling(1000)
            algorithm.setBlockSize(1000)
            algorithm.run()
            theirs.append(algorithm.getResult().getProbabilityEstimate())
        times = np.diff([start, middle, time.process_time()]) / 10
        covs = [np.std(values, ddof=1) / np.mean(values) for values in (ours, theirs)]
        print(
            f"{name:10} ours {times[0]:.2f} s at cov {covs[0]:.2%}; OpenTURNS {times[1]:.2f} s at cov {covs[1]:.1%}",
            flush=True,
        )


def step():
    """The steps from 196 to 200 runs on the truss, which has ten inputs."""
    study = tomllib.loads((CASES / "truss.toml").read_text(encoding="utf-8"))
    del study["expect"]
    options = {"initial_design": 195, "batch": 1, "tolerance": 1e-9}
    study["analyses"]["u12"] |= {"method": "active", "budget": 200, "options": options}
    times = []
    analyses.run(study, only="u12", context=analyses.Context(checkpoint=lambda *_: times.append(time.process_time())))
    print(f"one step with 200 runs and 10 inputs: {np.median(np.diff(times)[1:]):.2f} s")


if __name__ == "__main__":
    for part in (direct, budgeted, speed, step):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
