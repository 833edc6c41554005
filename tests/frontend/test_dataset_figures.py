import pytest

from analyses.describe.result import DescribeResult
from analyses.inputs.spec import INFERENCES
from analyses.results import Curve, Envelope
from frontend.figures.datasets import candidate_views, probability_chart
from frontend.summaries.inference import WORDS, column_facts


def test_every_inference_says_what_it_assumes():
    assert set(WORDS) == set(INFERENCES)


def test_statistics_show_the_digits_in_which_readings_differ():
    counts = {"n": 1200, "missing": 0, "intervals": 0, "censored": 0}
    facts = dict(column_facts(counts | {"mean": 2.0018561, "std": 4.2912e-4, "min": -3, "median": None, "max": 190000}))
    assert facts == {
        "Readings": "1200",
        "Mean": "2.001856",
        "Standard deviation": "4.291×10⁻⁴",
        "Smallest": "−3",
        "Largest": "190000",
    }


def test_the_upper_tail_is_the_exceedance_on_a_log_axis():
    curve = Curve(x=[0, 1, 2], p=[0.001, 0.5, 0.999])
    envelope = Envelope(lower=curve, upper=curve)
    result = DescribeResult(method="exact", input="x", mean=(1, 1), std=(1, 1), envelope=envelope)

    figure = candidate_views({"moments": result}, "moments", "<b>x", "%{y}", readings=envelope, n=3)["upper"]

    assert figure["data"][0]["y"] == pytest.approx([0.999, 0.5, 0.001])
    assert figure["layout"]["yaxis"]["type"] == "log"
    assert figure["layout"]["xaxis"]["title"]["text"] == "&lt;b&gt;x [%&#123;y}]"


def test_the_probability_plot_puts_each_reading_at_the_middle_of_its_step():
    steps = Curve(x=[1, 1, 1, 3, 3, 3], p=[0, 0, 0.5, 0.5, 1, 1])
    points, line = probability_chart("x", None, Envelope(lower=steps, upper=steps), 2, 1).data["data"]
    assert (points["x"], points["y"]) == ([1, 3], pytest.approx([-0.67449, 0.67449], abs=1e-5))
    assert line["x"] == [2 + z for z in line["y"]]


def test_an_open_band_runs_on_to_the_edges_of_the_view():
    steps = Curve(x=[1, 1, 3, 3], p=[0, 0.5, 0.5, 1])
    band = Envelope(lower=Curve(x=steps.x, p=[0, 0.3, 0.3, 0.8]), upper=Curve(x=steps.x, p=[0.2, 0.7, 0.7, 1]))
    results = {"kolmogorov_smirnov": DescribeResult(method="exact", input="x", mean=(1, 3), std=(0, 1), envelope=band)}

    figure = candidate_views(results, "empirical", "x", None, Envelope(lower=steps, upper=steps), n=2)["whole"]

    _, upper, lower = figure["data"]
    assert [upper["x"][0], lower["x"][-1]] == figure["layout"]["xaxis"]["range"]
    assert (upper["y"][0], lower["y"][-1]) == (0.2, 0.8)
