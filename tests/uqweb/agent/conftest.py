import threading

import pytest
import tomli_w

from tests.solvers import Solver
from uqweb.agent.simulator import Simulator


@pytest.fixture
def solver(tmp_path):
    return Solver(tmp_path / "solver")


@pytest.fixture
def solve(tmp_path):
    """Gives the outcome of one run of a sim.toml with these keys."""

    def run(keys, point=None, wanted=("g",)):
        (tmp_path / "sim.toml").write_text(tomli_w.dumps(keys))
        return Simulator(tmp_path / "sim.toml").run(point or {"r": 4.0, "s": 1.5}, wanted, threading.Event())

    return run
