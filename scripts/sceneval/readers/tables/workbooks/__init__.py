"""One sheet of a workbook as a grid of cells.

calamine reads xlsx and ods. It gives an error and an uncomputed formula as a blank, drops the percent format,
and takes memory for all that lies between the outermost cells. So xlsx.py and ods.py measure a workbook first,
and turn such cells into text. That cannot be done to the binary xls, which xlrd reads.
"""

import errno
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from sceneval.errors import DataError, listing
from sceneval.readers.tables.cells import AS_NUMBER, AS_PERCENT, AS_TEXT, Grid, GridBuilder
from sceneval.readers.tables.kinds import VALUES, kind_of
from sceneval.readers.tables.workbooks.sheets import PERCENT, Row

# A sheet with no number or date in this many rows is a cover or notes.
_ROWS_TO_PROBE = 1000
# Excel counts in days, so that hours filled down by formula drift from the whole second by up to this.
_DRIFT = timedelta(milliseconds=10)


def read_workbook(path: Path, data: bytes, kind: str, sheet: str | None) -> Grid:
    """`kind` is xlsx, ods or xls."""
    reader = import_module(f"{__name__}.{kind}")
    try:
        sheets = reader.read_sheets(path, data, sheet)
        with_data = [title for title, rows in sheets.items() if len(sheets) == 1 or _holds_data(rows())]
        if len(with_data) > 1:
            titles = listing(f"'{title}'" for title in with_data)
            raise DataError(f"{path} has data on several sheets: {titles}. Set `sheet` to one of them.")
        return _as_grid(path, sheets[(with_data or list(sheets))[0]]())
    except (DataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the parsers raise anything, and a panic in calamine is no Exception
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise DataError(f"{path} does not fit unpacked into the temporary folder. Set TMPDIR.") from error
        raise DataError(
            f"{path} is truncated, damaged, protected by a password or not a workbook. Save it again."
        ) from error


def _holds_data(rows: Iterable[Row]) -> bool:
    filled = (texts for _, values in rows if any(texts := list(map(_as_text, values))))
    return any(kind_of(text) in VALUES for texts in islice(filled, _ROWS_TO_PROBE) for text in texts)


def _as_grid(path: Path, rows: Iterable[Row]) -> Grid:
    builder = GridBuilder(path)
    storage: list[bytes] = []
    for number, values in rows:
        texts = list(map(_as_text, values))
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            builder.add(number, texts)
            storage.append(bytes(map(_how_stored, values[: len(texts)])))
    grid = builder.grid()
    padded = bytearray().join(row.ljust(grid.cells.shape[1], bytes([AS_TEXT])) for row in storage)
    grid.stored = np.frombuffer(padded, np.int8).reshape(grid.cells.shape)
    return grid


def _as_text(value: Any) -> str:
    if type(value) is float:
        return repr(value).removesuffix(".0")
    if type(value) is date:
        value = datetime.combine(value, time())
    if isinstance(value, datetime):
        if not value.microsecond:
            return value.isoformat(" ")
        second = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return (second if abs(second - value) < _DRIFT else value).isoformat(" ")
    return str(value).removeprefix(PERCENT).strip()


def _how_stored(value: Any) -> int:
    if type(value) in (float, int):
        return AS_NUMBER
    return AS_PERCENT if type(value) is str and value.startswith(PERCENT) else AS_TEXT
