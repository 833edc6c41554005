"""The sentences, tables and figures of random fields."""

import numpy as np
import pytest
from scipy.stats import norm

from frontend.figures import figures_for
from frontend.figures.compare import compare
from frontend.summaries import summarise
from frontend.summaries.difference import differences
from frontend.summaries.record import study_record
from tests.engine import describe
from uqweb.exports import agreement

FIELD = {"kind": "random_field", "distribution": "normal", "mean": 50, "std": 10, "unit": "<b>kPa"}
LINE = FIELD | {"correlation": "exponential", "length_x": 4, "grid": {"x": [0, 10, 11]}}
OBSERVED = LINE | {"observations": [{"x": 2, "value": 30}]}
PLANE = LINE | {"length_y": 2, "grid": {"x": [0, 10, 11], "y": [-3, 0, 4]}}


def charts(result):
    return {chart.title: chart for chart in figures_for(result)}


def traces(chart):
    return {trace.name: trace for trace in chart.figure.data}


def test_a_field_that_is_alike_everywhere_has_one_mean():
    summary = summarise(describe(LINE))
    assert summary.answer.startswith("At each of its 11 points, the mean of x is 50")
    assert [table.title for table in summary.tables] == ["Statistics of x", "How it is drawn"]


def test_an_observed_field_is_said_and_drawn_point_by_point():
    summary, drawn = summarise(result := describe(OBSERVED)), traces(charts(result)["x along x"])
    assert "the mean of x ranges from 30 to 47.3" in summary.answer
    assert summary.tables[2].rows[2] == ["2", "30", "0", "30", "30"]
    assert "conditioned on 1 observation" in summary.trust[-1].text
    assert (drawn["90 % band"].y[2], drawn["90 % band"].y[-3]) == pytest.approx((30, 30), abs=1e-4)
    assert drawn["Observations"].y == (30,)
    assert "<b>" not in drawn["Mean"].hovertemplate


def test_heat_maps_put_each_value_at_its_place():
    drawn = charts(describe(PLANE | {"observations": [{"x": 7, "y": -1, "value": 30}]}))
    for title, value in [("A realisation of x", 30), ("Mean of x", 30), ("Standard deviation of x", 0)]:
        heat = drawn[title].figure.data[0]
        assert heat.transpose
        assert heat.z[heat.x.index(7)][heat.y.index(-1)] == pytest.approx(value, abs=1e-4)


def test_the_spectrum_shows_what_is_cut():
    chart = charts(result := describe(LINE | {"terms": 3}))["Eigenvalues of x"]
    assert sum(traces(chart)["Kept"].y) == pytest.approx(result.variance_share)
    assert traces(chart)["Cut"].x[0] == 4
    assert "keeps 3 terms" in chart.caption


@pytest.mark.parametrize(
    "table",
    [
        FIELD | {"correlation": "white", "points": [3]},
        FIELD | {"correlation": "white", "points": [[0, 1], [2, 0]]},
        PLANE | {"mean": [40, 60], "expansion": "cholesky"},
        OBSERVED | {"length_x": [2, 6]},
        {k: v for k, v in PLANE.items() if k not in ("mean", "std")}
        | {"distribution": "student_t", "loc": 0, "scale": 1, "dof": 2},
    ],
)
def test_every_sort_of_field_has_a_page(table):
    result = describe(table)
    assert "the mean of x" in summarise(result).answer
    assert figures_for(result)[0].data["data"]


def test_fields_are_compared():
    found = compare([describe(OBSERVED), describe(OBSERVED | {"observations": [{"x": 2, "value": 40}]})])
    assert found.findings[1].startswith("Least mean: 30 in A, 40 in B.")
    assert [trace.y[2] for trace in found.charts[-1].figure.data[1::2]] == pytest.approx([30, 40])
    moved = OBSERVED | {"observations": [{"x": 2, "value": 40}], "grid": {"x": [0, 10, 21]}}
    assert [str(change) for change in differences({"inputs": {"f": OBSERVED}}, {"inputs": {"f": moved}})] == [
        "Input f, grid: was 11 points over x 0 to 10, now 21 points over x 0 to 10",
        "Input f, observations: was 30 at (2), now 40 at (2)",
    ]


def test_the_record_lists_every_observation():
    [row] = study_record({"inputs": {"f": OBSERVED}}, []).inputs
    assert row.spec == (
        "Normal random field: mean 50, standard deviation 10, exponential correlation, length along x 4, "
        "11 points over x 0 to 10, 1 typed observation"
    )
    assert row.details == "Observations: 30 at (2)."


def test_verifying_names_a_point_that_differs_and_forgives_round_off():
    result = describe(OBSERVED)

    def differing(**changes):
        checks = agreement.compare(result.model_copy(update=changes), result)
        return [check.name for check in checks if check.outcome == agreement.Outcome.DIFFERS]

    assert differing(std=[*result.std[:2], (1e-6, 1e-6), *result.std[3:]], terms=10) == []
    assert differing(mean=[*result.mean[:5], (1, result.mean[5][1]), *result.mean[6:]]) == ["mean[5] lower"]
    assert differing(observed=[31.0]) == ["observed[0]"]


def test_an_output_is_drawn_with_and_without_observations(propagation, envelope):
    def precise(std):
        curve = {"x": (std * np.linspace(-5, 5, 201)).tolist(), "p": norm.cdf(np.linspace(-5, 5, 201)).tolist()}
        return {"lower": curve, "upper": curve}

    title = "u with and without the observations"
    drawn = traces(charts(propagation(envelope=precise(1), unobserved=precise(2)))[title])
    assert [max(trace.y) for trace in drawn.values()] == pytest.approx([norm.pdf(0), norm.pdf(0) / 2], rel=0.03)
    imprecise = charts(propagation(unobserved=envelope))[title]
    assert imprecise.figure.layout.yaxis.title.text == "Cumulative probability"
    assert title not in charts(propagation())
