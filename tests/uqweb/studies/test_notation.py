import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analyses.inputs.dependence import Strength
from analyses.inputs.spec import ColumnKey, Parameter, Reading
from analyses.schema import Count, Number, OpenRange, Range
from uqweb.studies.editor.notation import NotationError, read, read_or_keep, write
from uqweb.studies.editor.shapes import Shape

numbers = st.floats(allow_nan=False, allow_infinity=False)
pairs = st.lists(numbers, min_size=2, max_size=2)


@pytest.mark.parametrize(
    "text",
    ["95 to 105", "95..105", "95-105", "95 - 105", "95–105", "[95, 105]", "[95,105]", "95; 105", "95, 105", "100 ± 5",
     "100+-5", "100 +/- 5 %"],
)  # fmt: skip
@pytest.mark.parametrize("kind", [Range, Parameter])
def test_an_interval_can_be_typed_in_the_usual_ways(text, kind):
    assert read(text, Shape.of(kind)) == [95, 105]


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("1e-3", Parameter, 0.001),
        ("−2.5", Number, -2.5),
        ("95 %", Number, 0.95),
        ("1e6", Count, 1_000_000),
        ("0.2 ± 0.1", Range, [0.1, 0.3]),
        ("-3 to -1", Range, [-3, -1]),
        ("0 to ∞", OpenRange, [0, "inf"]),
        ("max(a,2) - 1", Parameter, "max(a,2) - 1"),
        ("3", ColumnKey, 3),
        ('"3"', ColumnKey, "3"),
        ("1,5", ColumnKey, "1,5"),
        ("1 -2\t3; 4, 5", list[Number], [1, -2, 3, 4, 5]),
        ("[0.05, 0.95]", list[Number], [0.05, 0.95]),
        ("1, 2; 3, 4", list[Range], [[1, 2], [3, 4]]),
        ("[[1, 2], [3, 4]]", list[Range], [[1, 2], [3, 4]]),
        ("1 to 2, 3 to 4", list[Range], [[1, 2], [3, 4]]),
        ("1, [2, 3], 4 to inf", list[Reading], [1, [2, 3], [4, "inf"]]),
        ("1 0.3; 0.3 1", Strength, [[1, 0.3], [0.3, 1]]),
        ("[[1, 0.3], [0.3, 1]]", Strength, [[1, 0.3], [0.3, 1]]),
    ],
)
def test_reading(text, kind, value):
    assert read(text, Shape.of(kind)) == value


@pytest.mark.parametrize("text", ["1,5", "1,500", "1,5; 2,5", "[1,5; 2,5]", "0,05 0,95", "1 000"])
@pytest.mark.parametrize("kind", [Number, Range, Parameter, Strength, list[Number], list[Reading], list[Range]])
def test_a_mark_within_a_number_is_refused_and_never_splits_it(text, kind):
    with pytest.raises(NotationError, match="thousands mark"):
        read(text, Shape.of(kind))


@pytest.mark.parametrize("text", ["nan", "1e999", "1e-999", "9" * 5000, "ten", "1 to", "5 kN", "1_0"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(NotationError):
        read(text, Shape.of(Number))


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (Parameter, numbers | pairs | st.text()),
        (ColumnKey, st.integers(0, 2000) | st.text()),
        (str, st.text()),
        (list[str], st.lists(st.text(), min_size=1)),
        (list[Reading], st.lists(numbers | pairs, min_size=1)),
        (list[Range], st.lists(pairs, min_size=1)),
        (Strength, numbers | pairs | st.lists(pairs, min_size=2)),
    ],
)
@settings(derandomize=True, deadline=None)
@given(data=st.data())
def test_what_is_written_reads_back(kind, values, data):
    value, shape = data.draw(values), Shape.of(kind)
    assert read_or_keep(write(value, shape), shape)[0] == value


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text('019 .,;-+e%[]"\\±toinf\n'), st.sampled_from([Parameter, Strength, list[Reading], list[Range]]))
def test_any_text_gives_a_value_or_a_message(text, kind):
    value, message = read_or_keep(text, Shape.of(kind))
    assert not message or value == text.strip()
