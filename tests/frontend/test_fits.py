"""What a result shows of inference from readings."""

import numpy as np
import pytest

from analyses.inputs.spec import INFERENCES
from frontend.figures import figures_for
from frontend.summaries import summarise

GRID = np.linspace(-5, 5, 101)
BELL = {"x": GRID.tolist(), "y": GRID.tolist(), "density": np.exp(-np.add.outer(GRID**2, GRID**2) / 2).tolist()}


def tables(result):
    return {table.title: table for table in summarise(result).tables}


@pytest.mark.parametrize("inference", INFERENCES)
def test_every_inference_says_what_confidence_it_carries(reliability, inference):
    confident = inference in ("confidence_box", "kolmogorov_smirnov", "fuzzy_confidence")
    inferred = {"fy": {"inference": inference, "n": 14, "confidence": 0.9 if confident else None}}
    text = " ".join(note.text for note in summarise(reliability(inferred=inferred)).trust)
    assert "fy (14 readings)" in text
    assert ("carries no confidence" in text) != confident
    assert ("no confidence at all" in text) == (
        inference in ("moments", "maximum_likelihood", "empirical", "chebyshev")
    )


def test_families_are_ranked_by_aic(described):
    fits = {
        "normal": {"log_likelihood": -30, "aic": 64, "anderson_darling": 2.345, "p_value": 0},
        "weibull": {"log_likelihood": -24, "aic": 52.04, "anderson_darling": 0.3, "p_value": 0.612},
    }
    assert tables(described(fits=fits, distribution="weibull"))["How well each family fits"].rows == [
        ["Weibull (used)", "52.0", "0.0", "0.3", "0.61"],
        ["Normal", "64.0", "12.0", "2.35", "below 0.001"],
    ]


def test_interval_readings_have_no_test_of_fit(described):
    table = tables(described(fits={"normal": {"log_likelihood": -30, "aic": 64}}))["How well the family fits"]
    assert table.header == ["Family", "AIC"]
    assert "no test of fit" in table.note


def test_the_posterior_contours_hold_their_shares_under_the_confidence_box(described):
    plot = BELL | {"names": ("mean", "std"), "confidence_box": ((-2, 2), (-1, 4))}
    figure = figures_for(described(posterior_plot=plot))[-1].figure
    # A bivariate normal holds the share p above 1 − p of its peak.
    heights = [trace.contours.value for trace in figure.data if trace.type == "contour"]
    assert heights == pytest.approx([0.05, 0.2, 0.5], abs=0.01)
    assert figure.data[-1].y == (-1, -1, 4, 4, -1)
    assert figure.layout.yaxis.range[1] > 4


def test_fitted_dependence_has_its_tau_its_rivals_and_its_ranks(described):
    dependence = {
        "inputs": ["fy", "fu"],
        "partner": "fu",
        "n": 3,
        "copula": "clayton",
        "kendall": (0.3121, 0.5981),
        "confidence": 0.9,
        "fits": {"gaussian": {"aic": -10}, "clayton": {"aic": -14}},
        "ranks": {"x": [0.25, 0.5, 0.75], "y": [0.5, 0.25, 0.75]},
        "surface": BELL,
    }
    result = described(dependence=dependence)
    found = tables(result)
    assert found["Dependence on fu"].rows[-1] == ["Kendall's τ (90 % confidence)", "0.312 to 0.599"]
    assert found["How well each copula fits"].rows[0] == ["Clayton (used)", "−14.0", "0.0"]
    assert figures_for(result)[-1].figure.data[-1].y == (0.5, 0.25, 0.75)
