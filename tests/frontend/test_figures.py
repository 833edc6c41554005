import json
import re
from pathlib import Path

import frontend
from analyses.results import Envelope
from frontend.figures import envelope_figure, figures_for, theme

UNKNOWNS = {"unknowns": [{"owner": "k", "bounds": (1, 3)}], "attained_at": {"pf": ({"k": 3}, {"k": 1.5})}}
HISTORY = [{"model_runs": n, "pf": (0, 3e-4), "error": ((0, 1 / n), (2e-4, 4e-4))} for n in (1000, 2000)]


def traces(chart):
    return {trace.name: trace for trace in chart.figure.data}


def test_reliability_shows_bounds_envelope_unknowns_and_history(reliability):
    result = reliability(target_beta=3.8, history=HISTORY, **UNKNOWNS)
    interval, envelope, unknowns, history = figures_for(result)
    assert interval.figure.layout.xaxis.type == "log"
    assert traces(interval)["Bounds"].x == result.pf
    assert traces(interval)["Target β ≥ 3.8"].x[0] == result.target_pf
    assert tuple(trace.x for trace in interval.figure.data if "error" in (trace.name or "")) == result.error.pf
    assert (envelope.threshold, envelope.view) == (0, "lower")
    assert traces(unknowns)["At the upper bound"].x == (0.25,)
    assert traces(history)["Upper bound"].x == (1000, 2000)


def test_a_bound_of_zero_is_an_arrow_at_the_edge_of_the_logarithmic_axis(reliability):
    interval = figures_for(reliability(pf=(0, 1e-3)))[0]
    bounds = traces(interval)["Bounds"]
    assert (bounds.text[0], bounds.marker.symbol[0]) == ("0", "triangle-left")
    assert 10 ** interval.figure.layout.xaxis.range[0] < bounds.x[0] < 1e-4


def test_nothing_to_show_gives_no_figure(reliability):
    empty = {"x": [], "p": []}
    assert figures_for(reliability(pf=(0, 0), envelope={"lower": empty, "upper": empty})) == []


def test_a_precise_quantity_has_one_curve_and_no_band(propagation, envelope):
    [chart] = figures_for(propagation(envelope={"lower": envelope["upper"], "upper": envelope["upper"]}))
    assert [trace.name for trace in chart.figure.data] == ["CDF"]


def test_readings_are_drawn_with_the_band(described):
    steps = {"x": [-9, -9, 4, 4], "p": [0, 0.5, 0.5, 1]}
    [chart] = figures_for(described(readings={"lower": steps, "upper": steps}))
    assert [trace.meta for trace in chart.figure.data] == ["band", "member", "readings", "upper", "lower"]
    assert chart.figure.layout.xaxis.range[0] < -9


def test_a_constant_has_an_axis_around_it():
    step = {"x": [2e-20, 2e-20], "p": [0, 1]}
    left, right = envelope_figure(Envelope(lower=step, upper=step), "c").layout.xaxis.range
    assert 0 < left < 2e-20 < right < 1e-19


def test_users_text_is_literal_in_every_figure(reliability):
    typed = "<a href='x'>%{y}"
    unknowns = {"unknowns": [{"owner": typed, "bounds": (1, 3)}], "attained_at": {"pf": ({typed: 3}, {typed: 1})}}
    for chart in figures_for(reliability(margin=typed, unit=typed, reference_period=typed, **unknowns)):
        drawn = json.dumps(chart.data)
        assert "&lt;a href" in drawn
        assert "<a href" not in drawn
        assert "%{y}" not in drawn


def test_every_colour_of_the_theme_has_a_light_and_a_dark_value():
    stylesheet = (Path(frontend.__file__).parent / "static/css/uqweb.css").read_text(encoding="utf-8")
    tokens = set(re.findall(r"var\((--[\w-]+)\)", str(vars(theme))))
    assert {stylesheet.count(f" {token}:") for token in tokens} == {2}


def test_a_band_that_leaves_probability_at_infinity_runs_out_of_the_picture():
    open_ended = Envelope(upper={"x": [1, 2], "p": [0.2, 1]}, lower={"x": [2, 3], "p": [0, 0.8]})
    figure = envelope_figure(open_ended, "x")
    left, right = figure.layout.xaxis.range
    assert min(figure.data[0].x) < left < right < max(figure.data[0].x)


def test_an_unknown_is_named_in_words(reliability):
    unknowns = [{"owner": "fy", "parameter": "log_mean", "bounds": (1, 3)}]
    result = reliability(unknowns=unknowns, attained_at={"pf": ({"fy": {"log_mean": 3}}, {"fy": {"log_mean": 1}})})
    assert figures_for(result)[-1].figure.layout.yaxis.ticktext == ("fy: mean of the<br>logarithm",)
