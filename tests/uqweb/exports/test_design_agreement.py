import re

import pytest
from click.testing import CliRunner

from analyses import read_result
from tests.bundles import computed_run
from tests.designs import FRONT, LIMIT, OPTIMUM
from uqweb.cli import main
from uqweb.exports.agreement import Outcome, compare
from uqweb.sharing.services import share_run


def outcomes(stated, found):
    checks = compare(read_result(stated), read_result(found))
    return {check.name: check.outcome for check in checks if check.outcome != Outcome.SAME}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, {}),
        ({"design": {"b": 120.15, "h": 310.5}}, {"design.b": Outcome.WITHIN}),
        ({"design": {"b": 121.0, "h": 310.5}}, {"design.b": Outcome.DIFFERS}),
        ({"design": {"h": 310.5}}, {"design.b": Outcome.DIFFERS}),
        ({"objective": [9.285, 9.4]}, {"objective lower": Outcome.WITHIN, "objective upper": Outcome.DIFFERS}),
        ({"error": {"objective": [[0, 99], [9.25, 9.29]]}}, {"error of objective lower": Outcome.DIFFERS}),
        ({"constraints": [LIMIT | {"value": [2e-4, 3e-4]}]}, {"constraints[0] upper": Outcome.DIFFERS}),
        ({"constraints": [LIMIT | {"met": False}]}, {"constraints[0].met": Outcome.DIFFERS}),
        ({"feasible": False}, {"feasible": Outcome.DIFFERS}),
    ],
)
def test_an_optimum_may_move_a_little_and_no_more(fields, expected):
    assert outcomes(OPTIMUM, OPTIMUM | fields) == outcomes(OPTIMUM | fields, OPTIMUM) == expected


def test_each_point_of_a_front_is_checked():
    *first, last = FRONT["front"]
    moved = FRONT | {"front": [*first, last | {"design": {"b": 160.0, "h": 300.0}}]}
    assert outcomes(FRONT, moved) == {"front[2].design.b": Outcome.DIFFERS}


def test_a_layout_is_judged_by_its_worst_cell():
    stated, found = (OPTIMUM | {"design": {"density": [row]}} for row in ([0.5, 0.5, 0.5], [0.51, 0.9, 0.5]))
    assert outcomes(stated, found) == {"design.density[0][1]": Outcome.DIFFERS}


TUNING = {
    "inputs": {
        "t": {"kind": "design", "bounds": [0, 4], "unit": "mm"},
        "x": {"kind": "random", "distribution": "normal", "mean": 1, "std": 0.5},
    },
    "model": {"formula": "y = 1 + (x - t)^2"},
    "analyses": {
        "front": {"kind": "optimization", "output": "y", "weights": [0, 1], "method": "sample_average"}
        | {"options": {"samples": 64}},
        "winner": {"kind": "dominance", "output": "y", "candidates": "front", "method": "monte_carlo"}
        | {"options": {"samples": 256}},
        "map": {"kind": "design_map", "failure": "y > 3", "target": 0.1, "cost": "t", "budget": 30},
    },
}


@pytest.mark.parametrize("analysis", TUNING["analyses"])
def test_a_shared_design_exports_and_verifies(client, project, owner, tmp_path, analysis):
    run = computed_run(project, owner, document=TUNING, analysis=analysis)
    closed, opened = (share_run(run=run, user=owner, allow_data=given).get_absolute_url() for given in (False, True))
    assert client.get(f"/api/v1{closed}").json()["results"][0]["result"] == run.result
    assert [client.get(f"{closed}{part}").status_code for part in ("", "exports/xlsx/")] == [200, 200]

    (tmp_path / "bundle.zip").write_bytes(client.get(f"{opened}exports/bundle/").getvalue())
    done = CliRunner().invoke(main, ["verify", str(tmp_path / "bundle.zip")], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    assert re.search(r"\.t +.*agrees to rounding", done.output)
