"""Small time-history problems whose answers are known."""

import csv
import io

import numpy as np

import analyses
from analyses.tables import read_table

STEP = 0.04
UNIFORM = {"kind": "random", "distribution": "uniform"}
OMEGA = {**UNIFORM, "min": 4, "max": 6}


def white(duration, count, std=1):
    law = {"distribution": "normal", "mean": 0, "std": std}
    return {"kind": "random_field", **law, "correlation": "white", "grid": {"x": [0, duration, count]}}


def duffing(omega, force, hardening=100):
    """By central differences, so that four terms are exact."""
    y = np.zeros((len(force), force.shape[1] + 1))
    for k in range(1, force.shape[1]):
        pull = force[:, k - 1] - omega**2 * y[:, k] - hardening * y[:, k] ** 3
        y[:, k + 1] = (2 * y[:, k] - 0.99 * y[:, k - 1] + STEP**2 * pull) / 1.01
    return y[:, 1:]


def columns(runs=16, samples=60, seed=0, strength=5):
    rng = np.random.default_rng(seed)
    omega, force = rng.permutation(np.linspace(4, 6, runs)), strength * rng.normal(size=(runs, samples))
    every = {"run": np.arange(1, runs + 1)[:, None], "t": (STEP * np.arange(samples)).round(6), "omega": omega[:, None]}
    every |= {"force": force, "y": duffing(omega, force)}
    return {name: np.broadcast_to(values, force.shape).copy() for name, values in every.items()}


def rows_of(table, without=()):
    kept = {name: values.ravel().tolist() for name, values in table.items() if name not in without}
    return [list(kept), *map(list, zip(*kept.values(), strict=True))]


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


def study(inputs=None, model=None, **question):
    histories = {"run": "run", "time": "t", "excitation": ["force"]}
    return {
        "inputs": {"omega": OMEGA, **(inputs or {})},
        "model": {"table": "runs.csv", "outputs": ["y"], "histories": histories, **(model or {})},
        "analyses": {"fit": question if "kind" in question else {"kind": "surrogate", "output": "y", **question}},
    }


def answer(document, runs=None, **others):
    files = {f"{name}.csv": as_csv(rows) for name, rows in {"runs": runs or rows_of(columns()), **others}.items()}
    context = analyses.Context(tables=lambda name, read, _: read_table(files[name], name, read))
    return analyses.read_result(analyses.run(document, seed=1, context=context)["analyses"]["fit"])
