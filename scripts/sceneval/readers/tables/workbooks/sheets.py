"""What the readers of workbooks share."""

import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from io import BytesIO
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from sceneval.errors import DataError, suggestion
from sceneval.readers.tables.archives import member_chunks
from sceneval.readers.tables.cells import name_key
from sceneval.readers.tables.files import check_unpacked

# A row's number as the user sees it, and its values.
Row = tuple[int, Sequence[Any]]
# By title, a function that reads the sheet.
Sheets = dict[str, Callable[[], Iterator[Row]]]
# This character, which Unicode keeps out of text, stands before a number that is shown as a percentage.
PERCENT = "\ufdd0"
# calamine takes 32 bytes for each cell between the outermost ones, so this many cost little even if blank.
SMALL_AREA = 2_000_000

_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^]]*\]|[_*].')


def titles_to_read(path: Path, titles: Sequence[str], wanted: str | None) -> Sequence[str]:
    if wanted is None:
        return titles
    found = [title for title in titles if name_key(title) == name_key(str(wanted))]
    if not found:
        raise DataError(f"{path} has no sheet '{wanted}'. {suggestion(str(wanted), titles)}")
    return found[:1]


def format_symbols(number_format: str) -> str:
    """A number format without the text that it only prints."""
    return _LITERALS.sub("", number_format)


def measured_archive(path: Path, data: bytes) -> zipfile.ZipFile:
    archive, size = zipfile.ZipFile(BytesIO(data)), 0
    for member in archive.infolist():
        for chunk in member_chunks(archive, member):
            size += len(chunk)
            check_unpacked(path, size)
    return archive


def blocks(archive: zipfile.ZipFile, member: str, end: bytes) -> Iterator[bytes]:
    """The member in pieces that stop after `end`, so that it is never unpacked whole."""
    pending: list[bytes] = []
    for chunk in member_chunks(archive, member):
        head, found, tail = chunk.rpartition(end)
        if found:
            yield b"".join([*pending, head, found])
            pending = []
        pending.append(tail)
    yield b"".join(pending)


def open_in_calamine(archive: zipfile.ZipFile, replaced: Mapping[str, Iterable[bytes]]) -> Any:
    """A copy is opened, so that calamine sees only what was measured."""
    from python_calamine import CalamineWorkbook

    with NamedTemporaryFile(suffix=".ods" if "content.xml" in replaced else ".xlsx") as file:
        with zipfile.ZipFile(file, "w") as copy:
            for name in dict.fromkeys(archive.namelist()):
                with copy.open(name, "w", force_zip64=True) as member:
                    member.writelines(replaced[name] if name in replaced else member_chunks(archive, name))
        file.flush()
        return CalamineWorkbook.from_path(file.name)


def rows_of(sheet: Any, numbers: Sequence[int] | None = None) -> Iterator[Row]:
    """`numbers` are those of the rows, if the empty ones were taken out."""
    if sheet.start is not None:
        # calamine gives the empty rows above the first cell, but not the empty columns to its left.
        margin = [""] * sheet.start[1]
        for index, values in enumerate(sheet.iter_rows()):
            yield numbers[index] if numbers else index + 1, margin + values
