"""Columns of cells as numbers: the file's decimal mark, missing values, and what is refused."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sceneval.errors import DataError
from sceneval.readers.tables.cells import AS_PERCENT, AS_TEXT, GLANCE, UNCOMPUTED, Column, quoted
from sceneval.readers.tables.codes import blank_codes, may_be_code
from sceneval.readers.tables.numerals import INFINITE, is_missing, is_numeral, read_numeral

# Cells take the fast path this many at a time, so that one odd cell slows only its neighbours.
_BLOCK = 500
_CLEAN = {mark: re.compile(rf"[-+0-9eE;{mark}]*") for mark in ".,"}
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class DecimalMark:
    sign: str
    reason: str = ""

    @property
    def other(self) -> str:
        return "," if self.sign == "." else "."


def settle_mark(
    columns: Sequence[Column], whole_columns: Sequence[Column], delimiter: str | None
) -> DecimalMark:
    """The mark of the first cell that can be read only one way. Cells that disagree fail when read.

    `whole_columns` are `columns` with the rows outside the date range, which may still settle it.
    """
    doubtful: dict[str, tuple[Column, int, str]] = {}
    for column, index, text, marks in _marked_cells(columns):
        if len(marks) == 1:
            return _shown_by(column, index, text, marks, columns, delimiter)
        doubtful.setdefault("," if "," in text else ".", (column, index, text))
    if not doubtful or (delimiter == "," and "," not in doubtful):
        return DecimalMark(".")
    shown = {cell[3]: cell for cell in _marked_cells(whole_columns) if len(cell[3]) == 1}
    if len(shown) == 1:
        return _shown_by(*shown.popitem()[1], columns, delimiter)
    raise _ambiguity(*(doubtful.get(",") or doubtful["."]))


def _shown_by(
    column: Column, index: int, text: str, mark: str, columns: Sequence[Column], delimiter: str | None
) -> DecimalMark:
    if mark == delimiter == ",":
        # Between commas 1.234 is normally a decimal, so one quoted "1,5" must not make thousands of it.
        for other, position, cell, marks in _marked_cells(columns):
            if len(marks) == 2 and "." in cell:
                raise _ambiguity(other, position, cell)
    return DecimalMark(mark, f"as {quoted(text)} in row {column.rows[index]}, column '{column.name}' shows")


def _marked_cells(columns: Sequence[Column]) -> Iterator[tuple[Column, int, str, str]]:
    """Each number written with a point or a comma, and the decimal marks with which it can be read."""
    for column in columns:
        if column.holds_floats:
            continue
        marked = (np.strings.find(column.cells, ".") >= 0) | (np.strings.find(column.cells, ",") >= 0)
        if column.stored is not None:
            marked &= column.stored == AS_TEXT
        seen = set()
        for index in np.flatnonzero(marked).tolist():
            text = column.cells[index]
            if text not in seen:
                seen.add(text)
                if marks := "".join(mark for mark in ".," if read_numeral(text, mark)):
                    yield column, index, text, marks


def _ambiguity(column: Column, index: int, text: str) -> DataError:
    point, comma = (numeral.value for mark in ".," if (numeral := read_numeral(text, mark)))
    return DataError(
        f"{column.where(index)}: {quoted(text)} is {point:g} with a decimal point and {comma:g} with a decimal "
        'comma, and the file does not settle which. Set `decimal: "."` or `decimal: ","`.'
    )


def read_numbers(column: Column, mark: DecimalMark) -> NDArray[np.float64]:
    """The column's values, NaN where one is missing."""
    units: dict[str, int] = {}
    if column.holds_floats:
        values = column.cells.copy()
    else:
        values = np.empty(len(column.cells))
        written = np.arange(len(values))
        texts = column.texts()
        if column.stored is not None:
            native = column.stored != AS_TEXT
            values[native] = column.cells[native].astype(float)
            written, texts = written[~native], column.cells[~native].tolist()
        plain = np.ones(len(values), bool) if column.stored is None else column.stored != AS_PERCENT
        for first in range(0, len(texts), _BLOCK):
            block, positions = texts[first : first + _BLOCK], written[first : first + _BLOCK]
            clean = clean_numbers(block, mark.sign)
            if clean is not None:
                values[positions] = clean
                if block[0].endswith("%"):
                    units.setdefault("%", int(positions[0]))
                    plain[positions] = False
                continue
            for index, text in zip(positions.tolist(), block, strict=True):
                values[index], unit = _read_cell(column, index, text, mark)
                if unit:
                    units.setdefault(unit, index)
                    plain[index] = False
        _refuse_mixed_units(column, units, plain & (np.abs(values) > 0) & ~may_be_code(column, values))
    for index in np.flatnonzero(np.isinf(values))[:1]:
        raise DataError(f"{column.where(index)}: the value is infinite. Correct it, or delete the row.")
    blank_codes(column, values)
    return values


