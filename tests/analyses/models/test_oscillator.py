import numpy as np
import pytest
from scipy import integrate, optimize, signal, stats

import analyses
from analyses.context import Context
from analyses.runner import prepare

MOTION = {"arias": 1.2, "strong_duration": 6, "t_mid": 5, "f_mid": 3, "f_slope": -0.25, "filter_damping": 0.3}
LINEAR = {"omega": 15, "zeta": 0.05}


def white(duration, count):
    law = {"distribution": "normal", "mean": 0, "std": 1}
    return {"kind": "random_field", **law, "correlation": "white", "grid": {"x": [0, duration, count]}}


def run(settings, duration, **columns):
    inputs = {
        name: white(duration, values.shape[1]) if values.ndim == 2 else {"kind": "constant", "value": 1}
        for name, values in columns.items()
    }
    study = analyses.load_study({"inputs": inputs, "model": {"builtin": "oscillator", "settings": settings}})
    return prepare(study, Context())[1].black_box.run(columns)


@pytest.mark.parametrize("runs", [1, 3, 250])
def test_a_linear_oscillator_is_stepped_exactly_in_batches_of_any_size(runs):
    rng, time = np.random.default_rng(1), np.linspace(0, 4, 81)
    x, omega, zeta = rng.normal(size=(runs, 81)), rng.uniform(1, 200, runs), rng.uniform(0, 0.1, runs)
    zeta[1:3] = [1, 4][: runs - 1]

    found = run({}, 4, excitation=x, omega_squared=omega**2, zeta=zeta)

    for at in range(min(runs, 4)):
        system = ([[0, 1], [-(omega[at] ** 2), -2 * zeta[at] * omega[at]]], [[0], [-1]], np.eye(2), [[0], [0]])
        for name, true in zip(("displacement", "velocity"), signal.lsim(system, x[at], time)[1].T, strict=True):
            assert found[name][at] == pytest.approx(true, abs=1e-10 * np.abs(true).max())
            assert found[f"peak_{name}"][at] == pytest.approx(np.abs(true).max())
    assert found["pga"] == pytest.approx(np.abs(x).max(axis=1))


@pytest.mark.parametrize(
    "law",
    [
        {"omega": 6, "rho": 0.1, "gamma": 1, "alpha": 1500, "beta": 1000, "n": 2},
        {"omega": 40, "rho": 0, "gamma": 1.2, "alpha": 50, "beta": -10, "n": 1},
        {"omega": 6, "rho": 0.05, "gamma": 1, "alpha": 3000, "beta": 0, "n": 1},  # z is stiff
    ],
)
@pytest.mark.parametrize("runs", [1, 20])
def test_bouc_wen_agrees_with_an_adaptive_solver(law, runs):
    time, (omega, rho, gamma, alpha, beta, n) = np.linspace(0, 2, 101), law.values()
    x = 2 * np.sin(7 * time) - 0.5

    def rates(t, state):
        y, v, z = state
        force = np.interp(t, time, x) + 0.04 * omega * v + omega**2 * (rho * y + (1 - rho) * z)
        return v, -force, gamma * v - alpha * abs(v) * abs(z) ** (n - 1) * z - beta * v * abs(z) ** n

    true = integrate.solve_ivp(rates, (0, 2), [0, 0, 0], "LSODA", time, rtol=1e-8, atol=1e-12).y[0]
    found = run({"zeta": 0.02, **law}, 2, excitation=np.outer(np.linspace(1, 0.1, runs), x))["displacement"][0]

    assert found == pytest.approx(true, abs=1e-3 * np.abs(true).max())


def test_a_run_that_grows_without_bound_fails_alone():
    found = run({**LINEAR, "rho": 0, "n": 3}, 3, excitation=np.full((2, 151), 50.0), alpha=np.array([-1e4, 5]))

    assert np.isnan(found["peak_displacement"]).tolist() == [True, False]


