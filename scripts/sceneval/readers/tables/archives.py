"""Compressed files and zip archives. Their size is counted as they unpack, whatever they declare."""

import bz2
import copy
import gzip
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any

from sceneval.errors import DataError, listing, suggestion
from sceneval.readers.tables.files import check_unpacked

ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, Callable[[BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DATA_SUFFIX = re.compile(
    r"\.(csv|tsv|txt|dat|rdb|xls[xm]?|ods|parquet|pq|nc4?)(\.(gz|bz2|xz))?$", re.IGNORECASE
)
_BY_THE_WAY = re.compile(r"read.?me|licen[cs]e|copying|meta.?data", re.IGNORECASE)
# Data are unpacked this many bytes at a time, so that little is unpacked beyond the limit.
_BYTES_AT_ONCE = 1 << 20
# A download may be a compressed file in an archive in an archive; one that goes deeper may hold itself.
_MOST_WRAPPINGS = 3


def unpack(path: Path, data: bytes, member: str | None) -> tuple[bytes, str]:
    """The data file inside any compression and archive, and its name."""
    name, unused_member = path.name, member
    try:
        for _ in range(_MOST_WRAPPINGS + 1):
            if opener := next((how for mark, how in _COMPRESSIONS.items() if re.match(mark, data)), None):
                with opener(BytesIO(data)) as stream:
                    data, name = _whole(path, _chunks(stream)), re.sub(r"\.(gz|bz2|xz)$", "", name)
            elif data.startswith(ZIP) and not workbook_kind(archive := zipfile.ZipFile(BytesIO(data))):
                name, unused_member = _choose_member(path, archive, unused_member), None
                data = _whole(path, member_chunks(archive, name))
            elif unused_member is not None:
                raise DataError(f"{path} is not a zip archive, so it holds no '{member}'. Remove `unpack`.")
            else:
                return data, name
    except RuntimeError as error:
        raise DataError(f"{path} has a password or an unusual compression. Unpack it first.") from error
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise DataError(f"{path} is truncated or damaged. Download or save it again.") from error
    raise DataError(f"{path} is packed more than {_MOST_WRAPPINGS} times over. Unpack it first.")


def workbook_kind(archive: zipfile.ZipFile) -> str | None:
    """Workbooks are zip archives too."""
    names = set(archive.namelist())
    if "xl/workbook.bin" in names:
        return "xlsb"
    if any(re.fullmatch(r"xl/[^/]*\.xml", name) for name in names):
        return "xlsx"
    return "ods" if {"mimetype", "content.xml"} <= names else None


def member_chunks(archive: zipfile.ZipFile, member: str | zipfile.ZipInfo) -> Iterator[bytes]:
    """All that the member unpacks to: zipfile would stop at the declared size, and other readers go on."""
    entry = copy.copy(archive.getinfo(member) if isinstance(member, str) else member)
    # zipfile unpacks these a whole block at a time, which has no limit.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotImplementedError("only deflate is read")
    entry.file_size = sys.maxsize
    with archive.open(entry) as stream:
        yield from _chunks(stream)


def _chunks(stream: Any) -> Iterator[bytes]:
    while chunk := stream.read(_BYTES_AT_ONCE):
        yield chunk


def _whole(path: Path, chunks: Iterator[bytes]) -> bytes:
    content = BytesIO()
    for chunk in chunks:
        check_unpacked(path, content.tell() + len(chunk), is_whole_file=True)
        content.write(chunk)
    return content.getvalue()


def _choose_member(path: Path, archive: zipfile.ZipFile, member: str | None) -> str:
    names = [name for name in archive.namelist() if not re.search(r"(^|/)(__MACOSX/|\.[^/.]|~\$)|/$", name)]
    if member is not None:
        found = [name for name in names if name == member] or [
            name for name in names if f"/{name}".casefold().endswith(f"/{member}".casefold())
        ]
        if not found:
            raise DataError(f"{path} holds no '{member}'. {suggestion(member, names)}")
    else:
        tables = [name for name in names if _DATA_SUFFIX.search(name)]
        found = [name for name in tables if not _BY_THE_WAY.match(PurePosixPath(name).name)] or tables or names
    if not found:
        raise DataError(f"{path} is an archive with no file in it")
    if len(found) > 1:
        raise DataError(
            f"{path} holds several files: {listing(map(repr, found))}. Set `unpack` to one of them."
        )
    return found[0]
