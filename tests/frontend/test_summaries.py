import math

import pytest

from frontend.summaries import summarise
from frontend.summaries.inputs import describe_dependence, describe_spec


def notes(result):
    return {note.title: note for note in summarise(result).trust}


def test_the_answer_gives_bounds_period_and_verdict(reliability):
    result = reliability(relative_error=0.15, target_beta=3.8, verdict="undecided", reference_period="50 years")
    assert summarise(result).sentence == (
        "The failure probability in 50 years lies between 1.2×10⁻⁶ and 3.4×10⁻⁴ (β 3.40 to 4.72). "
        "The target β ≥ 3.8 in 50 years is not decided: it lies between the bounds, "
        "so it depends on what is still unknown about the inputs."
    )


def test_a_precise_probability_is_one_number(reliability):
    summary = summarise(reliability(pf=(6.21e-3, 6.21e-3)))
    assert summary.sentence == "The failure probability is about 6.2×10⁻³ (β 2.50)."
    assert summary.tables[0].header == ["Quantity", "Value", "Error range"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"target_beta": 3.0, "verdict": "met"}, "β ≥ 3 is met, even at the upper bound"),
        ({"target_beta": 5.2, "verdict": "missed"}, "β ≥ 5.2 is missed, even at the lower bound"),
        ({"target_beta": 3.39, "verdict": "undecided"}, "it lies within the numerical error, so"),
        ({"target_beta": 3.41, "verdict": "undecided"}, "still unknown, and it lies within the numerical error"),
        ({"target_beta": 3.0, "verdict": "undecided", "error": {}}, "meets it, but has no trustworthy error"),
        ({"target_beta": 3.0902323061678132, "target_pf": 1e-3, "verdict": "met"}, "Pf ≤ 1×10⁻³ is met"),
    ],
)
def test_the_verdict_says_why(reliability, fields, words):
    assert words in summarise(reliability(**fields)).judgement


@pytest.mark.parametrize(
    ("pf", "error", "words"),
    [
        ((0, 0), {"pf": [(0, 2.21e-15)] * 2, "beta": [(7.84, "inf")] * 2}, "is below 2.3×10⁻¹⁵ (β above 7.8)"),
        ((0, 0), {"pf": [(0, 0)] * 2}, "failure is impossible"),
        ((0, 0), {}, "with no upper limit"),
        ((0, 0.02), {"pf": [(0, 3e-9), (0.019, 0.021)]}, "0 (at most 3×10⁻⁹ in the best case) and 0.02 (β at least"),
        ((0, 0.02), {"pf": [(0, 0), (0.019, 0.021)]}, "0 (failure is impossible in the best case)"),
    ],
)
def test_a_probability_of_zero_is_never_bare(reliability, pf, error, words):
    assert words in summarise(reliability(pf=pf, error=error)).answer


def test_doubts_stand_in_the_first_sentence(reliability, propagation, described):
    for build in (reliability, propagation, described):
        answer = summarise(build(converged=False, caveats=["some runs failed"])).answer
        assert answer.endswith("; note that the calculation did not converge and some runs failed.")
        assert ". " not in answer


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, "The mean of u lies between 3 and 5 mm, and its standard deviation is 1 mm."),
        ({"range": (1.23456, 2.34561)}, "With nothing random in the inputs, u lies between 1.234 and 2.346 mm."),
        ({"mean": (2, math.inf), "area": math.inf}, "is at least 2 mm (it has no finite upper bound)"),
        ({"mean": (-math.inf, math.inf), "std": (math.inf, math.inf)}, "no finite bounds, and its standard"),
        ({"mean": (2.1e-21, 3.4e-21), "std": (1e-22, 2e-22)}, "between 2.1×10⁻²¹ and 3.4×10⁻²¹ mm"),
    ],
)
def test_an_output_is_told_with_its_unit(propagation, fields, words):
    assert words in summarise(propagation(**fields)).sentence


def test_the_table_keeps_imprecision_and_error_apart(propagation):
    error = {"cdf": [((0, 2.3e-5), (0.11, 0.13))]}
    table = summarise(propagation(cdf_at=[1.5], cdf=[(0, 0.1212)], error=error)).tables[0]
    assert table.rows[0] == ["Mean [mm]", "3", "5", "not estimated", "not estimated"]
    assert table.rows[-1] == ["P(u ≤ 1.5 mm)", "0", "0.13", "0 to 3×10⁻⁵", "0.11 to 0.13"]


def test_what_is_doubtful_comes_first(reliability):
    result = reliability(warnings=["Use more samples."], error={}, converged=False, failed_runs=3, model_runs=90)
    trust = summarise(result).trust
    assert [note.tone for note in trust] == ["warning"] * 4 + ["info"]
    assert trust[0].text == "Use more samples."
    assert "3 of 90 points" in notes(result)["Failed model runs"].text
    assert "inner bounds" in trust[-1].text


