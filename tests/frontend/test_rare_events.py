"""The pages of quantiles, design points, failure modes, subset levels and active learning."""

import math

import pytest

from analyses.context import Estimate
from analyses.reliability.result import QuantileResult
from frontend.figures import figures_for
from frontend.figures.compare import compare
from frontend.figures.live import live_chart
from frontend.report import Provenance
from frontend.summaries import summarise
from frontend.summaries.record import run_facts
from tests.engine import ask, normal

PRECISE = (1e-3, 1e-3)
LEARNING = {
    "initial": 2,
    "points": {"a": [0, 1, 0.5], "b": [1, 0, 0.4]},
    "outcomes": ["safe", "failed", "undefined"],
    "plane": {
        "names": ("a", "b"),
        "x": [0, 1],
        "y": [0, 1],
        "frames": [{"runs": n, "mean": [[1, -1], [1, -1]], "std": [[std] * 2] * 2} for n, std in ((2, 1), (3, 0.25))],
    },
}
ACTIVE = {"method": "active", "surrogates": {"g": {"method": "kriging", "runs": 3, "loo_error": 0.9}}}


@pytest.fixture
def quantile(envelope):
    def build(pair=(12.3456, 12.3456), reach=0.02, **fields):
        error = {"quantile": [(end - reach, end + reach) for end in pair]}
        defaults = {"method": "subset", "output": "u", "unit": "mm", "probability": 0.9999, "envelope": envelope}
        return QuantileResult.model_validate(defaults | {"quantile": pair, "error": error} | fields)

    return build


def charts(result, units=None):
    return {chart.title: chart for chart in figures_for(result, units)}


def tables(result):
    return {table.title: table.rows for table in summarise(result).tables}


@pytest.mark.parametrize(
    ("probability", "words"),
    [
        (0.9999, "The 99.99 % quantile of u, which it exceeds with a probability of 1×10⁻⁴, is about 12.35 mm."),
        (0.05, "The 5 % quantile of u, which it stays at or below with a probability of 0.05, is about 12.35 mm."),
        (1 - 1e-14, "The 99.999999999999 % quantile of u, which it exceeds with a probability of 1×10⁻¹⁴,"),
    ],
)
def test_a_quantile_is_said_with_its_nearer_tail(quantile, probability, words):
    assert summarise(quantile(probability=probability)).answer.startswith(words)


def test_a_quantile_keeps_the_digits_that_its_error_supports(quantile):
    assert "about 1000.35 mm" in summarise(quantile((1000.3456, 1000.3456))).answer


def test_the_tail_of_a_quantile_is_shown_at_its_outer_bound(quantile):
    high, low = (figures_for(quantile((6, 8), probability=p))[0] for p in (0.999, 0.001))
    assert (high.view, high.threshold, low.view, low.threshold) == ("upper", 8, "lower", 6)


def test_quantiles_have_levels_and_compare_only_at_one_probability(quantile):
    fuzzy = quantile((6, 8), levels=[quantile((6, 8), alpha=0), quantile((7, 7), alpha=1)])
    assert "most plausible level" in summarise(fuzzy).answer
    assert "99.99 % quantile by plausibility" in charts(fuzzy)
    comparison = compare([quantile(), quantile((13, 13)), quantile(probability=0.5)])
    assert comparison.findings.keys() == {1}
    assert "larger than their numerical errors" in comparison.findings[1]


def test_an_approximation_says_so_first_and_shows_its_design_point(reliability):
    point = {"x": [0], "p": [1e-3]}
    result = reliability(
        PRECISE,
        method="form",
        error={},
        caveats=["FORM is an approximation"],
        envelope={"lower": point, "upper": point},
        design_point={"a": 1.5, "b": 240.123, "c": 7},
        importance={"a": 0.198, "b": 0.8, "c": 0.002},
    )
    assert summarise(result).answer.endswith("; note that FORM is an approximation.")
    assert tables(result)["Design point"] == [["b", "240.12", "80"], ["a", "1.5", "20"], ["c", "7", "below 1"]]
    assert list(charts(result)) == ["Failure probability", "What drives failure"]
    assert charts(result)["What drives failure"].figure.layout.yaxis.ticktext == ("b", "a", "c")
    assert not any("Distribution" in chart.title for chart in compare([result, result]).charts)
    assert dict(run_facts(result, {}, Provenance()))["Method"].startswith("FORM")


