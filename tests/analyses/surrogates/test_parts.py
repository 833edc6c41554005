"""The numerical parts, each against an independent computation."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.linear_model import lars_path, orthogonal_mp

import analyses
from analyses.inputs.families import FAMILIES
from analyses.surrogates.base import Scaling, Training
from analyses.surrogates.kernels import Kernel
from analyses.surrogates.paths import follow
from analyses.surrogates.pce import Chaos
from analyses.surrogates.polynomials import Polynomials, hyperbolic
from analyses.surrogates.process import Conditioning
from tests.engine import normal

RNG = np.random.default_rng(1)
X = RNG.standard_normal((30, 3))
Y = np.sin(X[:, 0]) + X[:, 1] * X[:, 2]
TRAINING = Training(X, Y, [None] * 3, 0, False)


@pytest.mark.parametrize("by_scores", [False, True])
@pytest.mark.parametrize("family", ["uniform", "normal", "gumbel", "weibull", "beta"])
def test_polynomials_are_orthonormal_under_their_law(family, by_scores):
    law, z = FAMILIES[family].member({"mean": 0.4, "std": 0.1}), np.linspace(-8.5, 8.5, 2001)
    x, weights = law.value(z)[:, None], np.exp(-(z**2) / 2)
    values = Polynomials.of(Training(x, z, [law], 0, False), 5, by_scores=by_scores).table(x, 5)[0]
    assert (values * weights / weights.sum()) @ values.T == pytest.approx(np.eye(6), abs=1e-4)


@pytest.mark.parametrize("q_norm", [0.5, 0.75, 1])
def test_the_hyperbolic_set_is_the_filtered_full_one(q_norm):
    terms = hyperbolic(4, 6, q_norm)
    grown = [tuple(np.bincount(i, d, 4).astype(int)) for i, d in zip(terms.inputs, terms.degrees, strict=True)]
    filtered = [
        degrees for degrees in product(range(7), repeat=4) if sum(np.power(degrees, q_norm)) <= 6**q_norm + 1e-9
    ]
    assert sorted(grown) == filtered


@pytest.mark.parametrize("solver", ["lars", "omp"])
def test_terms_enter_in_the_order_of_scikit_learn(solver):
    columns = RNG.standard_normal((80, 40)) + RNG.standard_normal((80, 1))
    y = columns[:, :8] @ np.arange(1.0, 9) + RNG.standard_normal(80)
    scaled = (columns - columns.mean(axis=0)) / (columns.std(axis=0) * 80**0.5)
    if solver == "lars":
        expected = lars_path(scaled, y - y.mean(), max_iter=10)[1]
    else:
        expected = np.argsort(
            -np.count_nonzero(orthogonal_mp(scaled, y - y.mean(), n_nonzero_coefs=10, return_path=True), axis=1)
        )
    assert (follow(np.vstack([np.ones(80), columns.T]), y, solver).order[1:11] - 1).tolist() == list(expected[:10])


@pytest.mark.parametrize("fit", ["likelihood", "cross_validation"])
@pytest.mark.parametrize("combine", ["ellipsoidal", "separable", "additive"])
@pytest.mark.parametrize("kernel", ["matern52", "matern32", "gaussian", "exponential"])
def test_the_gradient_of_the_merit_is_right(kernel, combine, fit):
    trend = Chaos(Polynomials.of(TRAINING, 1), hyperbolic(3, 1, 1.0), np.zeros(4))
    conditioning = Conditioning(TRAINING, Scaling.of(TRAINING), Kernel(kernel, combine), trend)
    settings = np.log([1.3, 0.8, 2.1, 0.01])
    expected = approx_fprime(settings, lambda s: conditioning.merit(s, fit)[0], 1e-6)
    assert conditioning.merit(settings, fit)[1] == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_kriging_with_a_known_mean_agrees_with_scikit_learn():
    lengths, fresh = [1.0, 2.0, 1.5], RNG.standard_normal((20, 3))
    ours = analyses.fit_surrogate(dict.fromkeys("abc", normal()), X, Y, trend=0, lengths=lengths)
    mean, std = ours.predict(fresh, return_std=True)
    peer = GaussianProcessRegressor(Matern(lengths, nu=2.5), optimizer=None).fit(X, Y)
    expected_mean, unit_std = peer.predict(fresh, return_std=True)
    assert mean == pytest.approx(expected_mean, abs=1e-6)
    assert std == pytest.approx(unit_std * np.sqrt(Y @ peer.alpha_ / 30), rel=1e-5)


def test_the_variance_around_a_fitted_trend_is_that_of_the_bordered_system():
    fresh = RNG.standard_normal((5, 3)) * 2
    ours = analyses.fit_surrogate(dict.fromkeys("abc", normal()), X, Y, trend="linear", lengths=[1, 1, 1])
    kernel, f = Matern(1.0, nu=2.5), np.column_stack([np.ones(30), X])
    system = np.block([[kernel(X), f], [f.T, np.zeros((4, 4))]])
    right = np.vstack([kernel(X, fresh), np.ones(5), fresh.T])
    variance = Y @ np.linalg.solve(system, np.append(Y, np.zeros(4)))[:30] / 26
    expected = variance * (1 - np.sum(right * np.linalg.solve(system, right), axis=0))
    assert ours.predict(fresh, return_std=True)[1] ** 2 == pytest.approx(expected, rel=1e-5)
