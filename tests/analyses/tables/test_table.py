import hashlib

import pytest

from analyses.tables import ReadOptions, Skipped, TableError, read_table

REPORT = b"Pull tests\n# rig 2\nid,Load,Slip [mm]\n,kN,\nA1,10,1\n\nA2,20,3\nMean,15,2\n"


def test_says_how_the_file_was_read():
    fractions = []
    table = read_table(REPORT, "pull.csv", progress=fractions.append)
    assert table.read == ReadOptions(encoding="utf-8", separator=",", decimal=".", header_row=3)
    assert table.checksum == hashlib.sha256(REPORT).hexdigest()
    assert (table.rows.tolist(), table.unit_row) == ([5, 7], 4)
    assert [column.unit for column in table.columns] == [None, "kN", "mm"]
    assert table.skipped == [
        Skipped(1, "above the header", "Pull tests"),
        Skipped(2, "comment", "# rig 2"),
        Skipped(6, "empty", ""),
        Skipped(8, "summary", "Mean | 15 | 2"),
    ]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_rows_skipped_on_request_are_listed():
    table = read_table(REPORT, "pull.csv", ReadOptions(skip_rows=[5]))
    assert table.rows.tolist() == [7]
    assert Skipped(5, "skipped on request", "A1 | 10 | 1") in table.skipped


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2\n3,4\n5,6\n",
        "S1,2\nS2,4\nS3,6\n",
        "oak,2\nash,4\nelm,6\n",
        "oak,NA\nash,4\nelm,6\n",
        "2024-01-01,2\n2024-01-02,4\n2024-01-03,6\n",
        "<5\n7\n8\n",
        "NA\n7\n8\n",
        "1,5\n2\n3,25\n",
        "1,5 2,5\n3,5 4,5\n5,5 6,5\n",
        "1,,,5\n2,3,4,5\n3,4,5,6\n",
        "Control,30,20\nS2,21,31\nS3,22,32\n",
    ],
)
def test_a_first_row_of_data_is_no_header(text):
    table = read_table(text.encode(), "t.csv")
    assert (table.read.header_row, table.rows.tolist()) == (0, [1, 2, 3])


@pytest.mark.parametrize(
    "header", ["id,7d,28d", "Specimen,7,28", ",7,28", "id,X1,X2", "id,m,s", "id,Na,K", "id,min,max", "n,mean,std"]
)
def test_headers_that_look_like_something_else(header):
    table = read_table(f"{header}\nS1,20.5,31.5\nS2,21.5,32.5\n".encode(), "t.csv")
    assert [column.name for column in table.columns[1:]] == header.split(",")[1:]


@pytest.mark.parametrize(
    ("text", "upper"),
    [
        ("Load [kN]\n1 204\n1 310\n", [1204, 1310]),
        ("x\n[150; 200]\n[100; 150]\n", [200, 150]),
        ("x\n[150, 200]\n[100, 150]\n", [200, 150]),
        ("150 - 200\n100 - 150\n", [200, 150]),
    ],
)
def test_one_column_whose_cells_hold_separators(text, upper):
    (column,) = read_table(text.encode(), "t.csv").columns
    assert column.readings()[1].tolist() == upper


def test_prose_above_bare_numbers_is_no_header():
    table = read_table(b"Wind speeds at the airport\n42 1945\n52 1946\n", "t.dat")
    assert (table.read.header_row, table.column(0).texts()) == (0, ["42", "52"])


def test_thousands_of_subtotals_are_all_skipped():
    table = read_table(b"id,x\n" + b"a,1\nb,3\nMean,2\n" * 6000, "t.csv")
    assert set(table.column("x").texts()) == {"1", "3"}


def test_short_rows_end_in_missing_values_with_a_note():
    table = read_table(b"a,b,c\n1,2,3\n4,5\n7,8,9\n", "t.csv")
    assert table.column("c").texts() == ["3", "", "9"]
    assert "row 3" in table.notes[0]


def test_a_large_placeholder_gets_a_note():
    assert "9999 (row 3)" in read_table(b"x\n1.5\n9999\n2.5\n", "t.csv").notes[0]


class TestLookup:
    table = read_table("Yield  Strength [MPa],E,e,Load (kN),Load (N),Höhe,t,t\n1,2,3,4,5,6,7,8\n".encode(), "t.csv")

    @pytest.mark.parametrize(
        ("key", "index"),
        [
            ("yield strength", 0),
            (" Yield_strength (MPa)", 0),
            ("E", 1),
            ("e", 2),
            ("load [N]", 4),
            ("Ho\u0308he", 5),
            (7, 7),
        ],
    )
    def test_forgives_case_spacing_and_a_unit(self, key, index):
        assert self.table.column(key).index == index

    @pytest.mark.parametrize("key", ["t", "Load"])
    def test_never_picks_one_of_several(self, key):
        with pytest.raises(TableError, match="Choose one by number"):
            self.table.column(key)

    @pytest.mark.parametrize("key", ["friction", "Yield strength [ksi]", 8, -1])
    def test_lists_the_columns(self, key):
        with pytest.raises(TableError, match=r'has no column .*"Höhe"'):
            self.table.column(key)

    def test_offers_the_row_that_holds_the_name(self):
        with pytest.raises(TableError) as refusal:
            read_table(b"x\nlost\n1\n2\n", "t.csv").column("x")
        assert refusal.value.choices[0][1] == ReadOptions(header_row=1)
