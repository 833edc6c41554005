"""Runs as the rows of a table."""

from uqweb.simulators.sheets import write


def test_an_input_that_the_solver_writes_back_keeps_its_value():
    row = {"number": 1, "inputs": {"E": 210.5}, "outputs": {"g": 3.5, "E": 210500.0}}
    assert write("number", ["E", "g"], [], [row]).splitlines()[1] == b"1,210.5,3.5"