def test_a_confidence_level_comes_with_what_it_does_not_promise(reliability):
    inferred = {
        "fy": {"inference": "confidence_box", "n": 14, "confidence": 0.9, "distribution": "lognormal"},
        "load": {"inference": "empirical", "n": 30},
    }
    found = notes(reliability(inferred=inferred))
    assert "90 % for fy (14 readings)" in found["Confidence level"].text
    assert "not the chance that a design is safe" in found["Confidence level"].text
    assert "load (30 readings)" in found["Sample taken as exact"].text
    assert "lognormal for fy" in found["Assumed family"].text


def test_the_unknowns_of_each_bound_are_listed(reliability):
    unknowns = [{"owner": "r", "parameter": "mean", "bounds": (0.49, 0.51)}, {"owner": "k", "bounds": (1, 2)}]
    at = ({"r": {"mean": 0.51}, "k": 1.5}, {"r": {"mean": 0.49}})
    [table] = summarise(reliability(unknowns=unknowns, attained_at={"pf": at})).unknowns
    assert table.rows == [["r: mean", "0.49 to 0.51", "0.51", "0.49"], ["k", "1 to 2", "1.5", "not given"]]


def test_the_unknowns_are_named_in_words(reliability):
    unknowns = [{"owner": "r", "parameter": "log_mean", "bounds": (4, 5)}]
    [table] = summarise(reliability(unknowns=unknowns, attained_at={"pf": ({}, {})})).unknowns
    assert table.rows[0][0] == "r: mean of the logarithm"


@pytest.mark.parametrize(
    ("table", "line"),
    [
        ({"kind": "constant", "value": 2.1e11, "unit": "Pa"}, "Constant: 2.1×10¹¹"),
        ({"kind": "interval", "bounds": [-1, 2.5]}, "Interval: −1 to 2.5"),
        ({"kind": "interval"}, "Interval"),
        (
            {"kind": "random", "distribution": "normal", "mean": "d", "std": 2, "truncate": [0, "inf"]},
            "Normal distribution: mean d, standard deviation 2, truncated to 0 to ∞",
        ),
        (
            {"kind": "parametric_pbox", "distribution": "gumbel", "mean": [95, 105], "cov": 0.1, "maximum_of": 50},
            "Gumbel p-box: mean 95 to 105, c.o.v. 0.1, maximum of 50",
        ),
        ({"kind": "free_pbox", "min": 0, "mean": 3}, "Free p-box: minimum 0, mean 3"),
        (
            {"kind": "evidence", "intervals": [[1, 2], [2, 4]], "masses": [0.3, 0.7]},
            "Evidence: 1 to 2 (mass 0.3), 2 to 4 (mass 0.7)",
        ),
        (
            {"kind": "data", "dataset": "a.csv", "column": "fy", "inference": "confidence_box", "confidence": 0.9},
            "Confidence box: column “fy” of a.csv, 90 % confidence",
        ),
        ({"kind": "data", "values": [1, 2], "inference": "empirical"}, "Empirical distribution: 2 typed readings"),
        ({"kind": "fuzzy", "shape": [8, 10, 13]}, "Fuzzy number: 8 to 13 (most plausibly 10)"),
        ({"kind": "fuzzy", "shape": [8]}, "Fuzzy number: 8"),
        (
            {"kind": "fuzzy_random", "distribution": "gumbel", "mean": {"fuzzy": [1, 2, 3, 4]}, "std": 1},
            "Fuzzy Gumbel distribution: mean 1 to 4 (most plausibly 2 to 3), standard deviation 1",
        ),
        (
            {"kind": "hierarchical", "distribution": "rayleigh", "scale": {"distribution": "exponential", "rate": 2}},
            "Hierarchical Rayleigh distribution: scale drawn from exponential (rate 2)",
        ),
        (
            {"kind": "data", "inference": "moments", "distribution": ["normal", "weibull"]},
            "Fit by moments (best fit among normal and Weibull)",
        ),
        (
            {"kind": "data", "inference": "bayesian", "tolerance": 0.1, "prior": {"rate": {"distribution": "gamma"}}},
            "Bayesian fit: each good to ±0.1, prior of the rate gamma",
        ),
    ],
)
def test_an_input_is_described_in_one_line(table, line):
    assert describe_spec(table) == line


def test_dependence_is_described_in_one_line():
    table = {"inputs": ["a", "b"], "copula": "clayton", "kendall": [0.2, 0.5]}
    assert describe_dependence(table) == "a and b: Clayton copula, Kendall's τ 0.2 to 0.5"
    fitted = describe_dependence(table | {"copula": "auto", "kendall": "data", "confidence": 0.9})
    assert fitted == "a and b: best-fitting copula, Kendall's τ from the paired readings, 90 % confidence"
