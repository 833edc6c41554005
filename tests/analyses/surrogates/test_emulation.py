"""Analyses through a table of runs or a stored surrogate."""

import numpy as np
import pytest
from scipy.special import ndtr

import analyses
from analyses import Context, StudyError
from analyses.context import surrogates_in, tables_in
from tests.engine import covers, interval, normal

INPUTS = {"a": normal(), "b": normal()}
RUNS = np.random.default_rng(1).uniform(-4.5, 4.5, (60, 2))


@pytest.fixture
def ask(tmp_path):
    context = Context(
        tables=tables_in(tmp_path),
        surrogates=surrogates_in(tmp_path),
        keep=lambda name, content: (tmp_path / f"{name}.npz").write_bytes(content),
    )

    def answer(y, x=RUNS, *, inputs=INPUTS, model=None, **question):
        rows = ("a [N],b,Result", *(f"{a},{b},{'' if np.isnan(v) else v}" for (a, b), v in zip(x, y, strict=True)))
        (tmp_path / "runs.csv").write_text("\n".join(rows))
        table = {"table": "runs.csv", "outputs": ["y"], "columns": {"y": "Result"}}
        model = model if "surrogate" in (model or {}) else table | (model or {})
        study = {"inputs": inputs, "model": model, "analyses": {"q": question}}
        return analyses.read_result(analyses.run(study, context=context)["analyses"]["q"])

    return answer


def test_exact_runs_give_the_formulas_answer_and_only_the_rows_count(ask):
    result = ask(RUNS.sum(axis=1), kind="reliability", failure="y > 3 * sqrt(2)", target_beta=2.9)
    assert covers(result.error.pf, ndtr([-3, -3]))
    assert (result.verdict, result.model_runs, result.surrogates["y"].runs) == ("met", 60, 60)


def test_the_surrogates_error_widens_the_results_and_withholds_the_verdict(ask):
    noisy = RUNS.sum(axis=1) + 0.3 * np.random.default_rng(2).standard_normal(60)
    result = ask(noisy, kind="reliability", failure="y > 3 * sqrt(2)", target_beta=2.85)
    low, high = result.error.pf[1]
    assert low < ndtr(-3) / 2 < 2 * ndtr(-3) < high
    assert result.verdict == "undecided"


def test_failure_beyond_the_runs_is_extrapolation_and_never_met(ask):
    result = ask(RUNS.sum(axis=1) / 3, RUNS / 3, kind="reliability", failure="y > 7", target_beta=3)
    assert (result.verdict, result.caveats) == ("undecided", ["it rests on extrapolation beyond the runs"])


def test_a_column_in_another_unit_is_a_caveat(ask):
    result = ask(RUNS[:, 0], inputs=INPUTS | {"a": normal(unit="kN")}, kind="sobol", output="y")
    assert result.caveats == ["the unit of a differs from its column's"]


GRID = np.array([(a, b) for a in (-4.5, 4.5) for b in np.linspace(-4.5, 4.5, 12)])


@pytest.mark.parametrize(
    ("x", "y", "inputs", "caveat"),
    [
        (RUNS * [1, 0], RUNS[:, 0], INPUTS | {"b": interval(-1, 1)}, "extrapolation"),
        (GRID, GRID[:, 1], INPUTS, "few levels of a"),
        (np.tile(RUNS, (2, 1)), np.append(RUNS[:, 0] + 3, RUNS[:, 0] - 3), INPUTS, "poor"),
    ],
)
def test_runs_that_only_look_exact_decide_nothing(ask, x, y, inputs, caveat):
    result = ask(y, x, inputs=inputs, kind="reliability", failure="y > 1", target_pf=0.9)
    assert result.verdict == "undecided"
    assert any(caveat in text for text in result.caveats)


def test_a_stored_surrogate_remembers_that_it_failed_its_validation(ask):
    y = RUNS[:, 0] + 20 * (np.arange(60) >= 55)
    ask(y, kind="surrogate", output="y", method="pce", validate=5)
    assert ask(y, model={"surrogate": "q.npz"}, kind="sobol", output="y").caveats == ["the surrogate of y is poor"]


def test_a_poor_surrogate_is_a_caveat(ask):
    result = ask(np.random.default_rng(3).random(20), RUNS[:20], kind="propagation", output="y")
    assert "the surrogate of y is poor" in result.caveats


def test_draws_nearest_a_failed_run_count_both_ways(ask):
    result = ask(np.where(RUNS[:, 0] > 2, np.nan, RUNS[:, 0]), kind="reliability", failure="y < -3")
    assert result.failed_runs == np.count_nonzero(RUNS[:, 0] > 2)
    assert result.pf[0] == pytest.approx(ndtr(-3), rel=0.05)
    assert 0.005 < result.pf[1] < 0.1


def test_derived_lines_are_exact_and_may_read_inputs_without_a_column(ask):
    inputs, model = INPUTS | {"k": interval(1, 2)}, {"derived": "z = k * floor(y + 10)"}
    result = ask(RUNS[:, 0], inputs=inputs, model=model, kind="propagation", output="z")
    assert result.mean == pytest.approx((9.5, 19), rel=1e-3)


def test_a_stored_surrogate_is_the_model_of_another_study(ask):
    y = RUNS[:, 0] + 2 * RUNS[:, 1]
    fit = ask(y, kind="surrogate", output="y", method="pce", validate=10)
    other = {"b": normal(1), "a": normal(0, 0.5)}
    result = ask(y, inputs=other, model={"surrogate": "q.npz"}, kind="sobol", output="y")

    assert (fit.model_runs, fit.validation_error) == (50, pytest.approx(0, abs=1e-20))
    assert (result.model_runs, result.first["b"]) == (0, pytest.approx((16 / 17,) * 2, abs=0.002))
    with pytest.raises(StudyError, match=r"model\.surrogate: .*needs the inputs b"):
        ask(y, inputs={"a": normal()}, model={"surrogate": "q.npz"}, kind="sobol", output="y")


@pytest.mark.parametrize(
    ("inputs", "model", "message"),
    [
        (INPUTS | {"c": normal()}, {}, "Say which column holds c"),
        (INPUTS, {"columns": {"y": "a"}}, "would both be"),
        (INPUTS, {"columns": {"q": "a"}}, r"model\.columns\.q"),
        (INPUTS, {"formula": "y = a"}, "one of formula, table"),
    ],
)
def test_a_table_that_does_not_fit_the_study_is_refused(ask, inputs, model, message):
    with pytest.raises(StudyError, match=message):
        ask(RUNS[:, 0], inputs=inputs, model=model, kind="propagation", output="y")
