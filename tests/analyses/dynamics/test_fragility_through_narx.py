"""Fragility curves of a time-history model with a budget, beside those counted on the model itself."""

import numpy as np
import pytest

import analyses
from tests.engine import interval
from tests.histories import OMEGA, STEP, answer, duffing, study, white

INPUTS = {"omega": OMEGA, "strength": {"kind": "design", "bounds": [2, 12]}, "force": white(59 * STEP, 60)}
MODEL = {"external": True, "outputs": ["y"], "histories": {"excitation": ["force"]}}
QUESTION = {"kind": "fragility", "intensity": "strength", "failure": "peak > 0.35", "at": [4, 8]}


def shaken(omega, strength, force):
    return duffing(omega, strength[:, None] * force, hardening=0)


def delayed(omega, strength, force):
    """Later than any lag reaches."""
    return np.roll(force, 9, axis=1) * (strength * omega)[:, None] / 200


def curve(model=shaken, inputs=INPUTS, options=None, **question):
    document = {
        "inputs": inputs,
        "model": MODEL | {"derived": "peak = field_max(abs(y))\nload = strength * field_max(force)"},
    }
    document["analyses"] = {"q": QUESTION | {"options": {"samples": 1024} | (options or {})} | question}
    return analyses.read_result(analyses.run(document, model=model, seed=1)["analyses"]["q"])


@pytest.mark.parametrize("question", [{}, {"intensity": "load", "at": [10, 16]}], ids=["input", "output"])
def test_a_budget_goes_through_pc_narx(question):
    result, counted = curve(budget=40, **question), curve(**question)

    assert (result.surrogates["y"].method, result.model_runs, result.converged) == ("pc_narx", 40, True)
    assert (result.method, len(result.cloud.intensity)) == (counted.method, 40)
    assert np.array(result.pf) == pytest.approx(np.array(counted.pf), abs=0.02)


def test_if_it_fails_its_test_the_same_runs_are_fitted():
    result, alone = curve(delayed, budget=60), curve(delayed, budget=60, options={"surrogate": "none"})

    assert (result.method, result.surrogates, result.model_runs) == ("lognormal", {}, 60)
    assert "PC-NARX failed its test" in result.warnings[0]
    assert result.median == pytest.approx(alone.median)


def test_its_error_is_part_of_the_result():
    def rough(omega, strength, force):
        return shaken(omega, strength, force) + 0.04 * delayed(omega, strength, force)

    result, counted = curve(rough, budget=40), curve(rough)

    assert np.ptp(result.error.median) > 3 * np.ptp(counted.error.median)
    assert result.error.median[0][0] < counted.median[0] < result.error.median[0][1]


def test_a_poor_one_that_is_forced_is_not_converged():
    def rough(omega, strength, force):
        return shaken(omega, strength, force) + 0.3 * delayed(omega, strength, force)

    result = curve(rough, budget=40, options={"surrogate": "pc_narx"})
    assert (result.converged, result.caveats[-1]) == (False, "the surrogate failed its test")


@pytest.mark.parametrize("failure", ["peak > 0.35", "field_mean(y) > 0.01"])
def test_the_error_of_a_poor_one_holds_the_truth(failure):
    def rough(omega, strength, force):
        return shaken(omega, strength, force) + 0.4 * delayed(omega, strength, force)

    result = curve(rough, budget=40, options={"surrogate": "pc_narx", "samples": 256}, failure=failure)
    counted = curve(rough, failure=failure)

    for ((low, high), _), (truth, _) in zip(result.error.pf, counted.pf, strict=True):
        assert low <= truth <= high


def test_a_useless_one_does_not_claim_that_no_run_fails():
    with pytest.raises(analyses.AnalysisError, match=r"PC-NARX failed its test.*gives no curve"):
        curve(delayed, budget=40, options={"surrogate": "pc_narx", "samples": 256})


@pytest.mark.slow
def test_imprecise_inputs_are_bounded_on_it():
    inputs = INPUTS | {"omega": interval(4, 6)}
    result = curve(inputs=inputs, budget=40, at=[], options={"samples": 256})
    ends = [curve(inputs=INPUTS | {"omega": {"kind": "constant", "value": x}}).median[0] for x in (4, 6)]

    assert result.model_runs == 40
    assert result.median == pytest.approx(ends, rel=0.08)


def test_uploaded_histories_predict_new_excitations():
    inputs = {"omega": OMEGA, "size": {"kind": "design", "bounds": [1, 5]}, "force": white(59 * STEP, 60, "size")}
    question = {"kind": "fragility", "intensity": "size", "failure": "peak > 0.15", "at": [3]}
    document = study(inputs, {"derived": "peak = field_max(abs(y))"})
    document["analyses"] = {"fit": question | {"method": "conditional", "options": {"samples": 512}}}
    rng = np.random.default_rng(1)
    exact = np.mean(np.abs(duffing(rng.uniform(4, 6, 20_000), rng.normal(0, 3, (20_000, 60)))).max(axis=1) > 0.15)

    assert answer(document).pf[0][0] == pytest.approx(exact, abs=0.06)


def test_it_needs_a_budget():
    document = {"inputs": INPUTS, "model": MODEL | {"derived": "peak = field_max(y)"}}
    with pytest.raises(analyses.StudyError, match=r"options\.surrogate: .*Give a budget"):
        analyses.load_study(document | {"analyses": {"q": QUESTION | {"options": {"surrogate": "pc_narx"}}}})
