"""Surrogates beside OpenTURNS and scikit-learn, on the same designs and one thread. Times are CPU seconds.

pip install openturns && python -m tests.benchmarks.surrogates [pce] [kriging] [scale]
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", OPENTURNS_NUM_THREADS="1")

import sys
import time
import tracemalloc
import warnings

import numpy as np

import analyses
from analyses.preview import design_points


def uniform(low, high):
    return {"kind": "random", "distribution": "uniform", "min": low, "max": high}


def ishigami(x):
    return np.sin(x[:, 0]) + 7 * np.sin(x[:, 1]) ** 2 + 0.1 * x[:, 2] ** 4 * np.sin(x[:, 0])


def borehole(x):
    rw, r, tu, hu, tl, hl, length, kw = x.T
    return (
        2 * np.pi * tu * (hu - hl) / (np.log(r / rw) * (1 + 2 * length * tu / (np.log(r / rw) * rw**2 * kw) + tu / tl))
    )


ISHIGAMI = {name: uniform(-np.pi, np.pi) for name in ("x1", "x2", "x3")}
BOREHOLE = {
    "rw": uniform(0.05, 0.15),
    "r": {"kind": "random", "distribution": "lognormal", "log_mean": 7.71, "log_std": 1.0056},
    "Tu": uniform(63070, 115600),
    "Hu": uniform(990, 1110),
    "Tl": uniform(63.1, 116),
    "Hl": uniform(700, 820),
    "L": uniform(1120, 1680),
    "Kw": uniform(9855, 12045),
}


def points(inputs, count, sampling="lhs", seed=1):
    blocks = [
        design_points({"inputs": inputs}, min(count, 100_000), sampling, seed + block, analyses.Context())
        for block in range(-(-count // 100_000))
    ]
    return np.vstack([np.column_stack(list(block.values())) for block in blocks])


def timed(action, *arguments, **keywords):
    start = time.process_time()
    outcome = action(*arguments, **keywords)
    return time.process_time() - start, outcome


def error(true, predicted):
    return np.mean((true - np.ravel(predicted)) ** 2) / true.var()


def show(work, ours, theirs, *errors):
    accuracy = f"  error {errors[0]:.1e} against {errors[1]:.1e}" if errors else ""
    print(f"{work:34} {ours:7.2f} s against {theirs:7.2f} s  {theirs / ours:6.1f} times faster{accuracy}", flush=True)


def openturns_pce(inputs, x, y):
    """LARS with the corrected leave-one-out error; the degree rises until three in a row bring nothing."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    marginals = [
        ot.Uniform(spec["min"], spec["max"]) if "min" in spec else ot.LogNormal(spec["log_mean"], spec["log_std"])
        for spec in inputs.values()
    ]
    families = [ot.LegendreFactory() if "min" in spec else ot.HermiteFactory() for spec in inputs.values()]
    law, best, least = ot.JointDistribution(marginals), None, np.inf
    for q_norm in (0.5, 0.75, 1.0):
        order, record, misses = ot.HyperbolicAnisotropicEnumerateFunction(len(inputs), q_norm), np.inf, 0
        basis = ot.OrthogonalProductPolynomialFactory(families, order)
        for degree in range(1, 21):
            if misses == 3 or (size := order.getBasisSizeFromTotalDegree(degree)) > 6000:
                break
            selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
            algorithm = ot.FunctionalChaosAlgorithm(
                x, y[:, None], law, ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(selection)
            )
            algorithm.run()
            score = min(algorithm.getResult().getErrorHistory())
            record, misses = min(record, score), 0 if score < 0.9 * record else misses + 1
            if score < least:
                best, least = algorithm.getResult().getMetaModel(), score
    return best


def pce():
    import openturns as ot

    for name, inputs, model in (("Ishigami", ISHIGAMI, ishigami), ("borehole", BOREHOLE, borehole)):
        fresh, measured = points(inputs, 10**6, "random", 9), []
        some, true = fresh[:50_000], model(fresh[:50_000])
        for seed in (1, 2, 3):
            x = points(inputs, 200, seed=seed)
            ours, surrogate = timed(analyses.fit_surrogate, inputs, x, model(x), "pce")
            theirs, peer = timed(openturns_pce, inputs, x, model(x))
            measured.append([ours, theirs, error(true, surrogate.predict(some)), error(true, peer(some))])
        show(f"PCE fit, {name}, median of 3", *np.median(measured, axis=0))
        show(f"PCE at 1e6 points, {name}", timed(surrogate.predict, fresh)[0], timed(peer, ot.Sample(fresh))[0])


def kriging():
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern

    x, fresh = points(BOREHOLE, 500), points(BOREHOLE, 10**5, "random", 2)
    centre, spread = x.mean(axis=0), x.std(axis=0)
    kernel = ConstantKernel(1.0, (1e-3, 1e8)) * Matern(np.ones(8), (1e-2, 1e3), nu=2.5)
    ours, surrogate = timed(analyses.fit_surrogate, BOREHOLE, x, borehole(x), "kriging")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs, peer = timed(GaussianProcessRegressor(kernel, normalize_y=True).fit, (x - centre) / spread, borehole(x))
        their_time, (their_values, _) = timed(peer.predict, (fresh - centre) / spread, return_std=True)
    our_time, (our_values, _) = timed(surrogate.predict, fresh, return_std=True)
    show("Kriging fit, borehole", ours, theirs, *(error(borehole(fresh), v) for v in (our_values, their_values)))
    show("Kriging mean and variance at 1e5", our_time, their_time)


def scale():
    x, many = points(BOREHOLE, 100), np.tile(points(BOREHOLE, 10**5, "random"), (100, 1))
    for method in ("pce", "kriging"):
        surrogate = analyses.fit_surrogate(BOREHOLE, x, borehole(x), method)
        tracemalloc.start()
        seconds, values = timed(surrogate.predict, many)
        beyond = (tracemalloc.get_traced_memory()[1] - values.nbytes) / 2**20
        tracemalloc.stop()
        print(f"{method} at 1e7 points: {seconds:.1f} s, {beyond:.0f} MB beyond input and output", flush=True)
    x = points(BOREHOLE, 20_000)
    seconds, surrogate = timed(analyses.fit_surrogate, BOREHOLE, x, borehole(x), "auto")
    missed = error(borehole(many[: 10**5]), surrogate.predict(many[: 10**5]))
    print(f"auto on 20,000 runs: {seconds:.0f} s, {surrogate.method}, error {missed:.1e}")


if __name__ == "__main__":
    analyses.fit_surrogate(ISHIGAMI, x := points(ISHIGAMI, 20), ishigami(x))  # imports are not timed
    for part in (pce, kriging, scale):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
