"""What calamine alone would lose of a workbook, and the formats other than xlsx."""

import re
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from sceneval.errors import DataError
from sceneval.readers.tables import files, read_user_table

pytestmark = pytest.mark.filterwarnings("error::sceneval.errors.ScenevalWarning")

FRAME = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=3, freq="h"), "x": [1.234, 7.5, 3]})


def rewrite(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(re.search(pattern, content) for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            is_sheet = name == "content.xml" or "worksheets/" in name
            archive.writestr(name, re.sub(pattern, replacement, content) if is_sheet else content)


def saved(path, rows, epoch=CALENDAR_WINDOWS_1900, formats=(), **cells):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    for place in formats:
        book.active[place].number_format = "0.00%"
    book.save(path / "a.xlsx")
    return path / "a.xlsx"


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_dates_on_both_sides_of_the_epoch(tmp_path, epoch):
    dates = [datetime(1871, 1, 1), datetime(1899, 6, 1, 12), datetime(1902, 5, 1), datetime(2020, 2, 29)]
    table = read_user_table(saved(tmp_path, [["date", "x"], *zip(dates, [4, 2, 7, 1], strict=True)], epoch))
    assert np.array_equal(table.dates, np.array(dates, "datetime64[s]"))


def test_errors_are_no_blanks_and_percentages_keep_their_codes(tmp_path):
    with pytest.raises(DataError, match="row 3, column 'x': '#DIV/0!' is a spreadsheet error"):
        read_user_table(saved(tmp_path, [["x", "y"], [1, 2], ["#DIV/0!", 5], [4, 1]]), missing="keep")
    path = saved(tmp_path, [["x"], [0.015], [-0.9999], ["2%"], ["#N/A"]], formats=["A2", "A3"])
    np.testing.assert_array_equal(
        read_user_table(path, missing="keep").values[:, 0], [0.015, np.nan, 0.02, np.nan]
    )


@pytest.mark.parametrize("stray", ["XFD1048576", "A1048576", "XFD2"])
def test_a_far_cell_costs_no_memory(tmp_path, stray):
    rows = [[], [None, "x", "y"], *([None, n % 7, n % 5] for n in range(200))]
    table = read_user_table(saved(tmp_path, rows, **{stray: " "}))
    assert (table.values.tolist(), table.rows[-1]) == ([row[1:] for row in rows[2:]], 202)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb'<c r="\w+"', b"<c"),
        (rb"<(/?)(worksheet|sheetData|row|c|v|is|t)\b", rb"<\1x:\2"),
        (rb'<c (r="\w+") (t="\w+")', rb"<c \2 \1"),
    ],
)
def test_other_programs_xml(tmp_path, pattern, replacement):
    path = saved(tmp_path, [["x", "y", "z"], [1, 2, 3], [4, 9, "#REF!"], [8, 5, 1]])
    rewrite(path, pattern, replacement)
    if b"x:" in replacement:
        rewrite(path, rb"<x:worksheet xmlns=", b"<x:worksheet xmlns:x=")
    assert read_user_table(path, columns=["y"]).values.tolist() == [[2], [9], [5]]
    with pytest.raises(DataError, match="spreadsheet error"):
        read_user_table(path, missing="keep")


def test_a_shared_text_counts_in_every_cell(tmp_path, monkeypatch):
    path = saved(tmp_path, [["x"], *[[1]] * 200])
    rewrite(path, rb't="n"><v>1<', b't="s"><v>0<')
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (
            members | {"xl/sharedStrings.xml": f"<sst><si><t>{'n' * 9000}</t></si></sst>"}
        ).items():
            archive.writestr(name, content)
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 500_000)
    with pytest.raises(DataError, match="unpacks to more than"):
        read_user_table(path)


def test_header_and_skip_in_a_sheet(tmp_path):
    table = read_user_table(saved(tmp_path, [[5, 5], [], [2, 10], [1, 3], ["x"], [7, 4]]), header=3, skip=[5])
    assert (table.names, table.values.tolist()) == (("2", "10"), [[1, 3], [7, 4]])


@pytest.mark.parametrize("is_1904", [False, True])
def test_xls(tmp_path, is_1904):
    book, path = xlwt.Workbook(), tmp_path / "a.xls"
    book.dates_1904 = is_1904
    book.add_sheet("Notes").write(0, 0, "Read me")
    sheet = book.add_sheet("Data")
    for column, name in enumerate(["date", "x", "broken"]):
        sheet.write(0, column, name)
    for row, (date, x) in enumerate(FRAME.itertuples(index=False), 1):
        sheet.write(row, 0, date.to_pydatetime(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
        sheet.write(row, 1, x)
        sheet.row(row).set_cell_error(2, 0x07) if row == 2 else sheet.write(row, 2, 5)
    book.save(path)
    table = read_user_table(path, columns=["x"])
    assert np.array_equal(table.dates, FRAME.date) and np.array_equal(table.values[:, 0], FRAME.x)
    with pytest.raises(DataError, match="row 3, column 'broken': '#DIV/0!' is a spreadsheet error"):
        read_user_table(path, missing="keep")


@pytest.fixture
def ods(tmp_path):
    FRAME.to_excel(tmp_path / "a.ods", engine="odf", index=False, startrow=2, startcol=1)
    return tmp_path / "a.ods"


def test_ods(ods):
    padding = b'<table:table-row table:number-rows-repeated="1048000">'
    padding += b'<table:table-cell table:number-columns-repeated="1024"/>'
    rewrite(ods, b"</table:table>", padding + b"</table:table-row></table:table>")
    table = read_user_table(ods)
    assert np.array_equal(table.dates, FRAME.date) and np.array_equal(table.values[:, 0], FRAME.x)
    assert table.rows.tolist() == [4, 5, 6]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (
            b'table:formula="of:=1/0" office:value-type="float" office:value="0"><text:p>#DIV/0!</text:p>',
            "spreadsheet error",
        ),
        (b'table:formula="of:=1+1">', "no saved value"),
        (b'office:value-type="percentage" office:value="-0.9999">', "stands for a missing value"),
        (
            b'office:value-type="float" office:value="1" table:number-columns-repeated="999999999">',
            "limit|far from",
        ),
        (b'office:value-type="string"><text:p><text:s text:c="9999999999"/></text:p>', "unpacks to more than"),
    ],
)
def test_cells_of_an_ods_that_are_no_data(ods, cell, message):
    rewrite(ods, rb'office:value-type="float" office:value="7.5"><text:p>7.5</text:p>', cell)
    with pytest.raises(DataError, match=message):
        read_user_table(ods)
