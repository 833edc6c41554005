"""SPSA, with adaptive importance sampling and without, against optima that are known in closed form."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import analyses
from analyses import AnalysisError, Context, StudyError
from analyses.ledger import Ledger
from tests.engine import ask, covers, interval, normal

ADAPTIVE = "adaptive_importance_sampling"
UNSETTLED = "the search did not settle"


def design(low, high, value):
    return {"kind": "design", "bounds": [low, high], "value": value}


ONE = {"a": design(-2, 4, 3), "x": normal()}
SHARE = {"a": design(0, 1, 0.2), "x": normal(), "z": normal()}
BLEND = "y = a * x + 2 * (1 - a) * z"  # its scatter is least at a = 0.8, where the variance is 0.8


def optimise(inputs, formula, *, method="spsa", iterations=80, options=(), **question):
    options = {"iterations": iterations, **dict(options)}
    return ask(inputs, formula, kind="optimization", method=method, options=options, **question)


@pytest.mark.parametrize(
    ("formula", "goal", "best"),
    [
        ("y = 1e3 * (a - 1 + x)^2 - 1e9", "minimize", 1e3 - 1e9),
        ("y = -1e-150 * (a - 1 + x)^2", "maximize", -1e-150),
        ("y = 1e170 * ((a - 1 + x)^2 - 1)", "minimize", 0),
    ],
)
def test_neither_sign_nor_scale_nor_offset_of_the_objective_matters(formula, goal, best):
    result = optimise(ONE, formula, output="y", goal=goal, budget=50_000)

    assert result.design["a"] == pytest.approx(1, abs=0.03)
    assert covers(result.error.objective, (best, best))
    assert result.converged
    assert result.model_runs <= 50_000
    assert not result.importance


def test_samples_follow_the_target_accuracy_and_progress_is_live():
    reports = []
    loose, tight = (
        optimise(ONE, "y = (a - 1 + x)^2", output="y", budget=10**6, iterations=30, options={"target_cov": c}, **more)
        for c, more in ((0.5, {}), (0.04, {"context": Context(progress=reports.append)}))
    )
    # Of χ² with one degree of freedom: the standard deviation over the mean distance from the median.
    wanted = (2**0.5 / 0.857 / 0.04) ** 2

    assert {step.samples for step in loose.history} == {150}
    assert tight.history[-1].samples == pytest.approx(wanted, rel=0.25)
    assert [report.estimate.value for report in reports if report.estimate] == [s.objective for s in tight.history]
    assert np.diff([report.fraction for report in reports]).min() >= 0


def test_both_sides_of_an_iteration_see_the_same_draws_and_the_next_sees_new_ones():
    calls = []

    def model(a, x):
        calls.append((a[0], x.copy()))
        return (a - x) ** 2

    question = {"kind": "optimization", "output": "y", "method": "spsa", "budget": 20_000, "options": {"iterations": 2}}
    result = analyses.run({"inputs": ONE, "analyses": {"q": question}}, model=model)["analyses"]["q"]
    (first, draws), (second, same), (third, new) = calls[:3]

    assert abs(second - first) == pytest.approx(2 * 0.0002 * 6)
    assert third == pytest.approx(3 - 0.1 * 6, abs=0.01)
    assert np.array_equal(draws, same)
    assert not np.isin(new, draws).any()
    assert result["model_runs"] == sum(x.size for _, x in calls)


@pytest.mark.parametrize(
    ("inputs", "formula", "best"),
    [
        ({"a": design(0, 6, 5)}, "y = a + 10 * (x > a)", {"a": np.sqrt(2 * np.log(10 / np.sqrt(2 * np.pi)))}),
        ({"a": design(0.1, 1000, 500)}, "y = a + 9 * (1 + x / 5) / a", {"a": 3}),
        ({"a": design(0, 1, 0.5), "b": design(0, 1, 0.9)}, "y = 100 * a + (b - 0.3 + x / 9)^2", {"a": 0, "b": 0.3}),
        ({"a": design(-1, 4, 3)}, "y = a - sqrt(a) + x / 9", {"a": 0.25}),
    ],
    ids=["a jump", "a wall in a wide box", "a steep input at its bound", "no numbers close by"],
)
def test_awkward_objectives(inputs, formula, best):
    result = optimise(inputs | {"x": normal()}, formula, output="y", budget=200_000, iterations=120)

    assert result.design == pytest.approx(best, abs=0.05)
    assert result.converged


@pytest.mark.parametrize(
    ("measure", "best"),
    [
        ({"output": "y", "statistic": "std"}, 0.8**0.5),
        ({"output": "y", "statistic": "quantile", "probability": 0.9}, ndtri(0.9) * 0.8**0.5),
        ({"failure": "y > 1.5"}, ndtr(-1.5 / 0.8**0.5)),
        ({"failure": "y < 1.5", "goal": "maximize"}, ndtr(1.5 / 0.8**0.5)),
    ],
)
def test_every_measure_can_be_the_objective(measure, best):
    result = optimise(SHARE, BLEND, budget=300_000, **measure)

    assert result.design["a"] == pytest.approx(0.8, abs=0.02)
    assert result.objective == pytest.approx((best, best), rel=0.03)
    assert result.history[-1].objective == pytest.approx(best, rel=0.2)


def test_a_front_shares_the_budget_among_its_weights():
    formula = "y = 1 + (a - 2)^2 + (0.5 + a) * x"
    result = optimise({"a": design(0, 3, 1), "x": normal()}, formula, output="y", weights=[0, 0.3, 1], budget=90_000)

    assert [point.design["a"] for point in result.front] == pytest.approx([2, 2 - 0.6 / 1.4, 0], abs=0.03)
    assert 0.8 * 90_000 < result.model_runs <= 90_000


def test_a_limit_without_error_is_kept_exactly():
    inputs = {"a": design(0, 10, 2), "b": design(0, 10, 9), "x": normal()}
    formula, limits = "y = (a - 8 + x)^2 + (b - 8)^2\nw = a^2 + b^2", [{"output": "w", "max": 50}]
    result = optimise(inputs, formula, output="y", constraints=limits, budget=200_000, iterations=150)

    assert result.design == pytest.approx({"a": 5, "b": 5}, abs=0.03)
    assert 49.9 < result.design["a"] ** 2 + result.design["b"] ** 2 <= 50
    assert (result.feasible, result.constraints[0].active, result.converged) == (True, True, True)


def test_a_limit_that_cannot_be_kept_gives_the_least_breach():
    limits = [{"failure": "x > a + 2", "max": 0.01}]
    inputs = {"a": design(-2, 0, -1), "x": normal()}
    result = optimise(inputs, "y = a + x", output="y", constraints=limits, budget=100_000, iterations=40)

    assert (result.design["a"], result.feasible) == (0, False)


def test_draws_without_a_number_count_as_failures():
    inputs, limits = {"a": design(0, 10, 5), "x": normal()}, [{"failure": "g < 0", "max": ndtr(-1.5)}]
    result = optimise(inputs, "y = a\ng = sqrt(a - x)", output="y", constraints=limits, budget=400_000)

    assert 1.5 <= result.design["a"] < 1.8
    assert result.constraints[0].value == pytest.approx((0, ndtr(-result.design["a"])), rel=0.05)


@pytest.mark.parametrize(
    ("unknown", "formula", "best", "objective"),
    [
        ({"x": normal([0, 2], 1, "parametric_pbox")}, "y = (a - x)^2", 1, (1, 2)),
        ({"x": {"kind": "evidence", "intervals": [[0, 1], [1, 3]]}}, "y = (a - x)^2", 1.5, (0.125, 2.25)),
        ({"t": interval(-3, 3)}, "y = (a - 1 + 0.3 * x)^2 + 2 * a * t - t^2", 0.5, (-11.66, 0.59)),
    ],
    ids=["two worst cases", "intervals in each draw", "a worst case that moves"],
)
def test_the_worst_case_decides(unknown, formula, best, objective):
    result = optimise(ONE | unknown, formula, output="y")

    assert result.design["a"] == pytest.approx(best, abs=0.06)  # a hundredth of the box
    assert result.objective == pytest.approx(objective, rel=0.03, abs=0.03)


@pytest.mark.parametrize(
    ("inputs", "formula", "question"),
    [
        (ONE, "y = (a - 1 + x)^2", {"output": "y", "budget": 160}),
        (ONE, "y = (a - 1 + x)^2", {"output": "y", "budget": 50_000, "iterations": 4}),
        (ONE, "y = max(0, -a) * x^2", {"output": "y", "budget": 20_000}),
        (SHARE, BLEND, {"failure": "y > 5", "budget": 50_000}),
        (
            {"a": design(-2, 2, -1), "b": design(-2, 2, 1)},
            "y = 100 * (b - a^2)^2 + (1 - a)^2",
            {"output": "y", "budget": 1000},
        ),
    ],
    ids=["few runs", "few iterations", "a plateau", "too rare for plain draws", "a curved valley"],
)
def test_a_search_that_has_not_settled_says_so(inputs, formula, question):
    result = optimise(inputs, formula, **question)

    assert not result.converged
    assert UNSETTLED in result.caveats
    assert result.model_runs <= question["budget"]


@pytest.mark.parametrize("options", [{}, {"robustness": 0.75, "biased_inputs": "all", "kernels": 100}])
def test_importance_sampling_reaches_a_rare_mean_with_few_samples(options):
    formula = "y = normal_cdf((a * x + 2 * (1 - a) * z + 0.01 * idle - 3.5) / 0.2)"
    result = optimise(
        SHARE | {"idle": normal()}, formula, method=ADAPTIVE, output="y", budget=60_000, iterations=60, options=options
    )
    best = ndtr(-3.5 / np.sqrt(0.8 + 0.01**2 + 0.2**2))  # plain draws would need about a million in each iteration

    assert result.design["a"] == pytest.approx(0.8, abs=0.03)
    assert result.objective == pytest.approx((best, best), rel=0.08)
    assert np.median([step.objective for step in result.history[-20:]]) == pytest.approx(best, rel=0.25)
    assert result.importance["x"] > result.importance["z"] > 0.5 > 0.1 > result.importance["idle"]
    assert result.converged


@pytest.mark.slow
def test_importance_sampling_keeps_a_rare_limit_with_two_ways_of_failing():
    inputs = {"a": design(0, 10, 1), "b": design(0, 10, 9), "x": normal(), "z": normal()}
    limits = [{"failure": "g < 0 or h < 0", "max": 1e-5}]
    formula = "y = a + b\ng = a - x\nh = b - z"
    result = optimise(inputs, formula, method=ADAPTIVE, output="y", constraints=limits, budget=400_000, iterations=200)
    pf = ndtr(-result.design["a"]) + ndtr(-result.design["b"])

    assert result.objective[0] == pytest.approx(-2 * ndtri(0.5e-5), rel=0.01)
    assert 0.8e-5 < pf < 1.03e-5
    assert covers(result.constraints[0].error, (pf, pf))


def test_a_start_without_numbers_fails_with_advice():
    with pytest.raises(AnalysisError, match=r"starting design.*sqrt.*another value"):
        optimise(ONE, "y = sqrt(-a) + x", output="y")


def test_the_width_of_a_probability_is_refused():
    limits = [{"failure": "y > 3", "max_width": 0.1}]
    with pytest.raises(StudyError, match=r"max_width.*Use auto or sample_average"):
        optimise(ONE | {"t": interval(0, 1)}, "y = a * t + x", output="y", constraints=limits)


@pytest.mark.parametrize("method", ["spsa", ADAPTIVE])
def test_a_simulator_is_refused_before_any_run(method):
    question = {"kind": "optimization", "output": "y", "method": method, "budget": 20_000}
    study = {"inputs": ONE, "model": {"external": True, "outputs": ["y"]}, "analyses": {"q": question}}
    context = Context(ledger=lambda _: Ledger([], lambda _: pytest.fail("a run was asked for")))

    with pytest.raises(StudyError, match=r"method.*hundreds of batches.*adaptive_kriging"):
        analyses.run(study, context=context)
