"""The worked example, as its page writes it, against Timoshenko's beam."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

DOCS = Path(__file__).parents[3] / "docs"


def beam(E, depth, load):
    return 4 * load * 2000**3 / (E * 50 * depth**3) + 6 * load * 2000 / (5 * E / 2.6 * 50 * depth)


def test_the_elements_agree_with_the_beam():
    tip = runpy.run_path(DOCS / "cantilever" / "cantilever.py")["tip"]
    assert tip(210000, 200, 13000)["deflection"] == pytest.approx(0.998 * beam(210000, 200, 13000), rel=2e-4)


@pytest.mark.slow
def test_the_command_gives_the_answer_of_the_hand_calculation(tmp_path):
    page = (DOCS / "cantilever.md").read_text(encoding="utf-8")
    shutil.copytree(DOCS / "cantilever", tmp_path / "docs" / "cantilever", ignore=shutil.ignore_patterns("*.ledger"))
    (tmp_path / ".venv").symlink_to(sys.prefix)
    command = shlex.split(re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1])
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    variances = np.log1p(np.square([0.03, 0.01, 0.15]))
    medians = [beam(*np.array([210000, 200, load]) * np.exp(-variances / 2)) for load in (14000, 12000)]
    by_hand = np.log(8 / np.array(medians)) / np.sqrt(variances @ [1, 9, 1])
    for text in (said, page):  # 0.013 for the stiffer elements, and 0.02 for sampling and rounding
        beta = list(map(float, re.search(r"\(β (\S+) to (\S+)\)", text).groups()))
        assert beta == pytest.approx(by_hand + 0.013, abs=0.02)
