"""Telling a file's format, and handing it to that format's reader.

Each format's library is imported only when needed, since every job pays for its imports.
"""

import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from heapq import merge
from io import BytesIO
from itertools import takewhile
from pathlib import Path

import numpy as np

from sceneval.errors import DataError
from sceneval.readers.tables.archives import ZIP, unpack, workbook_kind
from sceneval.readers.tables.cells import Frame, Grid
from sceneval.readers.tables.codes import Codes, attach_codes
from sceneval.readers.tables.delimited import read_delimited
from sceneval.readers.tables.files import read_bytes
from sceneval.readers.tables.layout import find_table

_SIGNATURES = {
    rb"PAR1\x15": "parquet",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"CDF[\x01\x02\x05]|\x89HDF": "netcdf",
    rb"%PDF": "PDF",
    rb"GRIB[\x00-\xff]{3}[\x01\x02]": "GRIB",
    rb"7z\xbc\xaf": "7z",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"[\x00-\xff]{257}ustar[\x00 ]": "tar",
}
_WORKBOOKS = ("xlsx", "xls", "ods")
# Files with these endings are never text, so one without its signature is damaged.
_SUFFIXES = {".parquet": "parquet", ".pq": "parquet", ".xlsx": "xlsx", ".xlsm": "xlsx", ".nc": "netcdf"}


@dataclass(frozen=True)
class FileOptions:
    """Where in a file the table is. docs/data-files.md describes each."""

    unpack: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: int | Sequence[int] | None = None
    skip: int | Sequence[int] | None = None
    table: int | str | None = None

    @property
    def header_rows(self) -> Sequence[int]:
        return [self.header] if isinstance(self.header, int) else self.header or []

    def skipped_rows(self) -> Iterator[int]:
        """In rising order. What stands above a given header is not read either."""
        listed = range(1, self.skip + 1) if isinstance(self.skip, int) else sorted(self.skip or ())
        return merge(listed, range(1, min(self.header_rows, default=1)))


def read_frame(path: Path, expected: Collection[str], options: FileOptions, codes: Codes | None) -> Frame:
    """`expected` holds the names that the caller looks for in the header."""
    cells = read_cells(path, options)
    frame = (
        cells if isinstance(cells, Frame) else find_table(cells, expected, options.header_rows, options.table)
    )
    if codes is not None:
        attach_codes(frame, codes)
    return frame


def read_cells(path: Path, options: FileOptions) -> Grid | Frame:
    """A frame from the formats that name their columns, and a grid from the others."""
    data, name = unpack(path, read_bytes(path), options.unpack)
    kind = _format_of(path, data, name)
    if kind in _WORKBOOKS:
        from sceneval.readers.tables.workbooks import read_workbook

        grid = read_workbook(path, data, kind, options.sheet)
        skipped = list(takewhile(grid.rows.max(initial=0).__ge__, options.skipped_rows()))
        return grid.take(~np.isin(grid.rows, skipped)) if skipped else grid
    if options.sheet is not None:
        raise DataError(f"{path} is not a workbook, so it has no sheet '{options.sheet}'. Remove `sheet`.")
    if kind == "text":
        return read_delimited(path, data, options.encoding, options.delimiter, options.skipped_rows())
    if kind not in ("parquet", "netcdf"):
        raise DataError(f"{path} is a {kind} file, which cannot be read. Give CSV, xlsx, Parquet or netCDF.")
    for option in ("header", "skip", "table"):
        if getattr(options, option):
            raise DataError(f"{path} names its columns itself, so `{option}` has no effect. Remove it.")
    if kind == "parquet":
        from sceneval.readers.tables.parquet import read_parquet

        return read_parquet(path, data)
    from sceneval.readers.tables.netcdf import read_netcdf

    return read_netcdf(path, data)


def plain_text(path: Path) -> bytes | None:
    """The file's content, unpacked, if it is text."""
    data, name = unpack(path, read_bytes(path), None)
    return data if _format_of(path, data, name) == "text" else None


def _format_of(path: Path, data: bytes, name: str) -> str:
    """The content decides, since exports are often misnamed."""
    if not data:
        raise DataError(f"{path} is empty")
    if data.startswith(ZIP):
        return str(workbook_kind(zipfile.ZipFile(BytesIO(data))))
    by_content = (kind for signature, kind in _SIGNATURES.items() if re.match(signature, data))
    return next(by_content, _SUFFIXES.get(Path(name).suffix.lower(), "text"))
