import pytest

from analyses import read_result
from tests.designs import FRONT, LIMIT, OPTIMUM
from uqweb.exports.agreement import Outcome, compare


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
