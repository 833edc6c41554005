import datetime
import io
import struct
import zipfile

import numpy as np
import pytest
import xlwt
from openpyxl import Workbook

from analyses.tables import MAX_BYTES, ReadOptions, TableError, read_table

DATA = [["id", "Load"], *[[f"S{n}", 1.204 + n] for n in range(4)]]


def xlsx(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_cells_of_every_type_in_a_table_away_from_the_corner():
    day = datetime.date(2024, 1, 5)
    rows = [[], [None, "Report"], [None, "Day", "Load", "Broke"]]
    rows += [[None, day, load, True] for load in (1.204, "31,5", "#DIV/0!", "<5", 0.1 + 0.7)]
    table = read_table(xlsx(Tests=rows), "t.xlsx")
    assert table.rows.tolist() == [4, 5, 6, 7, 8]
    assert (table.column("Day").kind, table.column("Broke").texts(0, 1)) == ("date", ["TRUE"])
    np.testing.assert_array_equal(table.column("Load").readings()[1], [1.204, 31.5, np.nan, 5, 0.1 + 0.7])


def test_a_legacy_xls_workbook():
    book = xlwt.Workbook()
    book.add_sheet("Blank")
    sheet = book.add_sheet("Prüfung")
    for row, cells in enumerate([["Report"], [], *DATA, ["S4", "<0,5"], ["S5", "n/a"], ["Mean", 2.704]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(file := io.BytesIO())
    table = read_table(file.getvalue(), "t.xls")
    assert (table.read.sheet, [each.row for each in table.skipped]) == ("Prüfung", [1, 2, 10])
    np.testing.assert_array_equal(table.column("Load").readings()[1], [*(row[1] for row in DATA[1:]), 0.5, np.nan])


def test_stored_numbers_do_not_settle_the_mark_of_typed_ones():
    with pytest.raises(TableError, match="decimal"):
        read_table(xlsx(Tests=[["x"], [2.5], ["1,204"]]), "t.xlsx").column("x").readings()


def test_the_first_sheet_with_data_is_read_and_the_others_are_named():
    table = read_table(xlsx(Blank=[], Cover=[["Report"], ["Issue", 2]], May=DATA, June=DATA), "t.xlsx")
    assert (table.read.sheet, table.sheets) == ("May", ["Blank", "Cover", "May", "June"])
    assert '"June"' in table.notes[0]


@pytest.mark.parametrize("sheet", ["June", " june", 1])
def test_choosing_a_sheet(sheet):
    assert read_table(xlsx(May=DATA, June=DATA), "t.xlsx", ReadOptions(sheet=sheet)).read.sheet == "June"


def test_a_wrong_sheet_or_column_offers_the_sheets():
    content = xlsx(May=DATA, June=[["Slip"], [1]])
    with pytest.raises(TableError, match='Did you mean "June"'):
        read_table(content, "t.xlsx", ReadOptions(sheet="Juni"))
    with pytest.raises(TableError) as refusal:
        read_table(content, "t.xlsx").column("Slip")
    assert refusal.value.choices[0][1] == ReadOptions(sheet="June")


def test_ods():
    text = '<table:table-cell office:value-type="string"><text:p>Load</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="1.204"/>'
    rows = "".join(f"<table:table-row>{cell}</table:table-row>" for cell in (text, number))
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<office:document-content><table:table table:name="A">{rows}</table:table>'
        "</office:document-content>",
    }
    assert read_table(zipped(members), "t.ods").column("Load").readings()[0].tolist() == [1.204]


def test_a_workbook_that_unpacks_beyond_the_limit():
    content = bytearray(zipped({"xl/worksheets/sheet1.xml": "0"}))
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, MAX_BYTES + 1)  # the member's unpacked size
    with pytest.raises(TableError, match="unpacks to more than 200 MB"):
        read_table(bytes(content), "t.xlsx")


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory():
    book = Workbook()
    book.active["A1"] = book.active["ALL1000000"] = 1
    book.save(file := io.BytesIO())
    with pytest.raises(TableError, match="stray cells"):
        read_table(file.getvalue(), "t.xlsx")


@pytest.mark.parametrize("others", [{}, {"Data": DATA}])
def test_a_sheet_without_cells_is_refused(others):
    with pytest.raises(TableError, match="empty"):
        read_table(xlsx(Blank=[], **others), "t.xlsx", ReadOptions(sheet="Blank"))
