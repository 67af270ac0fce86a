"""A user's file as bytes, and the limits on its size."""

from pathlib import Path

from sceneval.errors import DataError

# A file is read whole, and takes several times its size in memory.
MAX_FILE_BYTES = 1_000_000_000
# A small workbook, Parquet or netCDF file can unpack to more than the memory holds.
MAX_UNPACKED_BYTES = 2_000_000_000
# At sixteen bytes a cell, the grid stays below a gigabyte.
MAX_CELLS = 50_000_000
# More than Excel's 16,384: a wider table has probably lost its line ends.
MAX_COLUMNS = 20_000


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise DataError(f"{path} is a folder. Name a file in it.")
        size = path.stat().st_size
        if not path.is_file():
            raise DataError(f"{path} is not a regular file")
        if size > MAX_FILE_BYTES:
            raise DataError(f"{path} has {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
        return path.read_bytes()
    except FileNotFoundError as error:
        raise DataError(f"{path} does not exist") from error
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}") from error


def check_shape(path: Path, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(f"{path} has more than the limit of {MAX_COLUMNS:,} columns")
    if rows * columns > MAX_CELLS:
        raise DataError(f"{path} has more than the limit of {MAX_CELLS:,} cells. Keep only the data needed.")


def check_unpacked(path: Path, size: int, is_whole_file: bool = False) -> None:
    """A file that was compressed as a whole has the limit that it would have uncompressed."""
    limit = MAX_FILE_BYTES if is_whole_file else MAX_UNPACKED_BYTES
    if size > limit:
        raise DataError(f"{path} unpacks to more than the limit of {limit:,} bytes. Keep only the data needed.")
