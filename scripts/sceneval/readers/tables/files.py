"""Opening a user's file, telling its format, and the limits on its size."""

from pathlib import Path

from sceneval.errors import DataError

# A file is read whole, and takes several times its size in memory.
MAX_FILE_BYTES = 1_000_000_000
# A small workbook or Parquet file can unpack to more than the memory holds.
MAX_UNPACKED_BYTES = 2_000_000_000
# At sixteen bytes a cell, the grid stays below a gigabyte.
MAX_CELLS = 50_000_000
# More than Excel's 16,384: a wider table has probably lost its line ends.
MAX_COLUMNS = 20_000

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "is an old .xls or a password-protected workbook. Save it as plain .xlsx or CSV.",
    b"\x1f\x8b": "is compressed. Unpack it first.",
    b"%PDF": "is a PDF. Give a CSV, xlsx or Parquet file.",
}


def read_bytes(path: Path, count: int = -1) -> bytes:
    try:
        if path.is_dir():
            raise DataError(f"{path} is a folder. Name a file in it.")
        size = path.stat().st_size
        if not path.is_file():
            raise DataError(f"{path} is not a regular file")
        if size > MAX_FILE_BYTES:
            raise DataError(f"{path} has {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError as error:
        raise DataError(f"{path} does not exist") from error
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}") from error


def file_format(path: Path) -> str:
    """One of text, xlsx and parquet. The content decides, since exports are often misnamed."""
    head = read_bytes(path, 8)
    if not head:
        raise DataError(f"{path} is empty")
    for signature, problem in _UNREADABLE.items():
        if head.startswith(signature):
            raise DataError(f"{path} {problem}")
    suffix = path.suffix.lower()
    if head.startswith(b"PK\x03\x04"):
        return "xlsx"
    if head.startswith(b"PAR1\x15") or suffix in (".parquet", ".pq"):
        return "parquet"
    return "xlsx" if suffix in (".xlsx", ".xlsm") else "text"


def check_shape(path: Path, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(f"{path} has more than the limit of {MAX_COLUMNS:,} columns")
    if rows * columns > MAX_CELLS:
        raise DataError(f"{path} has more than the limit of {MAX_CELLS:,} cells. Keep only the data needed.")


def check_unpacked(path: Path, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise DataError(f"{path} unpacks to {size:,} bytes, and the limit is {MAX_UNPACKED_BYTES:,}")
