"""The built-in models against published figures and plainer solutions, and how they join a study."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import analyses
from analyses.models.builtin import BUILTINS
from analyses.models.builtin.binding import builtin_model
from analyses.models.builtin.half_car import Cars, CarSettings
from analyses.models.builtin.topology import Loaded, Plate
from analyses.models.spec import ModelSpec

MASS = {"kind": "random", "distribution": "lognormal", "mean": 17500, "cov": 0.1}


def outputs(name, settings=None, **columns):
    model = builtin_model(ModelSpec(builtin=name, settings=settings), dict.fromkeys(columns), (), {})
    return model.black_box.run(columns)


def answer(question, inputs=None, **model):
    study = {"inputs": inputs or {"m_s": MASS}, "model": {"builtin": "tuned_mass_damper"} | model}
    return analyses.run(study | {"analyses": {"a": question}})["analyses"]["a"]


def test_the_damper_has_the_peak_that_a_coarse_grid_misses():
    found = outputs("tuned_mass_damper", m_s=15000, k_s=3.3e6, zeta_s=0.025, m_d=87.5, k_d=14000, c_d=150)
    assert found["amplification"] == pytest.approx([17.3484], abs=5e-5)


@pytest.mark.parametrize("scatter", [0.3, 1.5])
def test_the_damper_finds_the_highest_point_of_the_frequency_response(scatter):
    m, k, zeta, c = np.array([[0.02], [0.02], [0.03], [0.004]]) * np.random.default_rng(0).lognormal(
        0, scatter, (4, 300)
    )
    omega = np.geomspace(1e-3, 30, 8000)[:, None]
    for _ in range(2):  # the second grid lies around the top of the first
        link = k + 1j * omega * c
        response = np.abs(1 / (1 - omega**2 + 2j * zeta * omega + link - link**2 / (link - m * omega**2)))
        top = np.broadcast_to(omega, response.shape)[response.argmax(axis=0), np.arange(300)]
        omega = top * np.linspace(0.997, 1.003, 1001)[:, None]
    found = outputs("tuned_mass_damper", m_s=1, k_s=1, zeta_s=zeta, m_d=m, k_d=k, c_d=c)
    assert found["amplification"] == pytest.approx(response.max(axis=0), rel=1e-4)


def test_a_loose_damper_leaves_the_structure_alone():
    found = outputs("tuned_mass_damper", k_d=0, c_d=0, zeta_s=np.array([0.05, 0.9, 0]))["amplification"]
    assert found == pytest.approx([1 / (0.1 * np.sqrt(1 - 0.05**2)), 1, np.inf])


def test_the_linear_car_has_the_published_frequencies():
    settings = CarSettings(gravity=0, damper_front=0, damper_rear=0, tyre_damping_front=0, tyre_damping_rear=0)
    cars = Cars(settings, {name: np.array([getattr(settings, name)], float) for name in settings.parameters()})
    hertz = np.sort(cars.eigenvalues()[0].imag)[4:] / (2 * np.pi)
    assert hertz == pytest.approx([1.011, 1.636, 11.633, 11.642], abs=2e-3)  # Medina (2014), §3.4.1.3


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [0.823, 154.5, 157.5]),
        pytest.param(
            {"suspension": "skyhook", "damper_front": 1651, "damper_rear": 1512}
            | {"wheel_damper_front": 186, "wheel_damper_rear": 197},
            [0.712, 114.8, 99.4],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_median_car_agrees_with_another_implementation(settings, expected):
    assert np.ravel(list(outputs("half_car", settings, body_mass=580).values())) == pytest.approx(expected, rel=0.005)


def test_the_car_follows_its_equations_as_they_are_published():
    length, speed, g, arms = 20, 12, 9.81, np.array([0.7, -1.3]) * 1.25
    waves = 2 * np.pi / length * np.arange(1, 21)
    sizes = np.sqrt(2 * 6.4e-5 * (2 * np.pi * waves) ** -1.5 * waves[0])
    phases = 2 * np.pi * np.random.default_rng(1).random(20)

    def road(t):
        angles = np.outer(speed * t - np.array([0, 2.5]), waves) + phases
        return np.sin(angles) @ sizes, np.cos(angles) @ (speed * waves * sizes)

    def motion(t, state):
        (y, pitch, *wheels), (dy, dpitch, *dwheels), (u, du) = state[:4], state[4:], road(t)
        stroke, rate = y + arms * pitch - wheels, dy + arms * dpitch - dwheels
        dampers = 600 * rate - 240 * np.abs(rate)
        struts = 23500 * stroke + 435000 * stroke**3 + dampers
        tyres = 190000 * (wheels - u) + 20 * (dwheels - du)
        return np.r_[state[4:], g - struts.sum() / 580, -struts @ arms / 1100, g + (struts - tyres) / 40, dampers]

    loads = 580 * g * np.array([0.65, 0.35])
    wheels = road(0)[0] + (loads + 40 * g) / 190000
    body = wheels + [brentq(lambda s, load=load: 23500 * s + 435000 * s**3 - load, 0, 1) for load in loads]
    start = np.r_[np.linalg.solve(np.c_[[1, 1], arms], body), wheels, np.zeros(4)]
    times = np.linspace(4, 4 + length / speed, 1000)
    path = solve_ivp(lambda t, y: motion(t, y)[:8], (0, times[-1]), start, t_eval=times, rtol=1e-6, atol=1e-8)
    rms = np.sqrt(np.mean([motion(t, y)[[4, 8, 9]] ** 2 for t, y in zip(times, path.y.T, strict=True)], axis=0))
    found = outputs("half_car", {"road_length": length, "cutoff": 1, "eccentricity": 0.3}, speed=speed)
    assert np.ravel(list(found.values())) == pytest.approx(rms, rel=0.01)


def test_a_car_drives_alike_in_any_batch_and_fails_alone():
    speeds, wheels = np.array([30, 10, -1, 1e-6, 20, np.nan]), np.array([40, 40, 40, 40, 1, 40])
    together = outputs("half_car", {"road_length": 20}, speed=speeds, wheel_mass_rear=wheels)["force_rear"]
    alone = outputs("half_car", {"road_length": 20}, speed=30)["force_rear"]
    assert together[0] == pytest.approx(alone[0], rel=1e-10)
    assert list(np.isnan(together)) == [False, False, True, True, True, True]


def test_a_slender_plate_bends_like_a_beam():
    settings = {"elements": [120, 8], "volume_fraction": 1}
    assert outputs("topology", settings, force_y=1)["compliance"] == pytest.approx([120**3 / (4 * 8**3)], rel=0.03)


@pytest.mark.parametrize("elements", [(6, 3), (2, 5)])
def test_the_slopes_of_a_plate_are_those_of_finite_differences(elements):
    rng, plate = np.random.default_rng(0), Plate(elements, 0.3)
    stiffness, step, *weights = rng.uniform(0.1, 1, (5, np.prod(elements)))
    here, up, down = (Loaded(plate, stiffness * np.exp(size * step)) for size in (0, 1e-5, -1e-5))
    assert (up.factors - down.factors) / 2e-5 == pytest.approx(-here.shares @ step, rel=1e-5)
    slope = here.slope_of_shares(np.array(weights))
    assert np.sum(weights * (up.shares - down.shares)) / 2e-5 == pytest.approx(slope @ step, rel=1e-5)


def test_a_parameter_comes_from_an_input_then_from_the_settings():
    expected = outputs("tuned_mass_damper", m_s=15000, k_d=13000, c_d=250)["amplification"]
    assert outputs("tuned_mass_damper", {"m_s": 1, "k_d": 13000}, m_s=15000)["amplification"] == expected


@pytest.mark.parametrize(
    "question",
    [
        {"kind": "propagation", "output": "margin"},
        {"kind": "reliability", "failure": "margin <= 0"},
        {"kind": "propagation", "output": "margin", "budget": 12},
        {"kind": "quantile", "output": "amplification", "probability": 0.9},
        {"kind": "sobol", "output": "amplification"},
        {"kind": "surrogate", "output": "amplification", "budget": 30, "method": "pce"},
    ],
    ids=lambda question: question["kind"],
)
def test_each_analysis_runs_a_built_in_model(question):
    limit = {"kind": "random", "distribution": "normal", "mean": 15, "std": 0.5}
    result = answer(question, {"m_s": MASS, "limit": limit}, derived="margin = limit - amplification")
    assert 0 < result["model_runs"] <= question.get("budget", np.inf)
    assert not result["failed_runs"]


def test_a_parameter_beyond_its_limits_is_never_safe():
    damping = {"kind": "random", "distribution": "uniform", "min": -100, "max": 900}
    result = answer({"kind": "reliability", "failure": "amplification > 1000"}, {"c_d": damping})
    assert result["pf"] == pytest.approx([0, 0.1], abs=0.01)


def test_other_units_and_undrawn_moduli_are_warned_of():
    spread = {"kind": "propagation", "output": "amplification"}
    assert not answer(spread, {"c_d": MASS | {"mean": 200, "unit": "N·s/m"}})["warnings"]
    assert "m_s in kg, but the input is in t" in answer(spread, {"m_s": MASS | {"unit": "t"}})["warnings"][0]
    plate = answer(spread | {"output": "compliance"}, {"force_x": MASS}, builtin="topology")
    assert "modulus_cov = 0" in plate["warnings"][0]


def test_a_skyhook_damper_on_a_passive_car_is_warned_of():
    inputs, settings = {"speed": {"kind": "constant", "value": 20}}, {"road_length": 5, "wheel_damper_rear": 1}
    result = answer({"kind": "propagation", "output": "acceleration"}, inputs, builtin="half_car", settings=settings)
    assert result["warnings"][0].startswith("wheel_damper_rear has no effect")


@pytest.mark.parametrize(
    ("inputs", "model", "words"),
    [
        (["m_s"], {"builtin": "tuned_damper"}, 'model.builtin.*"tuned_mass_damper"'),
        (["m_s"], {"builtin": "tuned_mass_damper", "formula": "y = 1"}, "model.builtin"),
        (["m_s"], {"formula": "y = 1", "settings": {"k_d": 1}}, "model.settings.*builtin"),
        (["m_s"], {"builtin": "tuned_mass_damper", "settings": {"kd": 1}}, 'model.settings.kd.*"k_d"'),
        (["m_s"], {"builtin": "tuned_mass_damper", "settings": {"m_d": 0}}, "model.settings.m_d"),
        (["m_s"], {"builtin": "tuned_mass_damper", "units": {"peak": "m"}}, "model.units.peak"),
        (["m_s", "amplification"], {"builtin": "tuned_mass_damper"}, "inputs.amplification"),
        (["x"], {"builtin": "tuned_mass_damper"}, "model.builtin.*m_s, k_s"),
        (["speed", "body_mas"], {"builtin": "half_car"}, 'inputs.body_mas.*"body_mass"'),
        (["speed", "road_length"], {"builtin": "half_car"}, "inputs.road_length.*settings"),
        (["speed", "wheel_damper_rear"], {"builtin": "half_car"}, "inputs.wheel_damper_rear.*no effect"),
        (["speed"], {"builtin": "half_car", "settings": {"road_length": 1e9}}, "model.settings.road_length"),
        (["force_x"], {"builtin": "topology", "settings": {"elements": [5, 2]}}, "model.settings.elements"),
        (["force_x"], {"builtin": "topology", "settings": {"elements": [4]}}, "model.settings.elements"),
        (["force_x"], {"builtin": "topology", "settings": {"density": [[1]]}}, "model.settings.density.*50 rows"),
    ],
)
def test_a_fault_names_its_key(inputs, model, words):
    with pytest.raises(analyses.StudyError, match=words):
        analyses.load_study({"inputs": dict.fromkeys(inputs, MASS), "model": model})


@pytest.mark.parametrize("builtin", BUILTINS.values(), ids=BUILTINS)
def test_every_setting_has_a_title_and_a_valid_default(builtin):
    assert all(field.title for field in builtin.settings.model_fields.values())
    assert builtin.settings(**builtin.settings().model_dump()) == builtin.settings()
