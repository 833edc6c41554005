import json
import sys
from pathlib import Path

import pytest

from tests.serving import wait_for
from tests.solvers import is_gone
from uqweb.agent.outcome import SetupError
from uqweb.agent.spec import read_spec

G = {"g": {"pattern": r"g = (\S+)"}}


def shell(script, **keys):
    return {"command": ["sh", "-c", script], **keys}


def test_a_script_beside_the_file_gets_every_digit_in_a_fresh_folder(solve, tmp_path):
    (tmp_path / "solver.py").write_text("import os; print(*os.listdir()); os.rename('inputs.json', 'outputs.json')")
    point = {"g": 0.1 + 0.2, "σ_y": 1e-300}
    outcome = solve({"command": [sys.executable, "solver.py"]}, point)
    assert (outcome.status, outcome.outputs, outcome.log) == ("done", point, "inputs.json")


def test_no_shell_reads_the_arguments(solve):
    assert solve({"command": ["echo", "g = {{r:.1f}} $HOME;", "*"], "outputs": G}).log == "g = 4.0 $HOME; *"


def test_templates_keep_their_bytes_and_files_are_copied(solve, tmp_path):
    (tmp_path / "deck.in").write_bytes(b"\xb5m {{r}},{{ s:10.3e }},{{s:.2D}},{{r:.0f}}\r\n")
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh" / "nodes").write_text("g = 7")
    keys = {"templates": {"in/deck": "deck.in"}, "files": ["mesh"], "outputs": G}
    assert solve(shell(f"cp in/deck '{tmp_path}'; cat mesh/nodes", **keys)).outputs == {"g": 7}
    assert (tmp_path / "deck").read_bytes() == b"\xb5m 4.0, 1.500e+00,1.50D+00,4\r\n"


def test_an_old_result_is_neither_read_nor_overwritten(solve, tmp_path):
    (tmp_path / "out.txt").write_text("g = 1")
    outputs = {"g": G["g"] | {"file": "out.txt"}}
    assert solve({"command": ["true"], "files": ["out.txt"], "outputs": outputs}).status == "unparsable"
    assert solve({"command": ["sh", "-c", 'echo g = 2 > "$0"', "out.txt"], "outputs": outputs}).outputs == {"g": 2}
    assert (tmp_path / "out.txt").read_text() == "g = 1"


def test_a_failed_run_gives_its_log_and_no_number(solve, tmp_path):
    outcome = solve(shell("echo g = 1; seq 99999; echo diverged >&2; exit 3", outputs=G, keep_failed="failed"))
    assert (outcome.status, outcome.outputs, outcome.cause) == ("failed", {}, "The solver ended with status 3.")
    assert "99999\ndiverged" in outcome.log
    assert len(outcome.log) < 20_000
    assert json.loads(next(tmp_path.glob("failed/*/run/inputs.json")).read_text()) == {"r": 4, "s": 1.5}


def test_the_time_limit_ends_the_whole_group(solve):
    outcome = solve(shell("(trap '' TERM; exec sleep 60) & echo $!; wait", time_limit=0.5))
    assert outcome.status == "timed_out"
    assert wait_for(lambda: is_gone(int(outcome.log.split()[-1])), 10)


def test_the_token_reaches_neither_the_solver_nor_a_log(solve, monkeypatch, tmp_path):
    monkeypatch.setenv("UQWEB_TOKEN", token := "uqweb_0123456789abcdef")
    monkeypatch.setenv("COPY", f"Token {token}")
    (tmp_path / "note").write_text(token)
    outcome = solve(shell(f"env | grep -c {token[:9]}; cat note; exit 1", files=["note"]))
    assert outcome.log.splitlines()[1:] == ["0", "[token]"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "Give exactly one of"),
        ({"command": ["true"], "python": "a:b"}, "python: Give exactly one of"),
        ({"comand": ["true"]}, 'Did you mean "command"'),
        ({"command": "true x"}, 'command: Found "true x". Enter a list of words'),
        ({"command": ["true"], "timelimit": 1}, 'Did you mean "time_limit"'),
        ({"command": ["true"], "time_limit": 0}, "time_limit: Found 0"),
        ({"command": ["true"], "outputs": {"g": {"pattern": "g"}}}, "outputs.g.pattern: Put one pair"),
        ({"command": ["true"], "outputs": {"g": {"file": "a"}}}, "outputs.g: Give either"),
        ({"command": ["true"], "templates": {"../deck": "deck"}}, "within the folder"),
        ({"command": ["true"], "templates": {"deck": "deck"}}, "templates: deck does not exist"),
        ({"command": ["true"], "files": ["mesh"]}, "files: mesh does not exist"),
        ({"command": ["no-such-solver"]}, "nor on the PATH"),
        ({"command": ["./sim.toml"]}, "is not executable"),
        ({"command": [sys.executable, "solve.py"]}, "command: solve.py does not exist"),
        ({"command": [sys.executable, "-c", "import no_such_module"]}, "No module named"),
        (shell("no-such-solver"), "not found"),
        ({"command": ["echo", "{{R}}"]}, '{{R}} is no input of the study. Did you mean "r"'),
        ({"command": ["echo", "{{r:%d}}"]}, "has no number format"),
        ({"command": ["echo", "{{r:5.4f}}"]}, "too narrow for 4.0000"),
        ({"python": "model.py:f"}, "module:function"),
        ({"umbridge": "http://127.0.0.1:1"}, "model: This key is missing"),
    ],
)
def test_a_fault_of_the_set_up_is_no_outcome(solve, keys, message):
    with pytest.raises(SetupError) as caught:
        solve(keys)
    assert message in str(caught.value)


def test_the_examples_in_the_manual_are_valid(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "agent.md").read_text(encoding="utf-8")
    kinds = set()
    for block in page.split("```toml\n")[1:]:
        (tmp_path / "sim.toml").write_text(block.partition("```")[0])
        kinds.add(type(read_spec(tmp_path / "sim.toml")).__name__)
    assert kinds == {"Command", "Function", "UmBridge", "Fmu"}
