"""The time of a run of the foundation and the slope on random fields, and how far a finer run lies from it."""

import time

import numpy as np

import analyses
from analyses.runner import prepare
from uqweb.examples import EXAMPLES

RUNS = 64
FINER = {"foundation": {"refinement": 3}, "slope": {"slices": 256}}


def outputs(example, settings):
    document = example.document
    document["model"]["settings"] = settings
    context = analyses.Context(tables=analyses.context.tables_in(example.path.parent))
    inputs, model = prepare(analyses.load_study(document), context)
    rng = np.random.default_rng(0)
    columns = {name: np.full(RUNS, table["mean"]) for name, table in document["inputs"].items()}
    for name, field in inputs.fields(columns).items():
        columns[name] = field.realisations(rng.standard_normal((field.rows, RUNS)), {})
    started = time.process_time()
    [found] = model.black_box.run(columns).values()
    return found, (time.process_time() - started) / RUNS


if __name__ == "__main__":
    for name, finer in FINER.items():
        (usual, seconds), (fine, _) = outputs(EXAMPLES[name], {}), outputs(EXAMPLES[name], finer)
        off = usual / fine - 1
        print(f"{name}: {1000 * seconds:.1f} ms a run; against {finer} {off.mean():+.2%} on average,", end=" ")
        print(f"at most {np.abs(off).max():.2%}; standard deviation {usual.std() / fine.std() - 1:+.1%}")
