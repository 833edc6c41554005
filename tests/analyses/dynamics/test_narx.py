import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import analyses
from analyses.context import Context
from analyses.dynamics.runs import points
from analyses.dynamics.stand_in import can_stand_in, learn_histories
from analyses.job import Job
from analyses.ledger import Entry, Ledger
from analyses.runner import prepare
from tests.histories import OMEGA, STEP, UNIFORM, duffing, white

MOTION = {"arias": 1, "strong_duration": 2, "t_mid": 1.5, "f_mid": 3, "f_slope": 0, "filter_damping": 0.3}
YIELDING = {
    "inputs": {"omega": OMEGA, "alpha": {**UNIFORM, "min": 45, "max": 55}, "noise": white(4, 401)},
    "model": {"builtin": "oscillator", "settings": {"zeta": 0.02, "rho": 0.1, **MOTION}},
}
EXTERNAL = {
    "inputs": {"omega": OMEGA, "force": white(59 * STEP, 60, 5)},
    "model": {"external": True, "outputs": ["y"], "histories": {"excitation": ["force"]}},
}


def fit(study, model=None, context=None, **question):
    document = study | {"analyses": {"fit": {"kind": "surrogate", "output": "y", "budget": 20, **question}}}
    return analyses.read_result(analyses.run(document, model=model, seed=1, context=context)["analyses"]["fit"])


def job_of(study, function=None):
    return Job("", *prepare(analyses.load_study(study), Context(), function), Context(), seed=1)


def test_a_linear_oscillator_has_two_lags_even_if_its_load_starts_with_a_jump():
    study = {
        "inputs": {"omega": OMEGA, "excitation": white(3, 101)},
        "model": {"builtin": "oscillator", "settings": {"zeta": 0.05}},
    }

    result = fit(study, output="displacement", validate=20, method="pc_narx", options={"state": "displacement"})

    assert result.terms == ["displacement(t-1)", "displacement(t-2)", *(f"excitation(t{k})" for k in ("", -1, -2))]
    assert result.validation_error < 1e-8
    assert (result.model_runs, sum(result.histogram.counts)) == (20, pytest.approx(4000, abs=5))


def test_a_yielding_oscillator_is_predicted_through_its_velocity():
    result = fit(YIELDING, output="displacement", validate=20)
    direct = fit(YIELDING, output="displacement", validate=20, method="pc_narx", options={"state": "displacement"})

    assert (result.state, result.converged) == ("velocity", True)
    assert max(result.validation_error, result.peak_error) < 1e-3
    assert direct.validation_error > 30 * result.validation_error


def test_the_stand_in_gives_the_outputs_of_the_oscillator():
    job = job_of(YIELDING)

    stand_in = learn_histories(job, job.model.costly_outputs, 30)

    fresh = points(job, 50)
    true, found = job.model.black_box.run(fresh), stand_in.black_box().run(fresh)
    for name, values in true.items():
        assert found[name] == pytest.approx(values, abs=0.03 * np.abs(values).max())
    assert found["pga"] == pytest.approx(true["pga"])
    assert (job.log.model_runs, stand_in.validates, len(stand_in.columns["pga"])) == (30, True, 30)
    moved = stand_in.black_box({"displacement": 2}).run(fresh)["peak_displacement"]
    assert moved == pytest.approx(found["peak_displacement"] * (1 + 2 * stand_in.relative_error))
    assert not can_stand_in(job.model, ["pga"])


def test_the_stand_in_has_no_value_where_the_model_fails():
    def collapsing(omega, force):
        return np.where(omega[:, None] < 4.4, np.nan, duffing(omega, force))

    job = job_of(EXTERNAL, collapsing)
    fresh = points(job, 200)

    found = learn_histories(job, ["y"], 60).black_box().run(fresh)["y"]

    assert np.isnan(found[fresh["omega"] < 4.2, -1]).mean() > 0.7
    assert np.isfinite(found[fresh["omega"] > 5]).all()


