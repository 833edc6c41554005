"""Fitting from Python, to runs as they really come."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest

import analyses
from analyses import StudyError, fit_surrogate
from analyses.preview import design_points
from analyses.surrogates.options import METHOD_OPTIONS
from tests.engine import ask, interval, normal

UNIFORM = {"kind": "random", "distribution": "uniform", "min": -1, "max": 1}
INPUTS = {"a": UNIFORM, "b": UNIFORM}
X, FRESH = np.random.default_rng(1).uniform(-1, 1, (2, 40, 2))
FRESH = 0.8 * FRESH
STORED = Path(__file__).parent / "format-1"


def smooth(x):
    return np.exp(x[:, 0]) + x[:, 0] * x[:, 1]


def error(surrogate, x=FRESH, true=None):
    true = smooth(FRESH) if true is None else true
    return np.mean((surrogate.predict(x) - true) ** 2) / true.var()


@pytest.mark.parametrize("method", METHOD_OPTIONS)
def test_each_method_fits_and_survives_its_file(method, tmp_path):
    surrogate = fit_surrogate(INPUTS, X, smooth(X), method)
    surrogate.save(tmp_path / "y.npz")
    loaded = analyses.load_surrogate(tmp_path / "y.npz")

    assert error(surrogate) < (5e-3 if method == "low_rank" else 1e-3)  # a sum, which products find slowly
    assert surrogate.method == method or method == "auto"
    assert np.array_equal(loaded.predict(FRESH, return_std=True), surrogate.predict(FRESH, return_std=True))
    assert loaded.to_bytes() == surrogate.to_bytes()


@pytest.mark.parametrize(
    ("method", "value"),
    [
        ("pce", 1.2298588),
        ("kriging", 1.2292066),
        ("low_rank", 1.2909108),
        ("svr", 1.2282943),
        ("neural_network", 1.2293041),
    ],
)
def test_files_of_format_1_predict_what_they_did_when_written(method, value):
    assert analyses.load_surrogate(STORED / f"{method}.npz").predict([0.3, -0.4]) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("method", ["pce", "kriging"])
def test_wild_units_twins_failures_and_idle_columns_change_nothing(method):
    def dressed(x):
        return np.column_stack([2e11 + 1e9 * x[:, 0], 1e-12 * x[:, 1], np.full(len(x), 7.0), x[:, 0] + x[:, 1]])

    x = np.vstack([X, X[:5], X[5:10] + 1e-9, [[0.1, 0.1]]])
    y = np.append(1e-150 * smooth(x[:-1]), np.nan)
    surrogate = fit_surrogate(dict.fromkeys("abcd", interval(0, 1)), dressed(x), y, method)

    assert surrogate.runs == 40
    assert np.mean((1e150 * surrogate.predict(dressed(FRESH)) - smooth(FRESH)) ** 2) < 1e-4
    assert not surrogate.outside(dressed(FRESH)).any()
    assert surrogate.outside(dressed(FRESH) + [0, 0, 0, 0.3]).all()  # noqa: RUF005 (within each range, off the plane)


def test_noise_is_found_and_not_followed():
    rng = np.random.default_rng(2)
    x = rng.uniform(-1, 1, (150, 2))
    surrogate = fit_surrogate(INPUTS, x, smooth(x) + 0.1 * rng.standard_normal(150))
    assert error(surrogate) < 0.005
    assert surrogate.loo_error * smooth(x).var() == pytest.approx(0.01, rel=0.3)


@pytest.mark.parametrize("method", METHOD_OPTIONS)
def test_a_constant_output_has_no_error(method):
    surrogate = fit_surrogate(INPUTS, X[:12], np.full(12, 4.5), method)
    assert surrogate.predict(FRESH) == pytest.approx(4.5, abs=1e-9)
    assert surrogate.loo_error == pytest.approx(0, abs=1e-20)


@pytest.mark.parametrize("method", METHOD_OPTIONS)
def test_three_runs_give_a_surrogate_that_owns_up(method):
    question = {"kind": "surrogate", "output": "y", "budget": 3, "method": method}
    result = ask(INPUTS, "y = exp(a) * b", **question)
    assert "there are too few runs to judge the surrogate" in result.caveats


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kernel": "linear"}, "separable"),
        ({"lengths": [1]}, "one length for each of a, b"),
        ({"method": "pce", "solver": "ols", "degree": 12}, "fewer than the 40 runs"),
        ({"method": "pce", "kernel": "gaussian"}, "no such option"),
        ({"kernal": "gaussian"}, 'Did you mean "kernel"'),
    ],
)
def test_settings_that_cannot_work_are_refused(arguments, message):
    with pytest.raises(StudyError, match=message):
        fit_surrogate(INPUTS, X, smooth(X), **arguments)


@pytest.mark.parametrize("damage", ["truncated", "other zip", "array lost", "newer"])
def test_a_damaged_file_is_refused(damage):
    content, buffer = (STORED / "kriging.npz").read_bytes(), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(buffer, "w") as target:
        for name in {"other zip": [], "array lost": source.namelist()[:-3]}.get(damage, source.namelist()):
            data = source.read(name)
            target.writestr(name, data.replace(b'"format": 1', b'"format": 3') if damage == "newer" else data)
    with pytest.raises(StudyError, match="newer release" if damage == "newer" else "damaged"):
        analyses.load_surrogate(content[:500] if damage == "truncated" else buffer.getvalue())


@pytest.mark.parametrize("sampling", ["lhs", "sobol", "halton"])
def test_a_design_fills_each_input_evenly(sampling):
    inputs = {"u": UNIFORM, "k": interval(-1, 1), "n": normal()}
    columns = design_points({"inputs": inputs}, 64, sampling, 1, analyses.Context())
    for name in "uk":
        assert np.histogram(columns[name], 4, (-1, 1))[0] == pytest.approx([16] * 4, abs=2)


@pytest.mark.parametrize("seed", [1, 3, 7])
def test_noise_that_only_shows_among_many_runs_does_not_collapse_the_lengths(seed):
    rng = np.random.default_rng(seed)
    x, fresh = rng.uniform(-1, 1, (2, 500, 12))

    def clean(x):
        return np.sin(2 * x[:, 0] + x[:, 1]) + x[:, 2] * x[:, 3] + np.cos(x[:, 4] + x[:, 5] + x[:, 6])

    inputs = {f"x{at}": UNIFORM for at in range(12)}
    y = clean(x) + 0.2 * rng.standard_normal(500)
    surrogate = fit_surrogate(inputs, x, y, method="kriging", kernel="gaussian")

    assert np.std(surrogate.predict(fresh) - clean(fresh)) < 0.17  # less than the noise, which an interpolant exceeds