def test_modes_are_ranked_and_stay_text(reliability):
    result = reliability(modes=[{"condition": "a <b", "share": 0.25}, {"condition": "b > 2", "share": 0.8}])
    assert tables(result)["Failure modes"] == [["b > 2", "80"], ["a <b", "25"]]
    assert charts(result)["How it fails"].figure.layout.yaxis.ticktext == ("b &gt; 2", "a &lt;b")
    assert "upper bound" in charts(result)["How it fails"].caption


def test_levels_multiply_up_and_the_first_has_no_chains(reliability):
    result = reliability(
        PRECISE, thresholds=[2, 1, 0.5, 0], conditional_probabilities=[0.1, 0.2, 0], acceptance_rates=[0.44, 0.3]
    )
    title = "Levels of the subset simulation"
    assert [row[3:] for row in tables(result)[title]] == [["0.1", "–"], ["0.02", "44"], ["0", "30"]]
    (line,) = charts(result)[title].figure.data
    assert (line.y, line.text) == (pytest.approx((0.1, 0.02)), ("", "44 %"))


def test_the_limit_state_opens_at_the_last_step_with_its_margin(reliability):
    chart = charts(reliability(PRECISE, learning=LEARNING, **ACTIVE), {"a": "kN"})["Limit state over a and b"]
    shown = [trace.z[0] for trace in chart.figure.data if trace.type == "contour" and trace.visible]
    assert [list(row) for row in shown] == [[0.5, -1.5], [1.5, -0.5], [1, -1]]
    first, added = (trace for trace in chart.figure.data if trace.customdata)
    assert (first.marker.symbol, added.marker.symbol) == (("circle-open", "diamond-open"), ("x",))
    assert (chart.steps, added.customdata, chart.figure.layout.xaxis.title.text) == ([2, 3], (3,), "a [kN]")


def test_a_refined_surrogate_is_not_judged_by_its_global_error(reliability):
    trust = summarise(reliability(PRECISE, learning=LEARNING, **ACTIVE)).trust
    assert {note.tone for note in trust} == {"info"}
    assert any("began with 2 runs and added 1" in note.text for note in trust)


def test_learning_that_has_not_converged_says_so_first(reliability, quantile):
    for build in (reliability, quantile):
        assert summarise(build(converged=False, **ACTIVE)).answer.endswith("the calculation did not converge.")


def test_a_band_without_an_end_runs_out_of_the_picture(quantile):
    steps = [(12, 5, (-math.inf, math.inf)), (13, 6, (5.5, 6.5))]
    history = [{"model_runs": n, "quantile": (q, q), "error": (ends, ends)} for n, q, ends in steps]
    figure = charts(quantile(history=history, **ACTIVE))["Convergence"].figure
    (low, high), band = figure.layout.yaxis.range, figure.data[0].y
    assert -math.inf < band[0] < low < high < band[-1] < math.inf

    live = live_chart([(12, Estimate(field="pf", value=1e-3, error=(0, 0.02)))]).figure
    assert 0 < live.data[0].y[0] < 10 ** live.layout.yaxis.range[0]


def test_the_options_of_a_run_are_in_words(reliability):
    options = {"surrogate": "pc_kriging", "learning": "eff", "stopping": "beta_bounds", "radius": {"fuzzy": 2}}
    facts = run_facts(reliability(**ACTIVE), {"analyses": {"a": {"options": options}}}, Provenance(analysis="a"))
    assert dict(facts)["Options"] == (
        "surrogate PC-Kriging, learning function expected feasibility, stopping rule β bounded, radius (fuzzy 2)"
    )


def test_a_limit_that_has_not_converged_claims_no_confidence(reliability):
    result = reliability((0, 0), error={"pf": [(0, 1e-15)] * 2}, converged=False, **ACTIVE)
    assert summarise(result).answer.startswith("The failure probability seems to be below 1×10⁻¹⁵; note that")
    assert any("true error may be larger" in note.text for note in summarise(result).trust)


@pytest.mark.parametrize(("failure", "partial"), [("x > 3 or y > 3.1", True), ("x + y > 4", False)])
def test_importance_factors_say_when_they_tell_of_one_mode_only(failure, partial):
    result = ask({"x": normal(), "y": normal()}, "", failure=failure, method="importance")
    assert ("other ways to fail" in charts(result)["What drives failure"].caption) == partial
