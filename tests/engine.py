"""Short ways to write a study in the engine's tests."""

import analyses


def normal(mean=0, std=1, kind="random", **more):
    return {"kind": kind, "distribution": "normal", "mean": mean, "std": std, **more}


def interval(low, high):
    return {"kind": "interval", "bounds": [low, high]}


def field(**keys):
    """By default a unit normal field on the whole numbers from 0 to 10. A key that is None is left out."""
    usual = {"correlation": "exponential", "length_x": 2, "grid": {"x": [0, 10, 11]}}
    return {key: value for key, value in (normal(kind="random_field") | usual | keys).items() if value is not None}


def ask(inputs, formula, *, seed=1, dependence=(), context=None, **question):
    """The result of one analysis, whose kind follows from its keys."""
    kind = "reliability" if "failure" in question else "propagation" if "output" in question else "describe"
    study = {
        "inputs": inputs,
        "dependence": list(dependence),
        "model": {"formula": formula},
        "analyses": {"q": {"kind": kind, **question}},
    }
    return analyses.read_result(analyses.run(study, seed=seed, context=context)["analyses"]["q"])


def describe(table, **question):
    return ask({"x": table}, "", input="x", **question)


def covers(error, truth, slack=2.0):
    """Whether each true bound lies within its 95 % interval, widened so that a fixed seed is no gamble."""
    return all(
        abs(value - (low + high) / 2) <= slack * (high - low) / 2 + 1e-12 * abs(value)
        for (low, high), value in zip(error, truth, strict=True)
    )
