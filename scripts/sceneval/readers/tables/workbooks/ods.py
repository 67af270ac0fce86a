"""The sheets of an OpenDocument workbook."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.parsers import expat

from sceneval.errors import DataError
from sceneval.readers.tables.cells import UNCOMPUTED
from sceneval.readers.tables.files import check_shape, check_unpacked
from sceneval.readers.tables.workbooks.sheets import (
    PERCENT,
    SMALL_AREA,
    Row,
    Sheets,
    blocks,
    measured_archive,
    open_in_calamine,
    rows_of,
    titles_to_read,
)

# A large sheet with fewer filled cells than one in this many has a stray cell far from its table.
_MOST_CELLS_PER_FILLED = 20

_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")
_FORMULA_OR_PERCENT = re.compile(
    rb'<table:table-cell(?=[^>]*(?:table:formula=|"percentage"|"error"))([^>]*?)(?:/>|>(.*?)</table:table-cell>)',
    re.DOTALL,
)
_ERROR = re.compile(rb"<text:p>(#[A-Z/0]+[!?]?|Err:\d+)</text:p>")


def read_sheets(path: Path, data: bytes, wanted: str | None) -> Sheets:
    archive = measured_archive(path, data)
    meter = _Meter(path)

    def content() -> Iterator[bytes]:
        for block in blocks(archive, "content.xml", b"</table:table-row>"):
            block = _FORMULA_OR_PERCENT.sub(_mended, block)
            meter.parser.Parse(block)
            yield block
        meter.parser.Parse(b"", True)

    book = open_in_calamine(archive, {"content.xml": content()})

    def rows(title: str) -> Iterator[Row]:
        return rows_of(book.get_sheet_by_name(title))

    return {title: partial(rows, title) for title in titles_to_read(path, book.sheet_names, wanted)}


def _mended(cell: re.Match[bytes]) -> bytes:
    attributes, shown = dict(re.findall(rb'([\w:-]+)="([^"]*)"', cell[1])), cell[2] or b""
    if error := _ERROR.search(shown):
        text = error[1]
    elif attributes.get(b"office:value-type") == b"percentage" and b"office:value" in attributes:
        text = PERCENT.encode() + attributes[b"office:value"]
    elif b"office:value-type" not in attributes and b"<text:p" not in shown:
        text = UNCOMPUTED.encode()
    else:
        return cell[0]
    repeats = attributes.get(b"table:number-columns-repeated", b"1")
    return (
        b'<table:table-cell table:number-columns-repeated="%s" office:value-type="string">'
        b"<text:p>%s</text:p></table:table-cell>" % (repeats, text)
    )


class _Meter:
    """Holds all sheets together to the limits. A few bytes can repeat a cell, a row or a space without end."""

    def __init__(self, path: Path) -> None:
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.CharacterDataHandler = lambda text: self._count_text(len(text))
        self._path = path
        self._row = self._column = self._height = self._width = self._row_repeats = self._copies = 0
        self._earlier_area = self._filled = self._text_size = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._earlier_area += self._height * self._width
            self._row = self._height = self._width = 0
        elif tag == "table:table-row":
            self._row_repeats = abs(int(attributes.get("table:number-rows-repeated", 1)))
            self._row, self._column = self._row + self._row_repeats, 0
        elif tag in _CELL_TAGS:
            repeats = abs(int(attributes.get("table:number-columns-repeated", 1)))
            self._column, self._copies = self._column + repeats, repeats * self._row_repeats
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self._count_cell()
                self._count_text(len(attributes.get("office:string-value", "")))
        elif tag == "text:s":
            self._count_text(abs(int(attributes.get("text:c", 1))))

    def _count_cell(self) -> None:
        self._height, self._width = self._row, max(self._width, self._column)
        self._filled += self._copies
        area = self._earlier_area + self._height * self._width
        if area > max(SMALL_AREA, _MOST_CELLS_PER_FILLED * self._filled):
            raise DataError(
                f"{self._path}: the cell in row {self._row}, column no. {self._column} lies far from the "
                "others. Delete it, or save the workbook as xlsx."
            )
        check_shape(self._path, area, 1)

    def _count_text(self, size: int) -> None:
        self._text_size += size * self._copies
        check_unpacked(self._path, self._text_size)