def numbers_if_any(column: Column) -> NDArray[np.float64]:
    """A lenient reading, to judge an unused column by: NaN where a cell is no number."""
    if column.holds_floats:
        return column.cells
    mark = "," if any("," in text for text in column.sample()) else "."
    if not any(read_numeral(text, mark) for text in column.sample(GLANCE)):
        return np.full(len(column.cells), np.nan)
    return np.array([(read_numeral(text, mark) or (np.nan,))[0] for text in column.texts()])


def clean_numbers(texts: list[str], mark: str) -> list[float] | None:
    """The fast path: all the values if all cells are bare numbers or all are percentages, or else None."""
    joined = ";".join(texts)
    if (joined + ";").count("%;") == joined.count("%") == len(texts):
        joined = joined.replace("%", "e-2")
    if not _CLEAN[mark].fullmatch(joined):
        return None
    bare = joined.replace(",", ".").split(";")
    try:
        return list(map(float, bare)) if len(bare) == len(texts) else None
    except ValueError:
        return None


def _read_cell(column: Column, index: int, text: str, mark: DecimalMark) -> tuple[float, str]:
    if numeral := read_numeral(text, mark.sign):
        return numeral
    if is_missing(text) or text in (column.codes or ()):
        return np.nan, ""
    if INFINITE.fullmatch(text):
        return np.inf, ""
    if text == UNCOMPUTED:
        raise uncomputed_formula(column, index)
    if read_numeral(text, mark.other):
        problem = (
            f"does not fit the file's decimal {_MARK_NAMES[mark.sign]} ({mark.reason}). "
            "Write all numbers one way."
        )
    elif text.startswith("#"):
        problem = "is a spreadsheet error, not a number. Correct it, or leave the cell blank."
    elif not any(map(is_numeral, column.sample())):
        problem = "is not a number. If this column is no variable, list those that are under `columns`."
    else:
        problem = "is not a number. Correct it, or list it in `missing_codes` if it means a missing value."
        if index == 0:
            problem += f" If the row holds no data, set `skip: [{column.rows[0]}]`."
    raise DataError(f"{column.where(index)}: {quoted(text)} {problem}")


def uncomputed_formula(column: Column, index: int) -> DataError:
    return DataError(
        f"{column.where(index)}: the formula has no saved value. Open the workbook in Excel or LibreOffice, "
        "recalculate it and save it."
    )


def _refuse_mixed_units(column: Column, units: dict[str, int], plain: NDArray[np.bool_]) -> None:
    """Beside 5%, a bare 3 could be 3% or 300%."""
    places = list(units.values())
    if "%" in units:
        places += np.flatnonzero(plain)[:1].tolist()
    if len(places) > 1:
        first, second = sorted(places[:2])
        raise DataError(
            f"{column.where(second)}: {quoted(column.cells[second])} and {quoted(column.cells[first])} in "
            f"row {column.rows[first]} differ in their percent or currency sign. Write the column one way."
        )
