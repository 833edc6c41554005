"""What cannot be read for sure is refused, with choices that work."""

import numpy as np
import pytest

from analyses.errors import StudyError
from analyses.schema import validate
from analyses.tables import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, ReadOptions, TableError, read_table


def numbers(text, read=None):
    values = read_table(text.encode(), "t.csv", read).columns[-1].readings()[0]
    return values[~np.isnan(values)].tolist()


@pytest.mark.parametrize(
    ("text", "option", "row", "outcomes"),
    [
        ('x\n"1,204"\n"1,310"\n', "decimal", 2, [[1204, 1310], [1.204, 1.31]]),
        ("x\n998\n1,204\n", "decimal", 3, [[998, 1204], [998, 1.204]]),
        ("x\n998\n1.204\n", "decimal", 3, [[998, 1.204], [998, 1204]]),
        ("id;x\na;1.204\nb;1.310\n", "decimal", 2, [[1.204, 1.31], [1204, 1310]]),
        ("x\n<1,204\n5\n", "decimal", 2, [[-np.inf, 5], [-np.inf, 5]]),
        ("1,204\n2,310\n", "separator", None, [[204, 310], [1.204, 2.31], [1204, 2310]]),
        ("id,x\n1,31\n2,29\n3,35\n5% fractile,27\n", "skip_rows", 5, [[31, 29, 35], [31, 29, 35, 27]]),
        ("id,x\nSpec min,25\nS1,31\nS2,29\nS3,35\n", "skip_rows", 2, [[31, 29, 35], [25, 31, 29, 35]]),
        ("x\n31\n29\n35\n31.667\n", "skip_rows", 5, [[31, 29, 35], [31, 29, 35, 31.667]]),
        ("x\n31\n29\n35\n95\n", "skip_rows", 5, [[31, 29, 35], [31, 29, 35, 95]]),
        ("x\n3O.1\n31\n32\n33\n", "missing", 2, [[31, 32, 33]] * 2),
        ("x\n31\n32\n33\n\n3O.1\n", "missing", 6, [[31, 32, 33]] * 2),
        ("x\n31\nlost\n32\n33\n34\n", "missing", 3, [[31, 32, 33, 34]] * 2),
        ("x\n31\n32\nlost\n", "missing", 4, [[31, 32]] * 2),
        ("3O.1\n31\n32\n", "missing", 1, [[31, 32]] * 2),
        ("1,3O.1\n2,31.5\n3,32.5\n", "missing", 1, [[31.5, 32.5]] * 2),
        ("S1,lost\nS2,31\nS3,32\n", "missing", 1, [[31, 32]] * 2),
        ("x\n1.5\n-999.0\n2.5\n", "missing", 3, [[1.5, 2.5], [1.5, -999, 2.5]]),
        ("id,x\n1,31\n2,29,5\n3,30\n", "skip_rows", 3, [[31, 30]]),
        ("a b x\n1 2 3\n4 6\n7 8 9\n", "skip_rows", 3, [[3, 9]]),
        ("id,x\nA,31\nB,29\nTotal,30\n", "skip_rows", 4, [[31, 29], [31, 29, 30]]),
        ("id,x\nS1,31\nS2,29\nS3,30\nControl,30\n", "skip_rows", 5, [[31, 29, 30], [31, 29, 30, 30]]),
        ("id,x\nS1,31\nS2,29\nS3,33\n\nHumidity,55\n", "skip_rows", 6, [[31, 29, 33], [31, 29, 33, 55]]),
        ("id,x\na,31\nb,29\nc,33\nMean,31\nDesign value,25\n", "skip_rows", 6, [[31, 29, 33], [31, 29, 33, 25]]),
        ("Control,20,30\nS2,21,31\nS3,22,32\n", "header_row", 1, [[31, 32], [30, 31, 32]]),
        ("x\n31\n33\n35\n\n99\n", "skip_rows", 6, [[31, 33, 35], [31, 33, 35, 99]]),
        ("1 204\n1 310\n", "separator", None, [[204, 310], [1204, 1310]]),
        ("7,28\n20.5,31.5\n21.5,32.5\n22.5,33.5\n", "header_row", 1, [[31.5, 32.5, 33.5], [28, 31.5, 32.5, 33.5]]),
        ("a\tx\nS1\t1\t5\nS2\t2\t6\n", "header_row", 2, [[5, 6]]),
    ],
)
def test_each_choice_settles_it(text, option, row, outcomes):
    with pytest.raises(TableError) as refusal:
        read_table(text.encode(), "t.csv").column(
            "x" if "x\n" in text else len(text.split()[0].split(",")) - 1
        ).readings()
    error = refusal.value
    assert (error.option, error.row) == (option, row)
    assert "t.csv" in str(error)
    assert option in str(error)
    assert [numbers(text, read) for _, read in error.choices[: len(outcomes)]] == outcomes


def test_a_choice_keeps_the_options_that_were_given():
    with pytest.raises(TableError) as refusal:
        numbers("x\n1\nN\nbad\n4\n", ReadOptions(missing=["N"]))
    assert refusal.value.choices[0][1] == ReadOptions(missing=["N", "bad"])


def test_a_stray_decimal_comma_is_not_read_as_another_number():
    with pytest.raises(TableError, match=r'row 3.*"29,2" needs a decimal comma'):
        numbers("x\n31.5\n29,2\n33.1\n")


def test_a_second_table_is_not_joined_to_the_first():
    with pytest.raises(TableError, match=r'row 6.*"Strain"'):
        numbers("id,x\nS1,31\nS2,32\nS3,33\n\nid,Strain\nS1,0.1\nS2,0.2\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"\n , \n", "no rows|is empty"),
        (b"# nothing\n", "no rows"),
        (b"id,load\n", "no rows"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"<html><table><tr><td>1", "web page"),
        (b'[{"a": 1, "b": 2}]', "JSON"),
        (bytes(range(1, 256)), "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
    ],
)
def test_files_that_hold_no_table(content, words):
    with pytest.raises(TableError, match=words):
        read_table(content, "t.csv")


def test_limits():
    with pytest.raises(TableError, match="200 MB"):
        read_table(bytes(MAX_BYTES + 1), "t.csv")
    with pytest.raises(TableError, match="2,000,000 rows"):
        read_table(b"1\n" * (MAX_ROWS + 5000), "t.csv")
    with pytest.raises(TableError, match="2,000 columns"):
        read_table(b";".join([b"1"] * (MAX_COLUMNS + 1)), "t.csv")
    assert len(read_table(b"1;" * MAX_COLUMNS, "t.csv").columns) == MAX_COLUMNS


def test_options_that_do_not_fit_the_file():
    with pytest.raises(TableError, match="row 2: this is not utf-8"):
        read_table("x\né\n".encode("cp1252"), "t.csv", ReadOptions(encoding="utf-8"))
    with pytest.raises(TableError, match="row 9 is empty"):
        numbers("x\n1\n", ReadOptions(header_row=9))


@pytest.mark.parametrize(
    "keys",
    [
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"separator": "ab"},
        {"decimal": ";"},
        {"skip_rows": [0]},
        {"sheet": -1},
    ],
)
def test_invalid_options_name_their_key(keys):
    with pytest.raises(StudyError, match=next(iter(keys))):
        validate(ReadOptions, keys)


def test_all_rows_from_an_unlabelled_mean_on_are_in_doubt():
    text = "x\n31\n29\n33\n35\n\n32\n2.6\n"
    with pytest.raises(TableError, match="row 7"):
        numbers(text)
    assert numbers(text, ReadOptions(skip_rows=[7, 8])) == [31, 29, 33, 35]
