"""How often `auto`'s 95 % error holds the truth, and its speed beside OpenTURNS. Times are CPU seconds.

pip install openturns && python -m tests.benchmarks.reliability [direct] [budgeted] [speed] [step]
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", OPENTURNS_NUM_THREADS="1")

import sys
import time
import tomllib
from functools import partial
from pathlib import Path

import numpy as np

import analyses

CASES = Path(__file__).parent.parent / "reference" / "active"
PROBLEMS = ["02-rp24", "03-rp28", "04-rp31", "06-rp53", "09-rp75", "11-rp111"]
SEEDS = 50
TIMED_SEEDS, PEER_LEVELS = 20, (100_000, 400_000)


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


def measured(estimate, truth):
    """The coefficient of variation over the seeds, and a line with the time of one estimate."""
    start = time.process_time()
    values = [estimate(seed) for seed in range(TIMED_SEEDS)]
    seconds, cov = (time.process_time() - start) / TIMED_SEEDS, np.std(values, ddof=1) / np.mean(values)
    return cov, f"{seconds:.2f} s at cov {cov:.2%}, mean {np.mean(values) / truth:.3f} of the truth"


def by_auto(study, options, seed):
    study = study | {"analyses": {"auto": study["analyses"]["auto"] | {"options": options}}}
    return analyses.run(study, seed=seed)["analyses"]["auto"]["pf"][1]


def by_openturns(study, level, seed):
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    law = ot.JointDistribution([ot.Normal(spec["mean"], spec["std"]) for spec in study["inputs"].values()])
    margin = ot.SymbolicFunction(list(study["inputs"]), [study["model"]["formula"].partition("=")[2].strip()])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(law)), ot.LessOrEqual(), 0.0)
    algorithm = ot.SubsetSampling(event)
    algorithm.setMaximumOuterSampling(level // 1000)
    algorithm.setBlockSize(1000)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def speed():
    """The peer cannot reach `auto`'s default scatter in minutes, so `auto` also runs with just enough samples to
    match the peer's."""
    import openturns  # noqa: F401  (its import is not timed)

    for name in ("02-rp24", "03-rp28", "11-rp111"):
        study, truth = problem(name, budgeted=False)
        by_auto(study, {}, 0)
        sizes, cov = (4**power for power in range(5, 10)), np.inf
        for level in PEER_LEVELS:
            goal, theirs = measured(partial(by_openturns, study, level), truth)
            while cov > goal:
                samples = next(sizes)
                cov, ours = measured(partial(by_auto, study, {"samples": samples}), truth)
            print(f"{name:10} OpenTURNS, {level} a level: {theirs}; auto, {samples} samples: {ours}", flush=True)
        print(f"{name:10} auto, default: {measured(partial(by_auto, study, {}), truth)[1]}", flush=True)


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
