"""The sheets of an xlsx workbook."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache, partial
from pathlib import Path
from xml.etree import ElementTree

from sceneval.readers.tables.archives import member_chunks
from sceneval.readers.tables.cells import UNCOMPUTED
from sceneval.readers.tables.files import check_shape, check_unpacked
from sceneval.readers.tables.workbooks.sheets import (
    PERCENT,
    SMALL_AREA,
    Row,
    Sheets,
    blocks,
    format_symbols,
    measured_archive,
    open_in_calamine,
    rows_of,
    titles_to_read,
)

# The formats that a workbook uses by number without spelling them out, as far as they matter here.
_BUILT_IN_FORMATS = {"9": "%", "10": "%", **dict.fromkeys(("14", "15", "16", "17", "22"), "y")}
_PREFIX = re.compile(rb"(</?)\w+:(?=(?:c|v|f|is|t|r|row|si|sheetData)[ />])")
# A cell that does not state its place follows the one before, which must then stay.
_EMPTY_CELL = re.compile(rb"<c\s[^>]*+(?<=/)>(?!\s*<c\b(?![^>]*\sr=))")
_PLACE = re.compile(rb"""(<c\s(?:[^>]*?\s)??r=["'])([A-Za-z]+)(\d+)""")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^>]*>\s*<v>(\d+)""")
_ERROR = re.compile(rb"""t=["']e["'](?=[^<>]*>)""")
_FORMULA = re.compile(rb"<c(\s[^>]*|)>\s*<f(?:\s[^>]*)?(?:/>|>[^<]*</f>)\s*(?:<v\s*/>|<v>([^<]*)</v>)?\s*</c>")
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")


@dataclass
class _Survey:
    """The rows and columns of a sheet that hold cells, and what its formulas came to."""

    rows: set[int] = field(default_factory=set)
    columns: set[bytes] = field(default_factory=set)
    is_spread: bool = False
    has_results: bool = False


def read_sheets(path: Path, data: bytes, wanted: str | None) -> Sheets:
    archive = measured_archive(path, data)
    book = _parsed(archive, "xl/workbook.xml")
    members = _members(archive, book)
    lengths = _shared_lengths(archive)
    surveys = {
        title: _survey(path, _blocks(archive, members[title]), lengths)
        for title in titles_to_read(path, list(members), wanted)
    }
    mender = _Mender(archive, book)
    replaced = {member: iter([b""]) for member in members.values()}
    for title, survey in surveys.items():
        replaced[members[title]] = mender.mended(_blocks(archive, members[title]), survey)
    load = lru_cache(maxsize=1)(open_in_calamine(archive, replaced).get_sheet_by_name)

    def rows(title: str) -> Iterator[Row]:
        return rows_of(load(title), sorted(surveys[title].rows) if surveys[title].is_spread else None)

    return {title: partial(rows, title) for title in surveys}


def _parsed(archive: zipfile.ZipFile, name: str) -> ElementTree.Element:
    return ElementTree.fromstring(
        b"".join(member_chunks(archive, name)) if name in archive.namelist() else "<a/>"
    )


def _members(archive: zipfile.ZipFile, book: ElementTree.Element) -> dict[str, str]:
    """By title, where each sheet of cells is in the archive."""
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
        for link in _parsed(archive, "xl/_rels/workbook.xml.rels")
        if link.get("Type", "").endswith("/worksheet")
    }
    return {
        sheet.attrib["name"]: targets[link]
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link in targets
    }


def _blocks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """Whole rows, without prefixes on their tags and without the cells that have only a style."""
    for block in blocks(archive, member, b"row>"):
        if b":c" in block:
            block = _PREFIX.sub(rb"\1", block)
        yield _EMPTY_CELL.sub(b"", block) if b"/>" in block else block


def _shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    names = [name for name in archive.namelist() if name.lower() == "xl/sharedstrings.xml"]
    text = b"".join(chunk for name in names for chunk in member_chunks(archive, name))
    return [len(item) for item in re.split(rb"<(?:\w+:)?si[\s/>]", text)[1:]]


