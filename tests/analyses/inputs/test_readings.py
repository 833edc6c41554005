import pytest

from analyses import Context, StudyError
from analyses.context import tables_in
from tests.engine import ask

TESTS = """Stress,Cycles,Upper,Count,State
300,100,110,2,Failure
300,200,210,0,Failure
300.0,900,,1,run out
350,5O,60,1,Failure
350,,,,
400,10,5,1.5,Failure
"""
AT_300 = {"filter": [{"column": "Stress", "equals": 300}]}


@pytest.fixture
def described(tmp_path):
    (tmp_path / "tests.csv").write_text(TESTS)
    table = {"kind": "data", "dataset": "tests.csv", "column": "Cycles", "inference": "empirical"}
    return lambda **keys: ask({"x": table | keys}, "", input="x", context=Context(tables=tables_in(tmp_path)))


def test_a_filter_keeps_its_rows_and_a_typo_elsewhere_does_not_matter(described):
    assert described(**AT_300).sample.n == 3


def test_every_entry_of_a_filter_must_hold(described):
    result = described(filter=[{"column": 0, "max": 320}, {"column": "State", "equals": "FAILURE"}])
    assert (result.sample.min, result.sample.max) == (100, 200)


def test_counts_weigh_rows_and_a_count_of_zero_is_no_reading(described):
    sample = described(count_column="Count", **AT_300).sample
    assert (sample.n, sample.mean) == (3, pytest.approx(1100 / 3))


@pytest.mark.parametrize(("side", "mean"), [("lower", (400, float("inf"))), ("upper", (float("-inf"), 400))])
def test_censored_rows_are_limits(described, side, mean):
    result = described(censored={"column": "State", "equals": "Run  Out", "side": side}, **AT_300)
    assert (result.sample.censored, result.mean) == (1, pytest.approx(mean))


def test_a_run_out_needs_no_upper_end(described):
    result = described(upper_column="Upper", censored={"column": "State", "equals": "run out"}, **AT_300)
    assert (result.sample.min, result.sample.censored) == (105, 1)


def test_a_censoring_flag_that_no_row_has_is_pointed_out(described):
    warnings = described(censored={"column": "State", "equals": "RunOut"}, **AT_300).warnings
    assert any('Did you mean "run out"?' in warning for warning in warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"filter": [{"column": "Stress", "equals": 305}]}, r"filter\.0: No row .* holds 300, 300\.0, 350, 400"),
        ({"filter": [{"column": "Strain", "min": 1}]}, r"filter\.0\.column"),
        ({"upper_column": "Upper", **AT_300}, "row 4: one end is missing"),
        ({"upper_column": "Upper", "filter": [{"column": 0, "min": 400}]}, "row 7: the upper end is below"),
        ({"count_column": "Count", "filter": [{"column": 0, "min": 400}]}, "row 7: a count must be a whole number"),
        ({}, 'row 5.*"5O"'),
    ],
)
def test_a_fault_names_its_key_and_row(described, keys, message):
    with pytest.raises(StudyError, match=message):
        described(**keys)
