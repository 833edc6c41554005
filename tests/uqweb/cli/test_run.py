import hashlib
import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import analyses
from analyses.version import __version__
from tests.serving import UQWEB
from uqweb.cli import main

STUDY = """
title = "Rod"
inputs.x = { kind = "data", dataset = "x.csv", column = "x", inference = "moments", distribution = "normal" }
model.formula = "y = x - 5"
model.units.y = "[/kN]"
analyses."[red]safety\\u001b[2J" = { kind = "reliability", failure = "y <= 0" }
analyses.spread = { kind = "propagation", output = "y" }
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "x.csv").write_text("x\n8\n9\n10\n11\n12\n")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def uqweb(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_version():
    assert uqweb("--version").stdout == f"uqweb {__version__}\n"


def test_json_is_all_of_standard_output_and_needs_no_django(study):
    command = [
        sys.executable,
        "-X",
        "importtime",
        *UQWEB[1:],
        "run",
        study,
        "--json",
        "--only",
        "spread",
        "--seed",
        "7",
    ]
    terminal = os.environ | {"TTY_COMPATIBLE": "1", "TERM": "xterm", "UQWEB_DATA_DIR": str(study.parent / "data")}
    done = subprocess.run(command, capture_output=True, text=True, env=terminal, check=True)
    assert json.loads(done.stdout) == analyses.run(study, only="spread", seed=7)
    assert "model runs" in done.stderr
    assert not any(f" {package}\n" in done.stderr for package in ("django", "celery", "plotly"))
    assert not (study.parent / "data").exists()


def test_numpy_loads_only_after_its_threads_are_set():
    code = "import sys, uqweb.cli; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_summary_shows_users_text_as_text(study):
    done = uqweb("run", study)
    assert done.exit_code == 0
    assert all(
        words in done.stdout for words in ("[red]safety", "[/kN]", "The failure probability", "How far to trust")
    )
    assert "\x1b" not in done.stdout


def test_the_report_is_one_file(study, tmp_path):
    command = [*UQWEB, "run", study, "--json", "--report", tmp_path / "report.html"]
    environment = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    assert len(json.loads(subprocess.check_output(command, env=environment))["analyses"]) == 2
    report = (tmp_path / "report.html").read_text()
    assert "The failure probability" in report
    assert hashlib.sha256((tmp_path / "x.csv").read_bytes()).hexdigest() in report


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("distribution", "distrbution", "distribution"),
        ("x - 5", "x - * 5", "line 1, column"),
        ("x.csv", "gone.csv", "gone.csv"),
        ('title = "Rod"', "title = ", "line 2"),
    ],
)
def test_an_invalid_study_exits_2_and_names_the_place(study, old, new, words):
    study.write_text(STUDY.replace(old, new))
    done = uqweb("run", study, "--json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--only", "spraed"], "spread"),
        (["--seed", "-1"], "--seed"),
        (["--report", "no/such/r.html"], "does not exist"),
    ],
)
def test_a_bad_option_exits_2(study, options, words):
    done = uqweb("run", study, *options)
    assert done.exit_code == 2
    assert words in done.stderr


def test_a_file_that_is_not_text_exits_2(study):
    study.write_bytes(b"\x80\x81\x00")
    assert uqweb("run", study).exit_code == 2


def test_the_report_never_replaces_the_study(study):
    assert uqweb("run", study, "--report", study).exit_code == 2
    assert study.read_text() == STUDY


def test_a_failed_analysis_exits_1(study):
    study.write_text(STUDY.replace("x - 5", "sqrt(-x)"))
    done = uqweb("run", study, "--json")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "finite" in done.stderr


def test_a_fault_of_our_own_has_no_traceback(study, monkeypatch):
    monkeypatch.setattr(analyses, "run", lambda *args, **kwargs: 1 / 0)
    done = uqweb("run", study)
    assert done.exit_code == 1
    assert "UQWEB_DEBUG" in done.stderr
