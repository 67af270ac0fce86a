"""Workbooks and Parquet files."""

import zipfile
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables import files, read_user_table
from sceneval.storage.tables import write_table

pytestmark = pytest.mark.filterwarnings("error::sceneval.errors.ScenevalWarning")

ROWS = [["Date", "oil", "gas"], [date(2020, 1, 31), 1.234, 5], [datetime(2020, 2, 29), 2.345, "0,5"]]


@pytest.fixture
def workbook(tmp_path):
    def save(percent=(), **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell in percent:
                sheet[cell].number_format = "0.0%"
        book.save(tmp_path / "é book.xlsx")
        return tmp_path / "é book.xlsx"

    return save


def edit_xml(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


def test_a_sheet_with_a_title_a_margin_and_a_total(workbook):
    rows = [["Prices"], [], *([None, *row] for row in ROWS), [None, "Total", "=SUM(C4:C5)"], ["Source: EIA"]]
    table = read_user_table(workbook(percent=["C4"], Data=rows))
    assert (table.names, table.values.tolist()) == (("oil", "gas"), [[1.234, 5], [2.345, 0.5]])
    assert table.dates.astype(str).tolist() == ["2020-01-31", "2020-02-29"]
    assert table.rows.tolist() == [4, 5]


def test_choosing_a_sheet(workbook):
    assert read_user_table(workbook(Notes=[["Read me"]], Data=ROWS)).names == ("oil", "gas")
    path = workbook(Data=ROWS, Other=[["x"], [7]])
    assert read_user_table(path, sheet="other").values.tolist() == [[7]]
    with pytest.raises(DataError, match="'Data', 'Other'. Set `sheet`"):
        read_user_table(path)
    with pytest.raises(DataError, match="Did you mean 'Data'"):
        read_user_table(path, sheet="Dat")


@pytest.mark.parametrize(("saved", "value"), [(None, None), (b"0", None), (b"8", 8)])
def test_formulas_need_a_saved_value(workbook, saved, value):
    path = workbook(Data=[["x"], [4], ["=A2*2"]])
    if saved:
        with zipfile.ZipFile(path) as archive:
            empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet2.xml") else b"<v></v>"
        edit_xml(path, empty, b"<v>%s</v>" % saved)
    if value:
        assert read_user_table(path).values.tolist() == [[4], [value]]
    else:
        with pytest.raises(DataError, match="row 3, column 'x': the formula has no saved value"):
            read_user_table(path, missing="drop")


def test_a_wrong_declared_range_loses_no_rows(workbook):
    path = workbook(Data=ROWS)
    edit_xml(path, b'ref="A1:C3"', b'ref="A1:B2"')
    assert read_user_table(path).values.shape == (2, 2)


@pytest.mark.parametrize("cell", [True, date(2020, 1, 1), "#REF!", "1,234"])
def test_cells_that_are_no_plain_numbers(workbook, cell):
    with pytest.raises(DataError, match="row 4, column 'x'"):
        read_user_table(workbook(Data=[["x"], [1.5], [2.5], [cell]]))


def test_damaged_and_oversized_files(workbook, tmp_path, monkeypatch):
    parquet = tmp_path / "a.parquet"
    write_table(parquet, "benchmark", {"x": np.arange(9.0)})
    for path in (workbook(Data=ROWS), parquet):
        with monkeypatch.context() as patch:
            patch.setattr(files, "MAX_UNPACKED_BYTES", 10)
            with pytest.raises(DataError, match="unpacks to"):
                read_user_table(path)
        path.write_bytes(path.read_bytes()[:-40])
        with pytest.raises(DataError, match="truncated"):
            read_user_table(path)


def test_our_own_parquet(tmp_path):
    path = tmp_path / "tree.parquet"
    write_table(path, "tree", {"node": np.array([3, 4]), "probability": np.array([0.25, 0.75]), "x": [1.5, 2]})
    table = read_user_table(path, optional=["probability"], labels=["node"], dated=False)
    assert (table.names, table.values.tolist()) == (("x", "probability"), [[1.5, 0.25], [2, 0.75]])
    assert (table.labels, table.rows.tolist()) == ({"node": ["3", "4"]}, [1, 2])


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-01", periods=4),
        pd.date_range("2020-01-01", periods=4, tz="Europe/Oslo", name="when"),
        *(pd.period_range("2020-01-01", periods=4, freq=freq) for freq in "DWMQY"),
        pd.Index([7, 3, 9, 1], name="id"),
        pd.RangeIndex(4),
    ],
)
def test_parquet_from_pandas(tmp_path, index):
    columns = {
        "single": np.array([0.1, 0.2, 0.3, 0.7], np.float32),
        "exact": [Decimal("1.10"), Decimal("2.25"), Decimal("0.30"), Decimal("-4")],
        "whole": pd.array([5, None, 2, 8], "Int32"),
    }
    pd.DataFrame(columns, index).to_parquet(tmp_path / "a.parquet")
    with pytest.warns(ScenevalWarning, match="dropped 1 of 4"):
        table = read_user_table(tmp_path / "a.parquet", missing="drop")
    assert table.values.tolist() == [[0.1, 1.1, 5], [0.3, 0.3, 2], [0.7, -4, 8]]
    if index.dtype == np.int64:
        assert table.dates is None
    else:
        starts = getattr(index, "start_time", index).strftime("%Y-%m-%d")
        assert table.dates.astype(str).tolist() == starts[[0, 2, 3]].tolist()


def test_parquet_columns_of_other_types(tmp_path):
    path = tmp_path / "a.parquet"
    others = {"list": [[1], [2]], "flag": [True, False], "wait": pd.to_timedelta([1, 2], "D")}
    pd.DataFrame({"x": [1.5, 2], "node": pd.Categorical(["a", None]), **others}).to_parquet(path)
    assert read_user_table(path, columns=["x"], labels=["node"]).labels == {"node": ["a", ""]}
    for name in others:
        with pytest.raises(DataError, match=f"row 1, column '{name}'.*not a number"):
            read_user_table(path, columns=[name])
