import random

import numpy as np
import pytest

import analyses
from tests.engine import covers
from tests.histories import answer, columns, duffing, rows_of, study, white

EXACT = ["y(t-1)", "y(t-2)", "force(t-1)", "y(t-1)^3"]


def test_the_exact_terms_are_found_and_the_last_runs_held_out():
    result = answer(study(validate=3))

    assert (result.method, result.terms, result.model_runs, result.warnings) == ("pc_narx", EXACT, 13, [])
    assert max(result.validation_error, result.peak_error, result.loo_error) < 1e-10
    assert result.peaks.x == pytest.approx(np.abs(columns()["y"][-3:]).max(axis=1))


def test_the_errors_are_those_of_the_free_run():
    result = answer(study(validate=3, method="pc_narx", options={"degree": 1}))

    errors = [np.mean(np.subtract(one.true, one.predicted) ** 2) / np.var(one.true) for one in result.comparisons]
    assert errors == sorted(errors)
    assert result.validation_error == pytest.approx(np.mean(errors))
    assert result.validation_error > 1e-3
    true, predicted = np.array(result.peaks.x), np.array(result.peaks.y)
    assert result.peak_error == pytest.approx(np.mean((true - predicted) ** 2) / true.var())


def test_rows_may_stand_in_any_order_under_any_names_and_units():
    table = columns()
    header, *rows = rows_of(table | {"y": 1e-9 * table["y"], "force": 1e6 * table["force"], "t": 7 + table["t"]})
    rows = [[f"GM {row[0]}", *row[1:]] for row in rows]
    random.Random(1).shuffle(rows)
    header[3] = "Load [N]"

    result = answer(study(model={"columns": {"force": "Load"}}), [header, *rows])

    assert result.terms == EXACT
    assert result.loo_error < 1e-10
    assert result.comparisons[0].time[0] == 7


def changed(row, column, value):
    rows = rows_of(columns())
    rows[row - 1][column] = value
    return rows


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (changed(70, 0, ""), 'row 70, column "run": the run has no name'),
        (changed(70, 1, 0.28), "row 70.* run 2 has the time 0.28 twice"),
        (changed(70, 1, 0.335), "run 2 takes a step of"),
        (changed(70, 2, 9), 'row 70, column "omega": this changes within run 2'),
        (changed(70, 3, ""), 'row 70, column "force"'),
        (rows_of(columns())[:-1], "run 16 has 59 times from 0 to 2.32, and run 1 60 times"),
        ([row for at, row in enumerate(rows_of(columns())) if at != 70], "row 71.* a step of 0.08"),
        (rows_of(columns(), without=["force"]), 'no column "force"'),
        (rows_of(columns(runs=2)), "2 runs"),
        (rows_of(columns(samples=5)), "5 of the 10 rows"),
    ],
)
def test_a_fault_in_the_table_names_its_place(rows, words):
    with pytest.raises(analyses.StudyError, match=words):
        answer(study(), rows)


def test_a_run_with_a_gap_in_its_output_has_failed():
    result = answer(study(), changed(70, 4, ""))

    assert (result.failed_runs, result.surrogates["y"].runs) == (1, 15)
    assert "run 2 of runs.csv lacks values of y" in result.warnings[0]


def test_an_input_that_the_study_lacks_is_pointed_out():
    result = answer(study() | {"inputs": {}})

    assert "its columns omega" in result.warnings[0]
    assert not result.converged


def test_uploaded_excitations_of_another_length_are_predicted():
    new = columns(runs=3, samples=90, seed=5, strength=4)

    found = answer(study(predict={"table": "new.csv"}), new=rows_of(new, without=["y"])).predictions

    assert np.array([run.history for run in found.runs]) == pytest.approx(new["y"], abs=1e-8)
    assert [run.extrapolates for run in found.runs] == [False] * 3


def test_excitations_alone_are_predicted_at_the_median_of_the_other_inputs():
    new = columns(runs=2, seed=5, strength=4)

    result = answer(study(predict={"table": "new.csv"}), new=rows_of(new, without=["y", "omega"]))

    assert result.predictions.runs[0].history == pytest.approx(duffing(5, new["force"])[0], abs=1e-8)
    assert "no column for omega" in result.warnings[0]


def test_a_prediction_that_diverges_gets_a_message_and_no_number():
    new = columns(runs=2, seed=5)
    new["force"][1] *= 1e4

    result = answer(study(predict={"table": "new.csv"}), new=rows_of(new, without=["y"]))

    assert [(run.peak is None, run.extrapolates) for run in result.predictions.runs] == [(False, False), (True, True)]
    assert "unstable in 1 of 2 new runs" in result.warnings[0]
    assert not result.converged


def test_a_validation_run_that_diverges_counts_as_an_error_of_one():
    table = columns()
    table["force"][-1] *= 1e4

    result = answer(study(validate=4), rows_of(table))

    assert (result.unstable_runs, result.converged) == (1, False)
    assert (result.validation_error, result.peak_error) == pytest.approx((0.25, 0.25))
    assert result.comparisons[-1].predicted is None


def test_a_declared_field_gives_new_runs():
    rng = np.random.default_rng(3)
    true = np.abs(duffing(rng.uniform(4, 6, 100_000), 4 * rng.normal(size=(100_000, 41)))).max(axis=1).mean()
    question = {"kind": "propagation", "output": "peak", "options": {"samples": 2048}}

    result = answer(study({"force": white(1.6, 41, 4)}, {"derived": "peak = field_max(abs(y))"}, **question))

    assert covers(result.error.mean, [true, true])
    assert result.mean[0] == pytest.approx(true, rel=0.03)
    assert (result.model_runs, result.surrogates["y"].method) == (16, "pc_narx")


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (study({"force": white(1, 41)}), r"inputs.force: .*grid = \{x = \[0, 2.36, 60\]\}"),
        (study(kind="reliability", failure="field_max(y) > 1"), "Add a random field named force"),
        (study(model={"derived": "late = field_at(y, 3)"}), "outside the field"),
        (study(model={"derived": "top = field_max(y)"}, kind="sobol", output="top"), "table of histories"),
        (study(method="kriging"), "y is a field"),
        (study(method="pc_narx", options={"state": "v"}), "options.state"),
        (study(model={"histories": {"excitation": ["force"]}}), "histories.run"),
        (study({"force": {"kind": "constant", "value": 1}}), "1-D random field"),
    ],
)
def test_what_the_table_cannot_answer_is_refused(document, words):
    with pytest.raises(analyses.StudyError, match=words):
        answer(document)


@pytest.mark.parametrize("inputs", [{}, {"force": white(2.36, 60)}])
def test_a_fragility_curve_uses_the_runs_as_they_are(inputs):
    table = columns(runs=30)
    table["force"] *= np.geomspace(0.3, 3, 30)[:, None]
    table["y"] = duffing(table["omega"][:, 0], table["force"])
    load, peak = (np.log(np.abs(table[name]).max(axis=1)) for name in ("force", "y"))
    slope, intercept = np.polyfit(load, peak, 1)
    model = {"derived": "load = field_max(abs(force))\npeak = field_max(abs(y))"}
    question = {"kind": "fragility", "method": "regression", "intensity": "load", "failure": "peak > 0.3"}

    result = answer(study(inputs, model, **question), rows_of(table))

    assert result.median[0] == pytest.approx(np.exp((np.log(0.3) - intercept) / slope))
    assert (result.model_runs, result.surrogates) == (30, {})
