"""The topology of a plate. Its estimates are checked against plain sampling of every modulus."""

import numpy as np
import pytest

import analyses
from analyses.context import Context
from analyses.design.optimization.densities import DensitySearch, Loads
from analyses.design.prediction_error import PredictionError
from analyses.job import Job
from analyses.models.builtin.topology import Loaded, Plate, load_terms
from analyses.numerics.moving_asymptotes import MovingAsymptotes
from analyses.runner import prepare

UNIFORM = {"kind": "random", "distribution": "uniform"}
RANDOM = {"force_x": UNIFORM | {"min": -1, "max": 1}, "force_y": UNIFORM | {"min": 0, "max": 2}}
FIXED = {"force_y": {"kind": "constant", "value": 1}}


def study(inputs=RANDOM, settings=None, **keys):
    model = {"builtin": "topology", "settings": {"elements": [16, 8], "volume_fraction": 0.4} | (settings or {})}
    return {
        "inputs": inputs,
        "model": model,
        "analyses": {"a": {"kind": "optimization", "output": "compliance"} | keys},
    }


def answer(*arguments, **keys):
    return analyses.run(study(*arguments, **keys))["analyses"]["a"]


def test_moving_asymptotes_solve_the_cantilever_of_their_paper():
    x, optimiser, loads = np.full(5, 5.0), MovingAsymptotes(1, 10), np.array([61, 37, 19, 7, 1])
    for _ in range(40):
        x = optimiser.step(x, np.full(5, 0.0624), loads @ x**-3 - 1, -3 * loads / x**4)
    assert x == pytest.approx(loads**0.25 * np.sum(loads**0.25) ** (1 / 3), rel=1e-3)  # by Lagrange's multiplier


@pytest.mark.parametrize("inputs", [RANDOM, FIXED], ids=["random", "fixed"])
def test_the_estimates_are_those_of_plain_sampling(inputs):
    result, rng, count = answer(inputs, {"modulus_cov": 0.3}, weights=[0]), np.random.default_rng(1), 3000
    density, plate = np.ravel(result["design"]["density"]), Plate((16, 8), 0.3)
    moduli = rng.lognormal(0, np.sqrt(np.log(1.09)), (count, 128))
    factors = np.array([Loaded(plate, density**3 * one).factors for one in moduli])
    grid = np.meshgrid(*[(np.arange(40) + 0.5) / 20] * 2)
    forces = (grid[0].ravel() - 1, grid[1].ravel()) if inputs is RANDOM else (np.zeros(1), np.ones(1))
    compliance = factors @ load_terms(*forces)
    assert result["front"][0]["mean"][0] == pytest.approx(compliance.mean(), rel=0.005)
    assert result["front"][0]["std"][0] == pytest.approx(compliance.std(), rel=0.05 if inputs is FIXED else 0.01)
    assert density.mean() == pytest.approx(0.4, abs=1e-3)


def test_the_slopes_are_those_of_finite_differences():
    inputs, model = prepare(analyses.load_study(study(settings={"modulus_cov": 0.8})), Context())
    job, settings = Job("a", inputs, model, Context(), 0), model.spec.builtin_settings
    search = DensitySearch(job, settings, Loads(job, settings), PredictionError(kind="multiplicative", size=0.3))
    x, step = np.random.default_rng(0).uniform(0.2, 1, (2, 128))
    up, down = (search.moments(x * np.exp(size * step))[0] for size in (1e-5, -1e-5))
    assert (up - down) / 2e-5 == pytest.approx(search.moments(x)[1] @ step, rel=1e-6)


def test_a_design_in_the_settings_gives_its_objective_again():
    result = answer(settings={"modulus_cov": 0})
    settings = {"modulus_cov": 0, "density": result["design"]["density"]}
    assert answer(settings=settings, kind="propagation")["mean"] == pytest.approx(result["objective"], rel=0.003)
    assert result["objective"][1] < result["history"][0]["objective"] / 3
    assert result["converged"]
    assert min(settings["density"][-1]) > max(settings["density"][0][0], settings["density"][0][-1])  # a tie below


def test_the_worst_load_decides():
    either_way = {"force_x": {"kind": "interval", "bounds": [-1, 1]}}
    robust = answer(either_way, {"modulus_cov": 0})
    nominal = {"modulus_cov": 0, "density": answer(FIXED, {"modulus_cov": 0})["design"]["density"]}
    assert robust["objective"][1] < 0.95 * answer(either_way, nominal, kind="propagation")["range"][1]
    assert robust["objective"][0] < robust["objective"][1]


def test_a_front_trades_the_mean_against_the_scatter():
    skewed = {"force_x": {"kind": "random", "distribution": "normal", "mean": 0, "std": 0.5}}
    result = answer(skewed, {"modulus_cov": 0}, weights=[1, 0.5, 0])
    means, stds = ([point[key][1] for point in result["front"]] for key in ("mean", "std"))
    assert means[0] > means[1] > means[2] == result["utopia"]["mean"]
    assert result["utopia"]["std"] == stds[0] < stds[1] < stds[2]
    assert result["design"] == result["front"][result["closest"]]["design"]
    assert not result["warnings"]
    assert "it is softer than the start" in answer(skewed, {"modulus_cov": 0}, statistic="std")["caveats"]


def test_a_budget_holds_over_all_levels():
    result = answer({"force_x": {"kind": "fuzzy", "shape": [-1, 0, 1]}}, budget=40, levels=[0, 1])
    assert (result["model_runs"], result["converged"]) == (40, False)


@pytest.mark.parametrize(
    ("document", "key"),
    [
        (study(goal="maximize"), "a.goal"),
        (study(method="spsa"), "a.method"),
        (study(output="force_x"), "a.output"),
        (study(statistic="quantile", probability=0.9), "a.statistic"),
        (study(constraints=[{"output": "compliance", "max": 1}]), "a.constraints"),
        (study(budget=5), "a.budget"),
        (study(FIXED, {"modulus_cov": 0}, statistic="std"), "a.statistic"),
        (study({"force_y": {"kind": "constant", "value": 0}}), "a.output"),
        (study({"force_x": {"kind": "evidence", "intervals": [[0, 1], [1, 2]]}}), "inputs.force_x"),
        (study() | {"dependence": [{"inputs": list(RANDOM), "copula": "unknown"}]}, "dependence"),
        (study(method="moving_asymptotes") | {"model": {"formula": "compliance = force_x"}}, "a.method"),
    ],
)
def test_what_it_cannot_do_is_refused(document, key):
    with pytest.raises(analyses.StudyError, match=f"{key}: "):
        analyses.run(document)