def test_the_ground_motion_follows_its_equations_with_one_filter_or_many():
    time, noise = np.linspace(0, 15, 376), np.random.default_rng(2).normal(size=(2, 376))
    shape = optimize.brentq(
        lambda a: np.diff(stats.gamma.ppf([0.05, 0.95], a))[0] / stats.gamma.ppf(0.45, a) - 1.2, 1, 99
    )
    squared = 2 * 9.81 / np.pi * 1.2 * stats.gamma.pdf(time, shape, scale=5 / stats.gamma.ppf(0.45, shape))
    omega, age = 2 * np.pi * np.maximum(3 - 0.4 * (time - 5), 0.3), np.maximum(time[:, None] - time, 0)
    h = omega * np.exp(-0.3 * omega * age) * np.sin(omega * np.sqrt(0.91) * age)
    a = np.append(0, np.sqrt(squared[1:]) * (h[1:] @ noise[0]) / np.linalg.norm(h[1:], axis=1))
    true = signal.lsim(([1, 0, 0], [1, 0.4 * np.pi, (0.2 * np.pi) ** 2]), a, time)[1]
    settings = LINEAR | MOTION | {"f_slope": -0.4}

    for varied in ({}, {"f_mid": np.array([3, 4.0]), "strong_duration": np.array([6, 3.0])}):
        assert run(settings, 15, noise=noise, **varied)["ground_acceleration"][0] == pytest.approx(true, abs=1e-6)
    assert run(settings | {"corner_frequency": 0}, 15, noise=noise)["ground_acceleration"][0] == pytest.approx(
        a, abs=1e-6
    )


def test_a_drawn_duration_that_no_envelope_has_is_a_failed_run():
    found = run(LINEAR | MOTION, 15, noise=np.ones((2, 151)), strong_duration=np.array([24.0, 25]))

    assert np.isnan(found["peak_displacement"]).tolist() == [False, True]


@pytest.mark.parametrize(
    ("fields", "settings", "words"),
    [
        (["noise", "excitation"], LINEAR, "one random field"),
        (["excitation"], {"zeta": 0.1}, "settings.omega: .* one of omega and omega_squared"),
        (["excitation"], LINEAR | {"omega_squared": 4}, "one of omega and omega_squared"),
        (["excitation"], {"omega": 3}, "needs zeta"),
        (["excitation"], LINEAR | {"arias": 1}, "settings.arias: .* needs noise"),
        (["noise"], LINEAR, "needs arias"),
        (["noise"], LINEAR | MOTION | {"strong_duration": 25}, "under 24.63 s"),
        (["noise"], LINEAR | MOTION | {"f_mid": 5}, "cannot hold 5 Hz"),
    ],
)
def test_what_cannot_run_is_refused(fields, settings, words):
    model = {"builtin": "oscillator", "settings": settings}

    with pytest.raises(analyses.StudyError, match=words):
        analyses.load_study({"inputs": dict.fromkeys(fields, white(15, 151)), "model": model})


@pytest.mark.parametrize(
    ("noise", "said"),
    [
        ({}, None),
        ({"std": 3}, "white and normal"),
        ({"correlation": "exponential", "length_x": 1}, "white and normal"),
        ({"grid": {"x": [0, 5, 101]}}, "hold only 45%"),
        ({"grid": {"x": [100, 115, 301]}}, "hold only 0%"),
    ],
)
def test_noise_that_cannot_make_the_stated_motion_is_warned_of(noise, said):
    study = {
        "inputs": {"noise": white(15, 301) | noise},
        "model": {"builtin": "oscillator", "settings": LINEAR | MOTION},
        "analyses": {"q": {"kind": "propagation", "output": "pga", "options": {"samples": 64}}},
    }
    warnings = [text for text in analyses.run(study)["analyses"]["q"]["warnings"] if "ground motion" in text]
    assert [said in text for text in warnings] == [True] * bool(said)
