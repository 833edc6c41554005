import math

import numpy as np
import pytest

from analyses.tables import ReadOptions, TableError, read_table

INF = math.inf


def column_of(*cells, **read):
    text = "id\tx\n" + "".join(f"S{n}\t{cell}\n" for n, cell in enumerate(cells))
    return read_table(text.encode(), "t.tsv", ReadOptions(**read)).column("x")


@pytest.mark.parametrize(
    ("cell", "lower", "upper"),
    [
        *[(cell, 1234567.5, 1234567.5) for cell in ("1,234,567.5", "1.234.567,5", "1 234 567,5", "1'234'567.5")],
        *[(cell, 1234567.5, 1234567.5) for cell in ("1\u202f234\u202f567,5", "1’234’567.5", "12,34,567.5")],
        *[(cell, 1500, 1500) for cell in ("1.5e3", "1.5D+03", "1,5E3", "+1500.", ".15d4", "1.5×10^3", "１５００")],
        *[(cell, -3.5, -3.5) for cell in ("−3.5", "–3,5", "- 3.5", "-3.5\u00a0")],
        *[(cell, 0.0015, 0.0015) for cell in ("1,5×10⁻³", "1.5·10⁻³", '="0.0015"', "'0.0015")],
        ("0.1234-105", 0.1234e-105, 0.1234e-105),
        *[(cell, -INF, 0.05) for cell in ("<0.05", "< 0,05", "≤0.05", "<=5e-2")],
        *[(cell, 750, INF) for cell in (">750", "≥ 750", "[750; inf)")],
        *[(cell, 150, 200) for cell in ("150-200", "150 – 200", "[150; 200]", "[150,200]", "(150, 200)", "150..200")],
        ("1,5-2,5", 1.5, 2.5),
        ("-5--3", -5, -3),
        ("-5 to 3", -5, 3),
        ("1e-3-2e-3", 0.001, 0.002),
    ],
)
def test_spellings_of_a_reading(cell, lower, upper):
    assert np.array(column_of(cell, cell).readings()).T.tolist() == [[lower, upper]] * 2


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "NA",
        "n/a",
        "NaN",
        "null",
        "-",
        "—",
        "?",
        "#N/A",
        "#DIV/0!",
        "#WERT!",
        "Err:502",
        "n.d.",
        "n.m.",
        "not tested",
    ],
)
def test_spellings_of_missing(cell):
    np.testing.assert_array_equal(column_of(cell, 2, cell, 4, cell).readings()[0], [np.nan, 2, np.nan, 4, np.nan])


@pytest.mark.parametrize(
    "cell",
    [
        "3O.1",
        "31.5.2",
        "1_000",
        "10³",
        "200-150",
        "2024-01-05",
        "2024-01",
        "01-02",
        "1/2",
        "12:30",
        "31 MPa",
        "(31)",
        "31-",
        "inf",
        "1e999",
        "not detected",
        "<LOD",
        "12,34.5",
        "1 23",
        "30±2",
        "1.234-5",
        "0x1F",
        "broken",
        "approx. 31",
    ],
)
@pytest.mark.parametrize("place", range(4))
def test_anything_else_is_refused_wherever_it_stands(cell, place):
    cells = ["31.5", "29.2", "33.0"]
    cells.insert(place, cell)
    with pytest.raises(TableError) as refusal:
        column_of(*cells).readings()
    assert f't.tsv, row {place + 2}, column "x": "{cell}"' in str(refusal.value)
    assert (refusal.value.row, refusal.value.column, refusal.value.option) == (place + 2, "x", "missing")


