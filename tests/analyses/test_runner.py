import json
import subprocess
import sys

import pytest

import analyses
from analyses.context import Piece
from analyses.preview import central_values, describe_input
from analyses.study import parse_text
from tests.engine import interval, normal

STUDY = {
    "inputs": {"r": normal([5, 6], kind="free_pbox"), "s": normal(1)},
    "model": {"formula": "g = r - s"},
    "analyses": {
        "risk": {"kind": "reliability", "failure": "g <= 0"},
        "spread": {"kind": "propagation", "output": "g"},
    },
}


def test_a_seed_fixes_the_numbers_and_each_analysis_stands_alone():
    both = analyses.run(STUDY, seed=3)["analyses"]
    assert analyses.run(STUDY, seed=3, only="spread")["analyses"] == {"spread": both["spread"]}
    assert analyses.run(STUDY, seed=4, only="risk")["analyses"]["risk"]["pf"] != both["risk"]["pf"]


def test_pieces_are_plain_data_and_their_order_does_not_matter():
    def backwards(pieces, compute):
        sent = [Piece.model_validate_json(piece.model_dump_json()) for piece in pieces]
        return [json.loads(json.dumps(compute(piece))) for piece in sent[::-1]][::-1]

    assert analyses.run(STUDY, only="risk", context=analyses.Context(map=backwards)) == analyses.run(STUDY, only="risk")


def test_progress_rises_to_the_end_with_estimates_on_the_way():
    heard = []
    result = analyses.run(STUDY, only="risk", context=analyses.Context(progress=heard.append))["analyses"]["risk"]
    fractions = [progress.fraction for progress in heard]
    assert fractions == sorted(fractions)
    assert (heard[-1].fraction, heard[-1].model_runs) == (1, result["model_runs"])
    assert {progress.estimate.bound for progress in heard if progress.estimate} == {"lower", "upper"}


@pytest.mark.parametrize("form", ["named", "matrix"])
def test_a_python_function_is_a_model_whose_every_run_is_counted(form):
    counts = []

    def named(r, s):
        counts.append(r.size)
        return {"g": r - s}

    model = named if form == "named" else lambda points: named(*points.T)["g"]
    study = {key: STUDY[key] for key in ("inputs", "analyses")}
    result = analyses.run(study, model=model, only="spread")["analyses"]["spread"]
    assert result["mean"] == pytest.approx([4, 5], abs=1e-3)
    assert result["model_runs"] == sum(counts)


def test_every_fault_is_reported_at_once():
    study = STUDY | {"inputs": {"r": normal(std=0), "s": normal("q")}, "model": {"formula": "g = r -"}}
    with pytest.raises(analyses.StudyError) as error:
        analyses.load_study(study)
    assert [fault.key for fault in error.value.faults] == ["inputs.r.std", "inputs.s.mean", "model.formula"]


def test_a_document_keeps_its_keys_and_gains_its_format():
    study = STUDY | {"inputs": STUDY["inputs"] | {"t": normal(truncate=[0, "inf"])}}
    assert analyses.load_study(study).document() == {"format": 1} | study


@pytest.mark.parametrize(
    ("text", "syntax", "message"),
    [("a = ", "toml", "not valid TOML"), ('{"a": 1, "a": 2}', "json", "twice"), ("[" * 100_000, "json", "deeply")],
    ids=["toml", "repeat", "deep"],
)
def test_broken_text_is_refused(text, syntax, message):
    with pytest.raises(analyses.StudyError, match=message):
        parse_text(text, syntax)


def test_previews_do_not_mind_unfinished_neighbours():
    inputs = {"m": interval(1, 3), "x": normal("m"), "unfinished": {"kind": "interval"}}
    assert describe_input(inputs, "x", analyses.Context()).mean == (1, 3)
    assert central_values(STUDY | {"analyses": {"q": {}}}, analyses.Context()) == {"g": 4.5}


def test_the_engine_loads_no_web_framework():
    code = "import sys, analyses; print([m for m in ('django', 'celery', 'plotly', 'scipy.stats') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
