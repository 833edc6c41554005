import pytest

from analyses import read_result
from tests.studies import RESULT
from uqweb.exports.agreement import Outcome, compare


def outcomes(stated=None, found=None):
    checks = compare(*(read_result(RESULT | (fields or {})) for fields in (stated, found)))
    return {check.name: check.outcome for check in checks if check.outcome != Outcome.SAME}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"pf": [1.2e-6 * (1 + 1e-9), 3.4e-4], "version": "9"}, {}),
        ({"pf": [1.3e-6, 3.4e-4]}, {"pf lower": Outcome.WITHIN}),
        ({"pf": [0, 3.8e-4]}, {"pf lower": Outcome.DIFFERS, "pf upper": Outcome.DIFFERS}),
        ({"beta": [3.401, "inf"]}, {"beta lower": Outcome.DIFFERS, "beta upper": Outcome.DIFFERS}),
        ({"error": {"pf": [[0, 1], [3.1e-4, 3.7e-4]]}}, {"error of pf lower": Outcome.DIFFERS}),
        ({"converged": False, "failure": "g < 0"}, {"converged": Outcome.DIFFERS, "failure": Outcome.DIFFERS}),
        ({"model_runs": 5}, {"model_runs": Outcome.UNJUDGED}),
        ({"levels": [RESULT | {"alpha": 0}]}, {"levels": Outcome.DIFFERS}),
    ],
)
def test_a_difference_is_judged_alike_on_either_side(fields, expected):
    assert outcomes(stated=fields) == outcomes(found=fields) == expected


def test_each_level_is_checked():
    def levels(upper):
        return {"levels": [RESULT | {"alpha": 0}, RESULT | {"alpha": 1, "pf": [1.2e-6, upper]}]}

    assert outcomes(levels(3.4e-4), levels(9e-4)) == {"α = 1: pf upper": Outcome.DIFFERS}
