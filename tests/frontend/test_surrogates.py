"""The bodies of the kinds `surrogate` and `sobol`, and what a surrogate adds to every other."""

import json

import pytest

from frontend.figures import figures_for
from frontend.figures.compare import compare
from frontend.summaries import summarise
from frontend.summaries.record import Provenance, run_facts, study_record

USE = {"method": "kriging", "runs": 40, "loo_error": 0.0016, "checksum": "7e" * 32}
MANY = {f"x{n}": 0.001 for n in range(76)} | {"a": 0.6, "b": 0.324}


def answer(result):
    return summarise(result).answer.replace("\N{NO-BREAK SPACE}", " ")


def warned(result):
    return [note.title for note in summarise(result).trust if note.tone == "warning"]


def test_a_surrogate_is_judged_in_the_unit_of_its_output(fitted):
    assert answer(fitted()) == (
        "The surrogate of u is good within the range of its runs: it is typically off by 0.081 mm, "
        "which is 4 % of the scatter of u."
    )
    assert warned(fitted()) == []


def test_the_error_on_the_fitted_runs_is_shown_nowhere(fitted):
    one, other = fitted(), fitted(empirical_error=0.001)
    assert summarise(one) == summarise(other)
    assert [chart.data for chart in figures_for(one)] == [chart.data for chart in figures_for(other)]


def test_the_worse_test_gives_the_answer_and_caveats_end_its_first_sentence(fitted):
    shares = {"x": (1, 1)}
    result = fitted(validation_error=0.25, caveats=["this is extrapolation"], first=shares, total=shares)
    assert answer(result).startswith(
        "The surrogate of u is poor: it is typically off by 1 mm, which is 50 % of the scatter of u; "
        "note that this is extrapolation. The variance"
    )
    assert warned(result) == ["How it was tested"]


def test_a_hopeful_leave_one_out_error_gives_way_to_cross_validation(fitted):
    result = fitted(candidates=[{"method": "pce", "label": "polynomial chaos", "loo_error": 0.0016, "cv_error": 0.36}])
    assert "is poor: it is typically off by 1.2 mm, which is 60 %" in answer(result)
    assert summarise(result).tables[0].rows[0][:2] == ["Runs left out in turn", "0.081"]


@pytest.mark.parametrize("loo_error", [0.001, 0.5])
def test_a_surrogate_that_was_found_poor_is_called_so_once(fitted, loo_error):
    said = answer(fitted(loo_error=loo_error, caveats=["the surrogate of u is poor"]))
    assert (said.count("is poor"), "good" in said) == (1, False)


@pytest.mark.parametrize(
    ("total", "first", "said"),
    [
        (
            {"b": 0.4424, "c": 0.2437, "a": 0.5576},
            {"a": 0.3139, "b": 0.4424, "c": 1e-30},
            "from a (55.8 %), b (44.2 %) and c (24.4 %). Inputs also act together, so their shares overlap.",
        ),
        (MANY, None, "from a (60 %) and b (32.4 %). Less than 1 % comes from each of 76 of the 78 inputs."),
        (dict.fromkeys("abcdefghij", 0.1), None, "is spread over many inputs, led by a"),
        ({"a": (0.6012, 0.9049), "b": (0.1, 0.4)}, None, "mostly from a (60.1 to 90.5 %)"),
        ({"a": 0, "b": 0}, None, "The inputs cause no variance of u"),
    ],
)
def test_what_drives_the_output(sobol, total, first, said):
    assert said in answer(sobol(total, first))


def test_an_input_is_not_called_idle_or_ranked_beyond_its_error(sobol):
    result = sobol({"a": 0.51, "b": 0.488, "c": 0.002}, reach=0.03)
    assert "Less than" not in answer(result)
    assert "a and b" in next(note.text for note in summarise(result).trust if note.title == "Ranking")


def test_a_bar_is_solid_to_its_lower_bound_and_pale_to_its_upper(sobol):
    [chart] = figures_for(sobol({"b": (0.125, 0.25), "a": (0.5, 0.75)}, reach=0.0625))
    pale, solid, whiskers = chart.figure.data[:3]
    assert (solid.x, pale.x, pale.marker.opacity < 1) == ((50, 12.5), (75, 25), True)
    assert whiskers.x[:6] == (43.75, 56.25, None, 68.75, 81.25, None)