def test_a_response_that_no_terms_describe_is_called_poor():
    def delayed(omega, force):
        return np.roll(force, 9, axis=1) * omega[:, None]

    result = fit(EXTERNAL, delayed, validate=10)

    assert result.validation_error > 0.5
    assert (result.converged, result.caveats[-1]) == (False, "the surrogate of y is poor")


def test_two_excitations_an_offset_and_idle_inputs():
    inputs = {f"idle{number}": OMEGA for number in range(6)} | {"wind": white(59 * STEP, 60)}
    model = EXTERNAL["model"] | {"histories": {"excitation": ["force", "wind"]}}

    def model_function(omega, force, wind):
        return 20 + duffing(omega, force + 3 * wind, hardening=0)

    result = fit({"inputs": EXTERNAL["inputs"] | inputs, "model": model}, model_function, budget=40, validate=10)

    assert {"1", "force(t-1)", "wind(t-1)"} <= set(result.terms)
    assert result.validation_error < 1e-6


def test_a_state_must_be_the_rate_of_the_output():
    def model_function(omega, force):
        return {"v": (v := duffing(omega, force)), "y": cumulative_trapezoid(v, dx=STEP, initial=0)}

    study = EXTERNAL | {"model": EXTERNAL["model"] | {"outputs": ["y", "v"]}}

    found = fit(study, model_function)
    assert (found.state, found.loo_error) == ("v", pytest.approx(0, abs=1e-9))
    with pytest.raises(analyses.StudyError, match="v is not the time integral of y"):
        fit(study, model_function, output="v", method="pc_narx", options={"state": "y"})


def test_a_simulator_returns_lists_and_its_earlier_runs_never_both_fit_and_validate():
    made = []

    def ask(asked):
        for point in asked:
            y = duffing(point["omega"], np.array([point["force"]]))[0]
            made.append(Entry(number=len(made), inputs=point, outputs={"y": y.tolist()}))
        return made[-len(asked) :]

    context = Context(ledger=lambda _: Ledger(list(made), ask))

    first, again = (fit(EXTERNAL, context=context, validate=5) for _ in range(2))

    assert first.validation_error < 1e-10
    assert (first.model_runs, again.model_runs, len(made), again.surrogates["y"].runs) == (20, 0, 25, 20)


@pytest.mark.parametrize(
    ("study", "question", "words"),
    [
        (YIELDING, {"output": "pga", "method": "pc_narx"}, "pga is none. Choose from: displacement, velocity"),
        (YIELDING, {"output": "ground_acceleration"}, "history of a response"),
        (YIELDING, {"output": "velocity", "effects_at": {"omega": [5]}}, "effects_at"),
        (EXTERNAL | {"inputs": {"omega": OMEGA}}, {}, '"force" is no random field'),
        (EXTERNAL | {"inputs": EXTERNAL["inputs"] | {"soil": white(1, 5)}}, {}, "soil is neither"),
        ({"inputs": {"x": OMEGA}, "model": {"formula": "y = x"}}, {"predict": {"table": "a"}}, "y is a number"),
    ],
)
def test_what_is_no_history_is_refused(study, question, words):
    with pytest.raises(analyses.StudyError, match=words):
        fit(study, **question)


def test_noise_in_the_output_does_not_bias_the_fit():
    def measured(omega, force):
        y = duffing(omega, force, hardening=0)
        return y + 0.05 * y.std(axis=1, keepdims=True) * np.random.default_rng(len(y)).normal(size=y.shape)

    result = fit(EXTERNAL, measured, validate=30, method="pc_narx", options={"lags": 2, "degree": 1})

    assert result.validation_error < 3 * 0.05**2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("load", [white(2, 51, 1e40), white(2, 51, 1e-40), white(2, 51, 1e-9) | {"mean": -0.5}])
def test_loads_of_any_size_and_peaks_that_hardly_differ(load):
    study = {"inputs": {"excitation": load}, "model": {"builtin": "oscillator", "settings": {"zeta": 0.05, "omega": 6}}}

    result = fit(study, output="displacement", budget=10, method="pc_narx", options={"degree": 9, "lags": 2})

    assert result.converged
    assert max(result.loo_error, result.loo_peak_error) < 1e-4
