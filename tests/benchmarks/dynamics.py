"""The speed of the oscillator, and the accuracy of PC-NARX for several springs."""

import time

import analyses
from analyses.context import Context
from analyses.dynamics.runs import points
from analyses.job import Job
from analyses.runner import prepare
from tests.histories import UNIFORM, white

MOTION = {"arias": 1, "strong_duration": 6, "t_mid": 5, "f_mid": 4.66, "f_slope": -0.09, "filter_damping": 0.24}
SPRINGS = {
    "linear": {},
    "rho = 0, alpha = 50": {"rho": 0, "alpha": 50},
    "rho = 0.1, alpha = 50": {"rho": 0.1, "alpha": 50},
    "rho = 0.2, alpha = 25, beta = 15": {"rho": 0.2, "alpha": 25, "beta": 15},
    "rho = 0.1, alpha = 1250, beta = 500, n = 2": {"rho": 0.1, "alpha": 1250, "beta": 500, "n": 2},
}


def study(spring):
    return {
        "inputs": {"omega": {**UNIFORM, "min": 5.4, "max": 6.6}, "noise": white(15, 1501)},
        "model": {"builtin": "oscillator", "settings": {"zeta": 0.02, **MOTION, **spring}},
        "analyses": {"fit": {"kind": "surrogate", "output": "displacement", "budget": 100, "validate": 200}},
    }


def milliseconds(document, runs):
    job = Job("", *prepare(analyses.load_study(document), Context()), Context(), seed=1)
    columns, taken = points(job, runs, "random"), []
    for _ in range(3):
        start = time.process_time()
        job.model.black_box.run(columns)
        taken.append(time.process_time() - start)
    return f"{1000 * min(taken):.2g}" if runs < 1000 else f"{1000 * min(taken):.0f}"


if __name__ == "__main__":
    print("spring | ms for 1, 10 and 1,000 runs | validation error | peak error | seconds")
    for name, spring in SPRINGS.items():
        speeds = ", ".join(milliseconds(study(spring), runs) for runs in (1, 10, 1000))
        start = time.process_time()
        fit = analyses.run(study(spring), seed=1)["analyses"]["fit"]
        errors = f"{fit['validation_error']:.1e} | {fit['peak_error']:.1e}"
        print(f"{name} | {speeds} | {errors} | {time.process_time() - start:.1f}")