def test_of_many_inputs_the_figures_show_the_strongest_and_the_table_all(sobol):
    effects = {name: [(0, 0), (share, share)] for name, share in MANY.items()}
    result = sobol(MANY, effects=effects, effects_at=dict.fromkeys(MANY, (0, 1)))
    bars, multiples = figures_for(result, {"a": "kN"})
    assert bars.figure.layout.yaxis.ticktext[:2] == ("a", "b")
    assert "66 more inputs" in bars.caption
    assert (len(multiples.panels), multiples.panels[0].figure.layout.xaxis.title.text) == (12, "a [kN]")
    assert len({panel.figure.layout.yaxis.range for panel in multiples.panels}) == 1
    assert len(summarise(result).tables[0].rows) == 78


def test_fuzzy_indices_are_given_at_each_level(sobol):
    levels = [sobol({"a": pair, "b": 0.1}, alpha=alpha) for alpha, pair in [(0, (0.6, 0.9)), (1, (0.8, 0.8))]]
    result = levels[0].model_copy(update={"levels": levels})
    assert "(α = 1), the variance of u comes mostly from a (80 %)" in answer(result)
    assert "What drives u, at α" in figures_for(result)[-1].title


def test_users_text_is_literal_in_every_panel(sobol, fitted):
    typed = "<a href='x'>%{y}"
    effects = {"effects": {typed: [(0, 0)]}, "effects_at": {typed: [1]}, "unit": typed, "output": typed}
    contour = {"names": (typed, typed), "x": [0, 1], "y": [0, 1], "values": [[0, 1], [1, 2]]}
    for result in sobol({typed: 1}, **effects), fitted(contour=contour, **effects):
        drawn = json.dumps([chart.data for chart in figures_for(result, {typed: typed})])
        assert ("&lt;a href" in drawn, "<a href" in drawn, "%{y}" in drawn) == (True, False, False)


def test_any_result_says_that_a_surrogate_answered(reliability):
    notes = {note.title: note.text for note in summarise(reliability(surrogates={"g": USE})).trust}
    assert "Kriging, fitted to 40 runs" in notes["Surrogate of g"]
    assert "counting the surrogate’s error" in notes["Numerical error"]
    assert warned(reliability(surrogates={"g": USE | {"loo_error": 0.2}})) == ["Surrogate of g"]


def test_the_record_names_the_table_and_the_options_in_words(fitted):
    result = fitted(surrogates={"u": USE})
    asked = {"effects_at": {"x": [1, 2]}, "options": {"q_norm": [0.5, 1], "kernel": "matern52", "lengths": [1, 2]}}
    document = {"model": {"table": "runs.csv", "outputs": ["u"], "columns": {"u": "Sag"}}, "analyses": {"fit": asked}}
    record, facts = study_record(document, [result]), dict(run_facts(result, document, Provenance(analysis="fit")))
    assert "runs in runs.csv" in record.model
    assert "u from column “Sag”" in record.model
    assert [(row.name, row.checksum) for row in record.datasets] == [("runs.csv", USE["checksum"])]
    assert facts["Options"] == "q-norm 0.5 to 1, kernel Matérn 5/2, lengths 1, 2"
    assert facts["Effects at"] == "x = 1, 2"


def test_shares_are_compared_input_by_input_whichever_leads(sobol):
    comparison = compare([sobol({"a": 0.6, "b": 0.3, "c": 0.1}), sobol({"a": 0.4, "b": 0.55, "d": 0.05})])
    [chart] = comparison.charts
    assert chart.figure.layout.yaxis.ticktext == ("a", "b", "c", "d")
    assert comparison.findings[1].startswith("Total share of b [%], which differs most: 30 in A, 55 in B.")
    assert comparison.cautions == []


def test_surrogates_are_compared_by_their_typical_error(fitted):
    comparison = compare([fitted(), fitted(loo_plot={"x": [1, 5], "y": [1.02, 4.98]})])
    assert [chart.title for chart in comparison.charts] == ["Typical error of u", "Distribution of u"]
    assert "0.081 in A, 0.02 in B" in comparison.findings[1]
