"""The evolution strategy on the ten-dimensional functions of Petromichelakis (2013), Tables B.1-B.6.

python -m tests.benchmarks.evolution [SEEDS]
"""

import sys

import numpy as np

import analyses

X = [f"x{i}" for i in range(1, 11)]
FUNCTIONS = {
    "axis-parallel ellipsoid": (5.12, " + ".join(f"{i} * {x}^2" for i, x in enumerate(X, 1))),
    "rotated ellipsoid": (65.536, " + ".join(f"({' + '.join(X[:i])})^2" for i in range(1, 11))),
    "Rastrigin": (5.12, "100 + " + " + ".join(f"{x}^2 - 10 * cos(2 * pi * {x})" for x in X)),
}


def least(edge: float, formula: str, region: str, seed: int) -> tuple[float, int]:
    """The least value, which is 0, and the runs for both bounds. A random peak keeps the first run off the optimum."""
    question = {"kind": "propagation", "output": "z", "method": "evolution_strategy", "options": {"region": region}}
    peaks = np.random.default_rng(seed).uniform(-edge, edge, len(X))
    study = {
        "inputs": {x: {"kind": "fuzzy", "shape": [-edge, peak, edge]} for x, peak in zip(X, peaks, strict=True)},
        "model": {"formula": f"z = {formula}"},
        "analyses": {"z": question | {"levels": [0, 1]}},
    }
    result = analyses.run(study, seed=seed)["analyses"]["z"]
    return result["range"][0], result["model_runs"]


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    for name, (edge, formula) in FUNCTIONS.items():
        for region in ("cuboid", "ellipsoid"):
            values, runs = np.array([least(edge, formula, region, seed) for seed in seeds]).T
            print(f"{name}, {region}: {np.median(values):.2g}, at worst {values.max():.2g}; {runs.max():.0f} runs")
