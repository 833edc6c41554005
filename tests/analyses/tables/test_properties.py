import contextlib
import csv
import io

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from analyses.tables import ReadOptions, TableError, read_table

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200, phases=[Phase.generate])

NAMES = st.sampled_from(["Load", "Span (mm)", "f_c", "Höhe", "E [GPa]", "Peak strain", "X1", "Depth, m"])
WORDS = st.sampled_from(["oak", "B 12", "a, b", "x;y", 'the "best"', "two\nlines", "été", "2024-01-05", "p|q"])
NUMBERS = st.integers(-(10**9), 10**9).map(lambda n: n / 100)
PIECES = st.sampled_from(
    [
        *'\n\n\n\r\t,,;|"  #%-.:<[(',
        "1",
        "25",
        "1,204",
        "3.5",
        "e",
        "Mean",
        "Total",
        "x",
        "S1",
        "kN",
        "NA",
        "---",
        "é",
        "\xa0",
    ]
)
OPTIONS = st.builds(
    ReadOptions,
    encoding=st.sampled_from([None, None, None, "cp1252", "utf-16"]),
    separator=st.sampled_from([None, None, ",", "whitespace", "aligned", "none", "§"]),
    decimal=st.sampled_from([None, ".", ","]),
    header_row=st.none() | st.integers(0, 4),
    skip_rows=st.none() | st.lists(st.integers(1, 6)),
    missing=st.none() | st.lists(PIECES),
)


@st.composite
def saved_tables(draw):
    """A file's bytes, and its columns by name."""
    names, length = draw(st.lists(NAMES, min_size=1, max_size=5, unique=True)), draw(st.integers(2, 8))
    kinds = draw(st.permutations([NUMBERS, *(draw(st.sampled_from([NUMBERS, WORDS])) for _ in names[1:])]))
    columns = {
        name: draw(st.lists(kind, min_size=length, max_size=length)) for name, kind in zip(names, kinds, strict=True)
    }
    marks = dict(zip(".,", draw(st.sampled_from([(".", ""), (",", ""), ".,", ",.", ",\xa0", ".'"])), strict=True))
    marks["-"] = draw(st.sampled_from("-−"))

    def written(cell):
        return cell if isinstance(cell, str) else f"{cell:,.2f}".translate(str.maketrans(marks))

    line_end = draw(st.sampled_from(["\n", "\r\n"]))
    file = io.StringIO(newline="")
    file.write(draw(st.sampled_from(["", "Test report\n\n", "# rig 4, May\n"])))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(file, delimiter=draw(st.sampled_from(",;\t| ")), lineterminator=line_end, quoting=quoting)
    writer.writerows([names, *([written(cell) for cell in row] for row in zip(*columns.values(), strict=True))])
    return file.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))), columns


def contents(table):
    def numbers(column):
        try:
            return np.array(column.readings()).tobytes()
        except TableError as error:
            return error.row

    columns = [(column.name, column.unit, column.kind, column.texts(), numbers(column)) for column in table.columns]
    return table.read, table.rows.tolist(), table.unit_row, table.skipped, columns


@seeded
@given(saved_tables())
def test_a_random_table_in_a_random_dialect_reads_back_the_same(saved):
    content, columns = saved
    table = read_table(content, "t.csv", ReadOptions(missing=[]))  # -999.99 is a reading here
    assert len(table.columns) == len(columns)
    for name, cells in columns.items():
        column = table.column(name)
        assert (column.texts() if isinstance(cells[0], str) else column.readings()[0].tolist()) == cells


@seeded
@given(saved_tables().map(lambda saved: saved[0]) | st.lists(PIECES, min_size=5).map("".join).map(str.encode))
def test_the_options_in_force_reproduce_the_table(content):
    try:
        table = read_table(content, "t.csv")
    except TableError:
        return
    assert contents(read_table(content, "t.csv", table.read)) == contents(table)


@seeded
@given(
    st.sampled_from([b"", b"", b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe"]),
    st.binary() | st.lists(PIECES, min_size=5).map("".join).map(str.encode),
    st.none() | OPTIONS,
)
def test_arbitrary_bytes_raise_nothing_but_the_readers_error(start, rest, read):
    with contextlib.suppress(TableError):
        table = read_table(start + rest, "t.csv", read)
        assert all(len(texts) == len(table.rows) for *_, texts, _ in contents(table)[-1])


@seeded
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**22), 10**22), min_size=1))
def test_numbers_are_rounded_exactly_as_python_rounds_them(numbers):
    cells = [text for number in numbers for text in (repr(number), f"{number:.18e}", f"{number:.6f}"[:40])]
    read = ReadOptions(decimal=".", missing=[])
    table = read_table("\n".join(["x", *cells]).encode(), "t.csv", read)
    assert table.column("x").readings()[0].tolist() == [float(cell) for cell in cells]


def test_a_long_file_reads_the_same_across_its_blocks():
    values = np.random.default_rng(0).lognormal(0, 20, 40_000).tolist()
    text = "note,x\n" + "".join(f'"one,\ntwo",{value!r}\n' for value in values)
    table = read_table(text.encode(), "t.csv")
    assert table.column("x").readings()[0].tolist() == values
    assert set(table.column("note").texts()) == {"one,\ntwo"}
