"""The sheets of a workbook in Excel's old binary format."""

from collections.abc import Iterator
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

import xlrd

from sceneval.readers.tables.files import check_unpacked
from sceneval.readers.tables.workbooks.sheets import PERCENT, Row, Sheets, format_symbols, titles_to_read


def read_sheets(path: Path, data: bytes, wanted: str | None) -> Sheets:
    book = xlrd.open_workbook(
        file_contents=data, logfile=StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    )
    percent_formats = {
        key for key, entry in book.format_map.items() if "%" in format_symbols(entry.format_str or "")
    }

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_NUMBER and book.xf_list[cell.xf_index].format_key in percent_formats:
            return f"{PERCENT}{cell.value!r}"
        return cell.value

    def rows(title: str) -> Iterator[Row]:
        text_size = 0
        for number, cells in enumerate(book.sheet_by_name(title).get_rows(), 1):
            # A text is stored once, and copied into each cell that shows it.
            text_size += sum(len(cell.value) for cell in cells if cell.ctype == xlrd.XL_CELL_TEXT)
            check_unpacked(path, text_size)
            yield number, list(map(value, cells))

    return {title: partial(rows, title) for title in titles_to_read(path, book.sheet_names(), wanted)}
