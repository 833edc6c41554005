import pytest
from scipy.stats import norm

from analyses.pinching.result import PinchingResult
from frontend.figures import figures_for
from frontend.figures.compare import compare
from frontend.summaries import summarise
from uqweb.exports import agreement
from uqweb.sharing.withholding import withheld

TARGET = 3.8


def answer(low, high):
    pf = (float(norm.sf(high)), float(norm.sf(low)))
    verdict = "met" if low > TARGET else "missed" if high < TARGET else "undecided"
    return {"pf": pf, "beta": (low, high), "verdict": verdict}


def narrowed(low, high, reach=0.01, **fields):
    voi = 1 - (high - low) / 2
    return answer(low, high) | {"voi": voi, "error": {"voi": (voi - reach, voi + reach)}} | fields


@pytest.fixture
def pinching(envelope):
    def build(wind=((3.5, 4.7), (3.9, 4.6), (4.0, 4.5)), reach=0.01, name="wind", **fields):
        pinched = {"timber": narrowed(3.2, 4.8, reach), name: narrowed(4, 4.4, reach, envelope=envelope)}
        outlook = {name: [narrowed(*beta) for beta in wind], "timber": [narrowed(3.1, 4.9)] * 3}
        defaults = answer(3, 5) | {
            "method": "direct",
            "failure": "g <= 0",
            "margin": "g",
            "measure": "beta",
            "target_beta": TARGET,
            "target_pf": float(norm.sf(TARGET)),
            "envelope": envelope,
            "voi": {key: one["voi"] for key, one in pinched.items()},
            "error": {"voi": {key: one["error"]["voi"] for key, one in pinched.items()}},
            "additional": [10, 30, 100],
            "forecast": {key: [one["pf"] for one in series] for key, series in outlook.items()},
            "pinched": pinched,
            "outlook": outlook,
        }
        return PinchingResult.model_validate(defaults | fields)

    return build


def said(result):
    return summarise(result).sentence.replace("\N{NO-BREAK SPACE}", " ")


def test_the_sentence_names_the_input_and_the_readings_that_settle_the_target(pinching):
    sentence = said(pinching())
    assert "measuring wind: with nothing unknown about it, the range of β would shrink by 80 %" in sentence
    assert "about 30 more readings of wind would settle the target, as met; 100 more readings of timber" in sentence
    assert "is not decided" in sentence


def test_no_forecast_promises_what_it_did_not_find(pinching):
    assert "of wind or timber alone would not settle the target" in said(pinching(wind=[(3.5, 4.7)] * 3))
    assert "settle" not in said(pinching(converged=False))


def test_gains_within_each_others_error_are_not_ranked(pinching):
    result = pinching(reach=0.35)
    assert "measuring wind or timber" in said(result)
    assert "Ranking" in [note.title for note in summarise(result).trust]


def test_a_sample_taken_as_exact_is_said_to_have_no_forecast(pinching):
    result = pinching(outlook={}, inferred={"wind": {"inference": "moments", "n": 9}})
    assert "taken as exact for wind" in {note.title: note.text for note in summarise(result).trust}["Forecast"]


def test_the_figures_rank_the_inputs_and_keep_names_as_text(pinching):
    bars, forecast, boxes = figures_for(pinching(name="<b>"))
    assert list(bars.figure.layout.yaxis.ticktext) == ["&lt;b&gt;", "timber"]
    assert forecast.panels[0].figure.layout.xaxis.title.text == "More readings of &lt;b&gt;"
    assert {trace.name for trace in boxes.panels[0].figure.data} >= {"As it is", "Pinched"}


def test_gains_are_compared_apart_from_shares_of_the_variance(pinching, sobol):
    comparison = compare([pinching(), pinching(), sobol({"wind": 0.5})])
    assert [chart.title for chart in comparison.charts] == ["What to measure next for g", "What drives u"]
    assert "They are equal" in comparison.findings[1]


@pytest.mark.parametrize(("voi", "outcome"), [(0.805, "WITHIN"), (0.9, "DIFFERS")])
def test_a_gain_computed_again_is_judged_by_its_error(pinching, voi, outcome):
    checks = agreement.compare(pinching(), pinching(voi={"timber": 0.2, "wind": voi}))
    assert {c.name: c.outcome.name for c in checks if c.outcome.name != "SAME"} == {"voi.wind": outcome}


@pytest.mark.parametrize(("inference", "drawn"), [("confidence_box", True), ("kolmogorov_smirnov", False)])
def test_a_link_drops_the_pinched_curves_that_could_show_readings(pinching, inference, drawn):
    table = {"kind": "data", "values": [1, 2, 3, 4, 5], "inference": inference, "distribution": "normal"}
    result = pinching(inferred={"wind": {"inference": inference, "n": 5}}).model_dump(mode="json", exclude_none=True)
    shown = PinchingResult.model_validate(withheld(result, {"inputs": {"wind": table}})[0])
    assert (shown.pinched["wind"].envelope is not None) == drawn
    assert said(shown) == said(pinching())
