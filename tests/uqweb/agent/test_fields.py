"""Fields on their way to a solver, and histories on their way back."""

import json
import sys
import threading

import numpy as np
import pytest
import tomli_w
from click.testing import CliRunner

import analyses
from tests.simulators import ROD
from tests.studies import edited
from uqweb.agent.outcome import SetupError
from uqweb.agent.simulator import Simulator
from uqweb.agent.templates import Template
from uqweb.cli import main

SOLVER = """
import json
inputs, x = json.load(open("inputs.json")), json.load(open("points.json"))["E"]["x"]
assert list(inputs) == ["E", "F"]
json.dump({"u": inputs["F"] * sum(x / E for x, E in zip(x, inputs["E"], strict=True))}, open("outputs.json", "w"))
"""
POINT = {"E": [1.5, 2.5, 4.0], "F": 2.0}
FIELDS = {"E": {"x": [0.0, 0.5, 1.0]}, "y": {"x": [0.0, 0.5, 1.0]}}


@pytest.mark.slow
def test_a_solver_gets_values_and_points_and_runs_at_other_points_are_not_reused(tmp_path):
    (tmp_path / "solver.py").write_text(SOLVER)
    (tmp_path / "sim.toml").write_text(tomli_w.dumps({"command": [sys.executable, "-S", "solver.py"]}))

    def run(document):
        (tmp_path / "study.json").write_text(json.dumps(document))
        words = ["run", str(tmp_path / "study.json"), "--simulator", str(tmp_path / "sim.toml"), "--json"]
        done = CliRunner().invoke(main, words, catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)["analyses"]["spread"]

    first, again = run(ROD), run(ROD)
    function = analyses.run(ROD, model=lambda E, F: F * (np.linspace(0, 1, 2100) / E).sum(axis=1))
    assert first["mean"] == pytest.approx(function["analyses"]["spread"]["mean"], rel=1e-6)
    assert (again["model_runs"], again["reused_runs"]) == (0, first["model_runs"])
    moved = run(edited({"inputs.E.grid": {"x": [1, 2, 2100]}}, ROD))  # white noise, so the very same values
    assert (moved["model_runs"], moved["reused_runs"]) == (first["model_runs"], 0)
    assert moved["mean"][0] == pytest.approx(3 * first["mean"][0], rel=0.02)


def outcome(folder, keys, wanted=("y",)):
    (folder / "sim.toml").write_text(tomli_w.dumps(keys))
    return Simulator(folder / "sim.toml").run(POINT, wanted, threading.Event(), FIELDS)


def test_a_function_may_take_the_points_and_give_a_history(tmp_path):
    (tmp_path / "rod.py").write_text(
        "import array\n"
        "def y(E, F, points): return array.array('d', [F * e + x for e, x in zip(E, points['E']['x'])])\n"
        "def short(E): return E[1:]"
    )
    assert outcome(tmp_path, {"python": "rod:y"}).outputs == {"y": [3, 5.5, 9]}
    short = outcome(tmp_path, {"python": "rod:short"})
    assert (short.status, short.cause) == ("unparsable", "y: It needs a number for each of its 3 points, and has 2.")


def test_a_template_writes_a_line_for_each_point_and_a_pattern_reads_them_all(tmp_path):
    (tmp_path / "deck").write_text("load {{F}}, first {{E[0]:.2f}}\n{{E.number:3}}, {{E.x}}, y={{E}}\nend\n")
    filled = Template("deck", (tmp_path / "deck").read_text()).fill(POINT, FIELDS)
    assert filled == "load 2.0, first 1.50\n  1, 0.0, y=1.5\n  2, 0.5, y=2.5\n  3, 1.0, y=4.0\nend\n"
    keys = {"command": [sys.executable, "-S", "-c", ""], "templates": {"deck.inp": "deck"}}
    keys["outputs"] = {"y": {"file": "deck.inp", "pattern": r"y=(\S+)"}}
    assert outcome(tmp_path, keys).outputs == {"y": POINT["E"]}
    with pytest.raises(SetupError, match=r"\{\{E\[3\]\}\} is no input"):
        Template("deck", "{{E[3]}}").fill(POINT, FIELDS)


def test_an_fmu_refuses_a_field(tmp_path):
    (tmp_path / "rod.fmu").touch()
    with pytest.raises(SetupError, match="is a field, and an FMU"):
        outcome(tmp_path, {"fmu": "rod.fmu"})


def test_a_design_has_a_column_for_each_point_and_a_file_of_coordinates(tmp_path):
    (tmp_path / "study.json").write_text(json.dumps(ROD))
    words = ["design", str(tmp_path / "study.json"), "--coordinates", str(tmp_path / "at.csv"), "--count"]
    lines = CliRunner().invoke(main, [*words, "3"], catch_exceptions=False).stdout.splitlines()
    assert lines[0].split(",") == [*(f"E[{index}]" for index in range(2100)), "F"]
    assert np.loadtxt(lines[1:], delimiter=",").mean(axis=1) == pytest.approx([30] * 3, rel=0.02)
    places = (tmp_path / "at.csv").read_text().splitlines()
    assert (places[:2], places[-1]) == (["column,x", "E[0],0.0"], "E[2099],1.0")
    assert "at most 4,761 points" in CliRunner().invoke(main, [*words, "5000"]).stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"analyses.spread.budget": 5000}, "up to 4,761 with fields of 2,100 values"),
        ({"inputs.E.grid": {"x": [0, 1, 16_001]}}, "holds at most 16,000"),
    ],
)
def test_the_limits_are_stated(change, message):
    with pytest.raises(analyses.StudyError, match=message):
        analyses.load_study(edited(change, ROD))
