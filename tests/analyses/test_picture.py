"""A result's picture is of a run that was made, and costs the analysis nothing."""

import json
from dataclasses import replace

import numpy as np
import pytest

import analyses
from analyses.context import Context, in_place
from analyses.models.builtin import BUILTINS
from analyses.models.builtin.base import Drawing

DAMPER = BUILTINS["tuned_mass_damper"]
MASS = {"kind": "random", "distribution": "lognormal", "mean": 17500, "cov": 0.1}
SPREAD = {"kind": "propagation", "output": "amplification"}
QUESTIONS = {
    "sampled": (MASS, SPREAD | {"options": {"samples": 512}}),
    "learnt": (MASS, SPREAD | {"budget": 20}),
    "in pieces": ({"kind": "fuzzy", "shape": [15000, 17000, 20000]}, SPREAD | {"levels": [0, 0.5, 1]}),
}


def answer(mass, question, **context):
    study = {"inputs": {"m_s": mass}, "model": {"builtin": "tuned_mass_damper"}, "analyses": {"a": question}}
    return analyses.run(study, context=Context(**context))["analyses"]["a"]


def give_a_picture(monkeypatch, greatest=True):
    """Returns the list that collects each run's mass and output."""
    runs = []

    def run(settings, given):
        found = DAMPER.run(settings, given)
        runs.extend(zip(found["amplification"], given["m_s"], strict=True))
        return found

    def draw(_, given):
        return {"k_s": given["k_s"][0], "curve": np.array([1 / 3, np.nan])}

    pictured = replace(DAMPER, run=run, picture=Drawing("amplification", draw, greatest))
    monkeypatch.setitem(BUILTINS, "tuned_mass_damper", pictured)
    return runs


@pytest.mark.parametrize("extreme", [min, max])
@pytest.mark.parametrize("asked", QUESTIONS.values(), ids=QUESTIONS)
def test_the_most_severe_run_is_drawn_and_nothing_else_changes(monkeypatch, asked, extreme):
    plain = answer(*asked)
    runs = give_a_picture(monkeypatch, greatest=extreme is max)
    result = answer(*asked)
    picture = result.pop("picture")
    assert result == plain
    assert len(runs) == result["model_runs"]
    assert (picture["value"], picture["inputs"]["m_s"]) in runs
    assert picture["value"] == extreme(runs)[0]
    assert picture["data"] == {"k_s": 3e6, "curve": [0.33333, None]}


def test_a_question_that_runs_no_model_has_no_picture(monkeypatch):
    give_a_picture(monkeypatch)
    assert "picture" not in answer(MASS, {"kind": "describe", "input": "m_s"})


def test_a_resumed_analysis_remembers_its_earlier_runs(monkeypatch):
    runs, states = give_a_picture(monkeypatch), []
    whole = answer(*QUESTIONS["learnt"], checkpoint=lambda _, state: states.append(json.dumps(state)))
    runs.clear()
    assert answer(*QUESTIONS["learnt"], resume=lambda _: json.loads(states[-1])) == whole
    assert len(runs) < whole["model_runs"]


def test_pieces_that_ran_elsewhere_report_their_runs(monkeypatch):
    runs, stored = give_a_picture(monkeypatch), []

    def storing(pieces, compute):
        outcomes = in_place(pieces, compute)
        stored.append(json.dumps(outcomes))
        return outcomes

    whole = answer(*QUESTIONS["in pieces"], map=storing)
    runs.clear()
    assert answer(*QUESTIONS["in pieces"], map=lambda *_: json.loads(stored[-1])) == whole
    assert runs == []
