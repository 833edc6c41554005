"""The sentences and figures of a design map."""

import numpy as np
import pytest

from frontend.figures import figures_for
from frontend.report import render_report
from frontend.summaries import summarise
from tests.engine import ask, normal

INPUTS = {name: {"kind": "design", "bounds": [0, high]} for name, high in (("d", 3), ("e", 1.5), ("f", 0.2))}
INPUTS["x"] = normal()
QUESTION = {"kind": "design_map", "failure": "g <= 0", "target": 0.01, "cost": "d + e"}


@pytest.fixture(scope="module")
def box():
    return ask(INPUTS, "g = 1 + d + e + f - x", method="probit", budget=3000, **QUESTION)


@pytest.fixture(scope="module")
def line():
    return ask({"d": INPUTS["d"], "x": normal()}, "g = d - x", **QUESTION | {"cost": "d"})


def test_the_answer_names_the_cheapest_design_and_the_feasible_share(line):
    answer = summarise(line).answer

    assert answer.startswith("The cheapest design that meets the target Pf ≤ 0.01 is d = 2.3")
    assert "is met in about 22." in answer


def test_without_a_feasible_design_the_answer_says_so(line):
    missed = line.model_copy(update={"cheapest": None, "target": 1e-6, "feasible_share": (0.0, 0.0)})

    assert summarise(missed).answer.startswith("The safest design is d = 3.")
    assert summarise(missed).answer.endswith("is met by no design that was found.")


def test_an_extrapolated_probability_is_said_with_its_upper_end(box):
    assert "but may be as high as" in summarise(box.model_copy(update={"cheapest": None})).answer


def test_one_design_input_gives_a_curve_on_a_log_axis(line):
    (chart,) = figures_for(line, {"d": "mm"})

    assert (chart.figure.layout.yaxis.type, chart.figure.layout.xaxis.title.text) == ("log", "d [mm]")
    assert {"Target", "Safest", "Cheapest"} <= {trace.name for trace in chart.figure.data}


def test_contours_have_a_row_for_each_y_and_a_view_for_each_slider_position(box):
    chart, importance, weights = figures_for(box)
    lines = [trace for trace in chart.figure.data if trace.type == "contour" and trace.contours.showlabels]

    assert lines[0].z[0][-1] == pytest.approx(np.log10(box.map.pf[-1][0][1]), abs=1e-3)
    assert [slider.label for slider in chart.sliders] == ["f", "Threshold"]
    assert {key for slider in chart.sliders for key, _ in slider.views} == {trace.meta for trace in lines}
    assert [trace.meta for trace in lines if trace.visible] == ["map"]
    assert importance.figure.layout.yaxis.ticktext == ("d", "e", "f")
    assert len(weights.figure.data) == len(box.stages)


def test_a_unit_stays_text_in_the_report(box):
    inputs = INPUTS | {name: INPUTS[name] | {"unit": "</script><b>"} for name in "df"}
    document = {"inputs": inputs, "model": {"formula": "g = d - x"}, "analyses": {"q": QUESTION}}
    page = render_report({"q": box.model_dump(mode="json")}, document)

    assert '<div class="steps-slider no-print" data-slices>' in page
    assert "</script><b>" not in page
