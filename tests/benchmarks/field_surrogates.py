"""How often the error of a surrogate on a field's coordinates holds the answer of the model itself."""

import numpy as np

from tests.engine import ask, covers, normal

FIELD = {"kind": "random_field", "distribution": "lognormal", "mean": [28, 32], "cov": 0.2}
FIELD |= {"correlation": "exponential", "length_x": 2, "grid": {"x": [0, 10, 41]}}
INPUTS = {"E": FIELD, "F": normal(10, 1)}
MODELS = {
    "integral": "u = F * field_integral(field_x(E) / E)",
    "weakest section": "u = F / field_min(E * (1 + 0.1 * field_x(E)))",
}
SEEDS = range(5)

if __name__ == "__main__":
    for name, formula in MODELS.items():
        true = ask(INPUTS, formula, output="u", quantiles=[0.99])
        found = [ask(INPUTS, formula, output="u", quantiles=[0.99], budget=100, seed=seed) for seed in SEEDS]
        errors = [one.surrogates["u"].loo_error for one in found]
        off = [np.abs(np.divide(one.quantiles[0], true.quantiles[0]) - 1).max() for one in found]
        held = sum(covers(one.error.quantiles[0], true.quantiles[0], slack=1) for one in found)
        print(f"{name}: error {min(errors):.2g} to {max(errors):.2g}, quantile off by at most {max(off):.1%},", end=" ")
        print(f"held {held} and converged {sum(one.converged for one in found)} of {len(found)}", flush=True)
