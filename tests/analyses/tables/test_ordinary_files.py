"""However it was saved, each file here holds the same column "Load"."""

import pytest

from analyses.tables import read_table

LOADS = [1204.5, 998.25, -31.0, 1310.75]
ROWS = "S1,1204.5,24\nS2,998.25,22\nS3,-31,25\nS4,1310.75,21\n"
CLEAN = "Specimen,Load,Age\n" + ROWS
ALIGNED = """\
Specimen no.   Load       Age at test
Beam 1         1204.5     24
Beam 2          998.25
Old beam 3      -31       25
                1310.75   21
"""

FILES = {
    "clean": CLEAN,
    "names and units in comments": "#MM Load WSPD\n#mo kN m/s\n" + ROWS.replace("S", "").replace(",", " "),
    "more settings with units than readings": "".join(f"Size {c},20 mm\n" for c in "abcdef") + "\n" + CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.strip(),
    "dos end mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "colons": CLEAN.replace(",", ":"),
    "full-width commas": CLEAN.replace(",", "，"),
    "spaces": CLEAN.replace(",", " "),
    "padded commas": CLEAN.replace(",", " ,  "),
    "commas padded with tabs": CLEAN.replace(",", ",\t"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators on data only": "Specimen,Load,Age\n" + ROWS.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "empty first column, semicolons": "".join(f";{line}\n" for line in CLEAN.replace(",", ";").splitlines()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", "  ").replace(".", ","),
    "decimal commas, spaces and a quoted name": 'Load "Depth, m"\n1204,5 1,5\n998,25 2,5\n-31,0 3,5\n1310,75 4,5\n',
    "decimal commas, spaces and thousands": "a Load\n292,89 1.204,5\n18,1 998,25\n1,5 -31,0\n2,5 1.310,75\n",
    "quoted decimal commas": 'id,Load\n1,"1204,5"\n2,"998,25"\n3,-31\n4,"1310,75"\n',
    "two columns of decimal commas": "Load;x\n1204,5;2,25\n998,25;1,5\n-31,0;3,5\n1310,75;4,5\n",
    "commas in the names": "Depth, m;Load, kN\n0,5;1204,5\n1,0;998,25\n1,5;-31,0\n2,0;1310,75\n",
    "one column": "Load\n1204.5\n998.25\n-31\n1310.75\n",
    "one column of decimal commas": "Load\n1204,5\n998,25\n-31,0\n1310,75\n",
    "one column with its unit after a comma": "Load, kN\n1204,5\n998,25\n-31,0\n1310,75\n",
    "one column with thousands spaces": "Load\n1 204,5\n998,25\n-31\n1 310,75\n",
    "one column with thousands commas": "Load\n1,204.5\n998.25\n-31\n1,310.75\n",
    "one column under a title": "Tests, May 2024\n\nLoad (kN)\n1204.5\n998.25\n-31\n1310.75\n",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "space before quotes": 'id, "Load"\n"a, b", 1204.5\n"c", 998.25\n"d", -31\n"e", 1310.75\n',
    "inch marks": 'Pipe,Load\n5" a,1204.5\n6" b,998.25\n7" c,-31\n8",1310.75\n',
    "ditto marks": 'Batch,Load\nA,1204.5\n",998.25\n",-31\nB,1310.75\n',
    "unclosed quote": 'Batch,Load\nA,1204.5\n"B,998.25\nC,-31\nD,1310.75\n',
    "semicolons in a remark": "Load,Remark\n1204.5,a;1\n998.25,b;2\n-31,c;3\n1310.75,d;4\n",
    "numbers in a remark": "Load,Remark\n1204.5,bar 12 x 40\n998.25,bar 12 x 40\n-31,bar 2 x 4\n1310.75,bar 8 x 4\n",
    "r row names": '"Load" "Age"\n"1" 1204.5 24\n"2" 998.25 22\n"3" -31 25\n"4" 1310.75 21\n',
    "pandas index": ",Load\n0,1204.5\n1,998.25\n2,-31\n3,1310.75\n",
    "markdown": "| id | Load |\n|---|---:|\n| 1 | 1204.5 |\n| 2 | 998.25 |\n| 3 | -31 |\n| 4 | 1310.75 |\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "title": "Tensile tests, batch 7\n\n" + CLEAN,
    "padded title": "Tensile tests,,\nOperator: QA,,\n,,\n" + CLEAN,
    "details with numbers": "Project,4711\nTemperature,23.5\n" + CLEAN,
    "details as wide as the table": "Project,4711\nHumidity,55\nid,Load\nS1,1204.5\nS2,998.25\nS3,-31\nS4,1310.75\n",
    "details above numbers": "Rate,100\nGain,2\nTime,Load\n0,1204.5\n1,998.25\n2,-31\n3,1310.75\n",
    "more details than data": "".join(f"Setting {n},{n}\n" for n in range(30)) + "\n" + CLEAN,
    "prose above": "Made in 1977, from 33 tests\nsee page 52\n\n" + CLEAN.replace(",", "   "),
    "comments": "# rig 4, 2 kN\n" + CLEAN.replace("S3", "# S9,5,5\n% again\nS3") + "// end\n",
    "header in a comment": "# made by a script\n# t Load\n0 1204.5\n1 998.25\n2 -31\n3 1310.75\n",
    "header in a comment, with commas": "# Load,t\n1204.5,0\n998.25,1\n-31,2\n1310.75,3\n",
    "column named #": "#,Load\n1,1204.5\n2,998.25\n3,-31\n4,1310.75\n",
    "specimens named #1": CLEAN.replace("\nS", "\n#"),
    "error cell first in its row": "x,Load\n1,1204.5\n#N/A,998.25\n#DIV/0!,-31\n4,1310.75\n",
    "unit row": "Specimen,Load,Age\n,kN,d\n" + ROWS,
    "unit row in brackets": "Specimen Load Age\n[-] [kN] [d]\n" + ROWS.replace(",", " "),
    "unit row with a blank": "Specimen Load Age\nkN d\n" + ROWS.replace(",", " "),
    "unit row of rare units": "Specimen,Load,Age\n,tonf,weeks\n" + ROWS,
    "units after the names": "Specimen Load (kN) Age (d)\n" + ROWS.replace(",", " "),
    "format row": "Specimen\tLoad\tAge\n5s\t8n\t3n\n" + ROWS.replace(",", "\t"),
    "logger's three header rows": "Specimen,Load,Age\nTS,kN,d\n,Avg,Smp\n" + ROWS,
    "group names": "Sample,Results,\n" + CLEAN,
    "names merged downwards": "Specimen,Load,Time\n,,Age\n" + ROWS,
    "empty rows": CLEAN.replace("S3", ",,\n\n   \nS3") + ",,\n\n",
    "section titles": CLEAN.replace("S1", "Batch A\nS1").replace("S3", "\nBatch B,,\nS3"),
    "repeated header": CLEAN.replace("S3", "Specimen,Load,Age\nS3"),
    "summary rows": CLEAN + "\nMean,870.6,23\nStd. dev.,614.9,1.8\nMin,-31,21\nMax,1310.75,25\nn,4,4\n",
    "summary row out of date": CLEAN + "Mean,900,23\n",
    "summary rows above": "Mean,870.6,23\nMax,1310.75,25\n" + CLEAN,
    "summary row below the header": "Specimen,Load,Age\nAverage,870.6,23\n" + ROWS,
    "total": CLEAN + "TOTAL,3482.5,92\n",
    "total without a label": CLEAN + ",3482.5,92\n",
    "mean in another language": CLEAN + "Keskiarvo,870.6,23\n",
    "result below the summary": CLEAN + "Mean,870.6,23\nCharacteristic value,700,\n",
    "subtotals": CLEAN.replace("S3", "Mean,1101.4,23\nS3") + "Mean,639.9,23\n",
    "subtotals by name": CLEAN.replace("S3", "Mean batch A,1101.4,23\nS3") + "Batch B Total,1279.75,46\n",
    "summary in a column of numbers": "No,Load\n1,1204.5\n2,998.25\n3,-31\n4,1310.75\nAverage,870\n",
    "summary of two words among spaces": CLEAN.replace(",", " ") + "Std dev 614.9 1.8\n",
    "summary in one column": "Load\n1204.5\n998.25\n-31\n1310.75\nMean: 870.6\n",
    "summary labelled in the second column": "No,id,Load\n1,a,1204.5\n2,b,998.25\n3,c,-31\n4,d,1310.75\n,Mean,870.6\n",
    "means of numbered groups": "T,id,Load\n20,a,1204.5\n20,b,998.25\n20,Mean,1101.4\n40,a,-31\n"
    "40,b,1310.75\n40,Mean,639.9\n",
    "unit row of dashes": "Specimen,Load,Age\n,-,-\n" + ROWS,
    "a rare remark after spaces": "id Load Remark\n1 1204.5\n2 998.25 cracked\n3 -31\n4 1310.75\n",
    "notes below": CLEAN + "\nSource: our own laboratory\nChecked by:,QA\n",
    "prose below spaces": CLEAN.replace(",", " ") + "End of the 4 tests of this series\n",
    "a person named Max": "Operator,Load\nAnn,1204.5\nMax,998.25\nBo,-31\nEve,1310.75\n",
    "a person named Max, last": "Operator,Load\nAnn,1204.5\nEve,998.25\nBo,-31\nMax,1310.75\n",
    "a grade named Average": "Grade,Load\nGood,1204.5\nAverage,998.25\nPoor,-31\nAverage,1310.75\n",
    "specimens named by letters": "Side,Load\nE,1204.5\nW,998.25\nN,-31\nS,1310.75\n",
    "specimens named SD 1": CLEAN.replace("\nS", "\nSD "),
    "a last specimen named otherwise": CLEAN.replace("S4", "Control"),
    "a first specimen named otherwise": CLEAN.replace("S1", "Control"),
    "a word in the first row": CLEAN.replace("24", "lost"),
    "aligned": ALIGNED,
    "aligned with a rule and units": ALIGNED.replace("test\n", "test\n               kN         d\n" + "-" * 37 + "\n"),
    "aligned with a blank first": "   a     Load   c\n       1204.5   1\n   2   998.25   2\n"
    "   3      -31\n   4  1310.75   4\n",
    "aligned with an empty column": "id   Spare   Load\n1            1204.5\n2            998.25\n"
    "3            -31\n4            1310.75\n",
    "aligned by runs of tabs": "Specimen\tLoad\nS1\t\t1204.5\nS2\t\t998.25\nLong-name\t-31\nS4\t\t1310.75\n",
    "tabs with blanks": "a\tLoad\tc\n\t1204.5\t1\n2\t998.25\n3\t-31\n4\t1310.75\n",
    "remarks after spaces": "id Load Remark\n1 1204.5 fine\n2 998.25 broke at the grip\n3 -31\n4 1310.75 fine\n",
    "dates and times": "When;Load\n1.2.2024 10:00;1204,5\n2.2.2024 10:00;998,25\n3.2.2024 9:00;-31\n"
    "4.2.2024 9:30;1310,75\n",
    "dates and times, aligned": "When                Load\n" + "".join(f"2024-01-02 10:00    {x}\n" for x in LOADS),
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_gives_the_same_numbers_as_a_clean_file(text):
    table = read_table(text.encode(), "tests.csv")
    for each in (table, read_table(text.encode(), "tests.csv", table.read)):
        lower, upper = each.column("Load").readings()
        assert lower.tolist() == upper.tolist() == LOADS


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_accounts_for_every_row_once(text):
    table = read_table(text.encode(), "tests.csv")
    rows = [*table.rows, *(each.row for each in table.skipped), table.read.header_row, table.unit_row]
    assert sorted(filter(None, rows)) == list(range(1, len(text.rstrip("\x1a").splitlines()) + 1))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_western_encodings(encoding):
    table = read_table("Größe [µm];T [°C];σ\n1,5;20;3\n".replace("σ", "N/mm²").encode(encoding), "t.csv")
    assert [column.name for column in table.columns] == ["Größe [µm]", "T [°C]", "N/mm²"]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1251", "Предел прочности образца"), ("cp932", "引張強さの測定値"), ("gbk", "试件的抗拉强度测量值")],
)
def test_other_code_pages_are_guessed_with_a_note(encoding, name):
    table = read_table(f"id,{name}\n1,355\n".encode(encoding), "t.csv")
    assert table.columns[1].name == name
    assert "encoding" in table.notes[0]


def test_names_that_are_also_units_head_a_table_below_its_settings():
    table = read_table(b"Length,100 mm\n\nid,F\n1,31.5\n2,29.5\n", "t.csv")
    assert [column.name for column in table.columns] == ["id", "F"]


def test_a_note_names_an_earlier_table_that_is_left_out():
    table = read_table(f"Specimen,Load\nA1,990.5\nA2,1010.5\n\n{CLEAN}".encode(), "t.csv")
    assert table.column("Load").readings()[0].tolist() == LOADS
    assert "Row 1 seems to head another table" in table.notes[0]