def test_a_note_warns_that_undetermined_values_may_be_below_a_limit():
    text = b"id,Pb\n1,0.4\n2,n.d.\n3,0.6\n"
    (note,) = read_table(text, "t.csv").notes
    assert '"n.d." (first in row 3)' in note
    assert read_table(text, "t.csv", ReadOptions(missing=["n.d."])).notes == []


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("id,x\nA,31.5 MPa\nB,29 MPa\nC,33.5MPa\nMean,31.3 MPa\n", "MPa"),
        ("id;x\nA;31,5 N/mm²\nB;29 N/mm²\nC;33,5\u00a0N/mm²\n", "N/mm²"),
        ("Cubes\nid\tx\nA\t31,5 %\nB\t29 %\nC\t33,5 %\n", "%"),
        ("x\n31,5%\n29%\n33,5%\n", "%"),
        ("x\n31.5 kN\n29 kN\n33.5 kN\n", "kN"),
        ("31.5 °C\n29 °C\n33.5 °C\n", "°C"),
        ("id    x\nA     31.5 kN\nB     29.0 kN\nC     33.5 kN\n", "kN"),
    ],
)
def test_a_unit_in_every_cell_is_the_unit_of_the_column(text, unit):
    column = read_table(text.encode(), "t.csv").columns[-1]
    assert (column.kind, column.unit, column.readings()[0].tolist()) == ("number", unit, [31.5, 29, 33.5])
    assert column.texts()[0].endswith(unit)


def test_bounds_and_gaps_among_cells_with_units():
    lower, upper = column_of("1,204.5 kN", "n/a", ">33 kN", "2-3 kN").readings()
    np.testing.assert_array_equal([lower, upper], [[1204.5, np.nan, 33, 2], [1204.5, np.nan, INF, 3]])


@pytest.mark.parametrize("cell", ["4.2 km", "4.2 mm", "0.12", "<5"])
def test_another_unit_or_none_is_refused_among_cells_with_units(cell):
    with pytest.raises(TableError, match=f'row 4, column "x": "{cell}" is not a number in m,'):
        column_of("31 m", "29 m", cell, "33 m").readings()


def test_kinds():
    table = read_table(b"a,b,c,d,e\n1,x,2024-01-05,,<5\n2,y,6 Jan 2024,NA,3O\n", "t.csv")
    assert [column.kind for column in table.columns] == ["number", "text", "date", "empty", "number"]


def test_a_fault_blocks_neither_other_columns_nor_other_rows():
    table = read_table(b"a,b\n1,5\n2,3O\n3,7\n", "t.csv")
    assert table.column("a").readings()[0].tolist() == [1, 2, 3]
    assert table.column("b").readings(np.array([True, False, True]))[0].tolist() == [5, 7]


def test_texts_are_as_written():
    table = read_table(b'id,note\r\n"1.10","a ""b"",\r\nc"\r\n007, d \r\n', "t.csv")
    assert [column.texts() for column in table.columns] == [["1.10", "007"], ['a "b",\r\nc', "d"]]
    assert table.column("id").texts(1, 2) == ["007"]


def test_declared_missing_values_match_as_text_or_as_number():
    np.testing.assert_array_equal(column_of("N", "-9.0", 2, missing=["N", "-9"]).readings()[0], [np.nan, np.nan, 2])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,204", "998,5"], [1.204, 998.5]),
        (["1,204", "998.5"], [1204, 998.5]),
        (["1,204", "1,310,000"], [1204, 1310000]),
        (["1.204", "998,5"], [1204, 998.5]),
        (["1,204", "0,310"], [1.204, 0.31]),
        (["1.204", "1.310"], [1.204, 1.31]),
    ],
)
def test_other_cells_settle_a_mark(cells, expected):
    assert column_of(*cells).readings()[0].tolist() == expected


def test_other_columns_settle_a_mark_with_a_note():
    table = read_table(b"a;b\n1,5;1.204\n2,5;1.310\n", "t.csv")
    assert table.column("b").readings()[0].tolist() == [1204, 1310]
    assert "thousands" in table.notes[0]


def test_columns_may_differ_in_their_marks():
    table = read_table(b"a;b\n1.1;31,5\n1.2;29,25\n", "t.csv")
    assert [column.readings()[0].tolist() for column in table.columns] == [[1.1, 1.2], [31.5, 29.25]]
    assert table.read.decimal is None
