"""Bytes to text."""

import codecs
import re
import warnings
from pathlib import Path

from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables.files import read_bytes

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# The first few lines show a file's encoding, and whether it is text at all.
_SAMPLE = 4096
# In UTF-16, a Latin letter's other byte is zero. More than this share of zeros on one side shows it.
_UTF16_ZEROS = 0.25
# Text may have one stray zero or control character in this many; a binary file has more.
_CHARACTERS_PER_STRAY = 50


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The file's text, without byte-order marks and with a line feed for every line end."""
    return decode(Path(path), read_bytes(Path(path)), encoding)


def decode(path: Path, data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data[:_SAMPLE])
    try:
        text = data.decode(known or "utf-8")
    except LookupError as error:
        raise DataError(f"{path}: `encoding: {encoding}` is unknown. Try utf-8 or cp1252.") from error
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known:
            fix = "The file is damaged: export it again." if marked else "Set `encoding` to the right one."
            raise DataError(f"{path}, row {line}: the text is not valid {known}. {fix}") from error
        text = _as_legacy(path, data, line)
    _refuse_binary(path, text)
    # Old DOS programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > _UTF16_ZEROS * len(head) and min(even, odd) <= len(head) / _CHARACTERS_PER_STRAY:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _as_legacy(path: Path, data: bytes, line: int) -> str:
    text = data.decode("cp1252", errors="replace")
    _refuse_binary(path, text)
    # A UTF-8 file with a few pasted legacy bytes keeps the accents that are sound.
    mixed = data.decode("utf-8", errors="surrogateescape")
    if len(data) - len(mixed) >= len(_STRAY_BYTE.findall(mixed)):
        text = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), mixed)
    warnings.warn(
        f"{path}, row {line}: the text is not UTF-8, so it was read as Windows-1252. If names look wrong, "
        "save the file as UTF-8 or, for a data file, set `encoding` (such as cp1250 or shift_jis).",
        ScenevalWarning,
        stacklevel=3,
    )
    return text


def _refuse_binary(path: Path, text: str) -> None:
    if len(_CONTROL.findall(text, 0, _SAMPLE)) > min(len(text), _SAMPLE) / _CHARACTERS_PER_STRAY:
        raise DataError(f"{path} is a binary or damaged file, not text")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(f"{path}, row {row}: a NUL character shows the file is damaged. Export it again.")
