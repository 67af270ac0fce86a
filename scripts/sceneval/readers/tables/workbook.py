"""One sheet of an xlsx workbook as a grid of cells."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from sceneval.errors import DataError, listing, suggestion
from sceneval.readers.tables.cells import (
    AS_NUMBER,
    AS_PERCENT,
    AS_TEXT,
    UNCOMPUTED,
    Grid,
    GridBuilder,
    name_key,
)
from sceneval.readers.tables.files import check_shape, check_unpacked
from sceneval.readers.tables.kinds import VALUES, kind_of

_FORMULA_TAG = re.compile(rb"[<:]f[ >/]")
_PERCENT_FORMAT = re.compile(r'(?:"[^"]*"|\\.|[^"\\%])*%')
# A sheet with no number or date in this many rows is a cover or notes, and is not read to its end.
_ROWS_TO_PROBE = 1000
# A sheet's XML is searched this many bytes at a time, so that it is never unpacked whole.
_BYTES_AT_ONCE = 1 << 20
# Excel counts in days, so that hours filled down by formula drift from the whole second by up to this.
_DRIFT = timedelta(milliseconds=10)


def read_workbook(path: Path, sheet: str | None) -> Grid:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, which hold no data.
            warnings.simplefilter("ignore")
            return _read(path, sheet)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise DataError(f"{path} is truncated, damaged or not an xlsx workbook. Save it again.") from error


def _read(path: Path, sheet: str | None) -> Grid:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.infolist()))
        if not any(re.fullmatch(r"xl/[^/]*\.xml", name) for name in archive.namelist()):
            raise DataError(f"{path} is a zip archive but no xlsx workbook. Unpack it, or save it as xlsx.")
        has_formulas = _has_formulas(archive)
        never_calculated = has_formulas and _asks_for_calculation(archive)
    with _opened(path, data_only=True) as book:
        chosen = _choose_sheet(path, book, sheet)
        formulas = _formula_places(path, chosen.title) if has_formulas else {}
        return _as_grid(path, chosen, formulas, never_calculated)


@contextmanager
def _opened(path: Path, data_only: bool) -> Iterator[Any]:
    # An open file, because openpyxl judges a path by its extension.
    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs declare too small a range
        yield book


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    """A quick look at the XML, which spares most workbooks a second reading."""
    for name in archive.namelist():
        if "sheet" in name.lower():
            with archive.open(name) as member:
                tail = b""
                while chunk := member.read(_BYTES_AT_ONCE):
                    if _FORMULA_TAG.search(tail + chunk):
                        return True
                    tail = chunk[-2:]
    return False


def _asks_for_calculation(archive: zipfile.ZipFile) -> bool:
    name = "xl/workbook.xml"
    return name in archive.namelist() and bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)))


def _choose_sheet(path: Path, book: Any, name: str | None) -> Any:
    sheets = book.worksheets
    if name is not None:
        for sheet in sheets:
            if name_key(sheet.title) == name_key(str(name)):
                return sheet
        raise DataError(f"{path} has no sheet '{name}'. {suggestion(str(name), book.sheetnames)}")
    with_data = [sheet for sheet in sheets if len(sheets) == 1 or _holds_data(sheet)]
    if len(with_data) > 1:
        titles = listing(f"'{sheet.title}'" for sheet in with_data)
        raise DataError(f"{path} has data on several sheets: {titles}. Set `sheet` to one of them.")
    return (with_data or sheets)[0]


def _holds_data(sheet: Any) -> bool:
    rows = islice(filter(None, sheet.iter_rows(values_only=True)), _ROWS_TO_PROBE)
    return any(kind_of(str(value).strip()) in VALUES for row in rows for value in row if value is not None)


def _rows(path: Path, sheet: Any) -> Iterator[tuple[int, Any]]:
    count = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells) or 1
        check_shape(path, count, 1)
        yield number, cells


def _formula_places(path: Path, title: str) -> dict[int, list[int]]:
    """By row, the positions that hold a formula. Read for its value, an uncomputed one is just a blank."""
    with _opened(path, data_only=False) as book:
        return {
            number: places
            for number, cells in _rows(path, book[title])
            if (places := [position for position, cell in enumerate(cells) if cell.data_type == "f"])
        }


def _as_grid(path: Path, sheet: Any, formulas: dict[int, list[int]], never_calculated: bool) -> Grid:
    builder = GridBuilder(path)
    storage: list[bytes] = []
    results: list[tuple[int, int]] = []
    for number, cells in _rows(path, sheet):
        texts = [_as_text(cell.value) for cell in cells]
        for position in formulas.get(number, ()):
            if cells[position].value is None and cells[position].data_type == "n":
                texts[position] = UNCOMPUTED
            elif texts[position]:
                results.append((len(storage), position))
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            builder.add(number, texts)
            storage.append(bytes(map(_how_stored, cells[: len(texts)])))
    grid = builder.grid()
    padded = bytearray().join(row.ljust(grid.cells.shape[1], bytes([AS_TEXT])) for row in storage)
    grid.stored = np.frombuffer(padded, np.int8).reshape(grid.cells.shape)
    # XlsxWriter, which pandas uses, saves 0 for every formula and asks Excel to calculate on opening.
    if never_calculated and all(grid.cells[spot] == "0" for spot in results):
        for spot in results:
            grid.cells[spot], grid.stored[spot] = UNCOMPUTED, AS_TEXT
    return grid


def _as_text(value: Any) -> str:
    if isinstance(value, datetime):
        second = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return (second if abs(second - value) < _DRIFT else value).isoformat(" ")
    return "" if value is None else str(value).strip()


def _how_stored(cell: Any) -> int:
    if type(cell.value) not in (int, float):
        return AS_TEXT
    style = cell.number_format
    return AS_PERCENT if "%" in style and _PERCENT_FORMAT.match(style) else AS_NUMBER