def _survey(path: Path, sheet: Iterator[bytes], lengths: list[int]) -> _Survey:
    survey, text_size, row_count, widest_unplaced = _Survey(), 0, 0, 0
    for block in sheet:
        places = _PLACE.findall(block)
        survey.columns.update({place[1] for place in places})
        survey.rows.update(map(int, {place[2] for place in places}))
        row_count += block.count(b"<row")
        if len(places) < block.count(b"</c>"):
            survey.rows.update(map(int, re.findall(rb"""<row[^>]*\sr=["'](\d+)""", block)))
            widest_unplaced = max(widest_unplaced, *(row.count(b"<c") for row in block.split(b"<row")))
        # A text is stored once, and copied into each cell that shows it.
        text_size += sum(lengths[int(index)] for index in _SHARED_TEXT.findall(block)) if lengths else 0
        check_unpacked(path, text_size)
        check_shape(path, len(survey.rows), len(survey.columns))
        if b"<f" in block and not survey.has_results:
            survey.has_results = any(value not in (b"", b"0") for _, value in _FORMULA.findall(block))
    height, width = max(survey.rows, default=0), max(map(_column_number, survey.columns), default=0)
    if widest_unplaced:
        check_shape(path, max(height, row_count), width + widest_unplaced)
    else:
        survey.is_spread = height * width > max(SMALL_AREA, 2 * len(survey.rows) * len(survey.columns))
    return survey


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _column_letters(number: int) -> bytes:
    return _column_letters((number - 1) // 26) + bytes([ord("A") + (number - 1) % 26]) if number else b""


def _text_cell(attributes: bytes, text: bytes) -> bytes:
    return b'<c%s t="str"><v>%s</v></c>' % (_TYPE.sub(b"", attributes), text)


class _Mender:
    """Rewrites as text the cells that calamine would lose or misread."""

    def __init__(self, archive: zipfile.ZipFile, book: ElementTree.Element) -> None:
        flags = {key for element in book for key, value in element.items() if value in ("1", "true")}
        self._asks_for_calculation = "fullCalcOnLoad" in flags
        self._epoch = datetime(1904, 1, 1) if "date1904" in flags else datetime(1899, 12, 30)
        styles = _parsed(archive, "xl/styles.xml")
        formats = _BUILT_IN_FORMATS | {
            entry.attrib["numFmtId"]: format_symbols(entry.get("formatCode", "")).lower()
            for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = [formats.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
        self._percentages = self._numbers_in(used, "%", rb"[^<]+")
        self._early_dates = self._numbers_in(used, "[dy]", rb"-[^<]+")

    @staticmethod
    def _numbers_in(formats: list[str], symbol: str, value: bytes) -> re.Pattern[bytes] | None:
        styles = b"|".join(b"%d" % style for style, symbols in enumerate(formats) if re.search(symbol, symbols))
        cell = rb"""<c(?=[^>]*\ss=["'](?:%s)["'])(?![^>]*\st=["'][^n])([^>]*)>\s*""" % styles
        formula = rb"(?:<f(?:\s[^>]*)?(?:/>|>[^<]*</f>)\s*)?"
        return re.compile(cell + formula + rb"<v>(%s)</v>\s*</c>" % value) if styles else None

    def mended(self, sheet: Iterator[bytes], survey: _Survey) -> Iterator[bytes]:
        # XlsxWriter, which pandas uses, saves 0 for every formula and asks Excel to calculate on opening.
        unsaved = (b"", b"0") if self._asks_for_calculation and not survey.has_results else (b"",)
        rows = (
            {row: b"%d" % rank for rank, row in enumerate(sorted(survey.rows), 1)} if survey.is_spread else {}
        )
        in_order = sorted(survey.columns, key=_column_number)
        columns = {letters: _column_letters(rank) for rank, letters in enumerate(in_order, 1)}

        def formula(cell: re.Match[bytes]) -> bytes:
            kind = _TYPE.search(cell[1])
            is_unsaved = (cell[2] or b"") in unsaved and (not kind or kind[1] == b"n")
            return _text_cell(cell[1], UNCOMPUTED.encode()) if is_unsaved else cell[0]

        def early_date(cell: re.Match[bytes]) -> bytes:
            day = self._epoch + timedelta(seconds=round(timedelta(days=float(cell[2])).total_seconds()))
            return _text_cell(cell[1], day.isoformat(" ").encode())

        for block in sheet:
            if b"<f" in block:
                block = _FORMULA.sub(formula, block)
            if b'"e"' in block or b"'e'" in block:
                block = _ERROR.sub(b't="str"', block)
            if self._percentages:
                block = self._percentages.sub(
                    lambda cell: _text_cell(cell[1], PERCENT.encode() + cell[2]), block
                )
            if self._early_dates and b"<v>-" in block:
                block = self._early_dates.sub(early_date, block)
            if survey.is_spread:
                block = _PLACE.sub(lambda cell: cell[1] + columns[cell[2]] + rows[int(cell[3])], block)
            yield block
