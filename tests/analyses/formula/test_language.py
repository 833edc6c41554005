import math

import numpy as np
import pytest

from analyses import StudyError
from analyses.formula import Node, Program, names_in, parse_expression, parse_lines
from analyses.formula.operations import FUNCTIONS
from analyses.numerics.intervals import Span

SCOPE = {name: Node("name", name=name) for name in ("x", "y", "σ_y")}


def program(text):
    return Program(parse_expression(text, SCOPE))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -4),
        ("x^y^x", 512),
        ("x ** -1 * 4", 2),
        ("x - y - 1", -2),
        ("12 / x / y", 2),
        ("1.5e1 + .5", 15.5),
        ("min(y, x, 7) + max(x)", 4),
        ("not x > y and y > x", 1),
        ("1 < x < y", 1),
        ("1 < y < x", 0),
        ("where(x == 2, σ_y, sqrt(-x))", 5),
        ("x × y − 1 ≥ 5", 1),
        ("atan2(x, -x) / pi", 0.75),
        ("(x +  # a comment\n y)", 5),
    ],
)
def test_value(text, value):
    assert program(text)({"x": 2.0, "y": 3.0, "σ_y": 5.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["sqrt(x) > 0", "not sqrt(x) > 0", "sqrt(x)^0", "min(1, log(x))", "where(log(x), 1, 1)"]
)
def test_an_undefined_value_is_never_turned_into_a_number(text):
    assert math.isnan(program(text)({"x": np.float64(-1)}))


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("a = 1\nb = 2 x", 2, 7, "operator"),
        ("a = (x + 1\nb = 2", 1, 5, "not closed"),
        ("a = x +", 1, 8, "end of the line"),
        ("\n\na = sqr(x)", 3, 5, '"sqrt"'),
        ("a = 1,5", 1, 6, "point"),
        ("a = atan2(x)", 1, 5, "2 arguments"),
        ("x = 1", 1, 1, "already"),
        ("a = x²", 1, 6, "^2"),
        ("a = __import__('os')", 1, 16, "no meaning"),
        ("x + 1", 1, 1, "name = expression"),
        ("a = 1e999", 1, 5, "too large"),
    ],
)
def test_a_fault_has_its_place_and_cure(text, line, column, words):
    with pytest.raises(StudyError) as error:
        parse_lines(text, SCOPE)
    (fault,) = error.value.faults
    assert (fault.line, fault.column) == (line, column)
    assert words in fault.message


@pytest.mark.parametrize("opening", ["(", "abs(", "1 + 1 * ("])
def test_nesting_ends_at_200(opening):
    assert program(opening * 200 + "x" + ")" * 200)({"x": 1.0}) > 0
    with pytest.raises(StudyError, match="nesting"):
        program(opening * 201 + "x" + ")" * 201)


def test_operators_within_brackets_count_as_nesting_too():
    with pytest.raises(StudyError, match="nesting"):
        program("x or x and x < 1 + x * abs(" * 200 + "x" + ")" * 200)


def test_a_long_sum_needs_no_recursion():
    assert program(" + ".join(["x"] * 5000))({"x": 1.0}) == 5000


def test_names_in_leaves_out_functions_and_what_is_defined():
    assert names_in("a = sqrt(u) * pi\na < v") == ["u", "v"]


EXPRESSIONS = [f"{name}(x * y)" for name, function in FUNCTIONS.items() if function.arity == 1] + [
    *("x^2 - x^3 / y", "x^y", "y^-2", "x^0.5", "atan2(x, y)", "min(x, y) - max(x, 2 * y)", "where(x < y, x, -y)"),
    *("(x <= y) + (x > 0 and y > 0) - (not x > 1)", "abs(x) - x"),
]


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_intervals_enclose_the_values_and_the_slopes(text):
    rng, formula = np.random.default_rng(1), program(text)
    low = rng.uniform(-3, 3, (2, 4000))
    high = low + rng.uniform(0, 1, low.shape) ** 3 * 4
    first, second = rng.uniform(low, high), rng.uniform(low, high)
    values, slopes = formula.slopes({"x": Span(low[0], high[0]), "y": Span(low[1], high[1])})
    defined = np.broadcast_to(values.is_defined, 4000)

    here, moved = formula({"x": first[0], "y": first[1]}), formula({"x": second[0], "y": first[1]})

    assert defined.mean() > 0.1
    assert np.all(((values.low <= here) & (here <= values.high))[defined])
    if "x" in slopes:
        secant = (moved - here) / (second[0] - first[0])
        rounding = 1e-14 * (1 + np.abs(here)) / np.abs(second[0] - first[0])
        assert not np.any(((secant < slopes["x"].low - rounding) | (secant > slopes["x"].high + rounding))[defined])
