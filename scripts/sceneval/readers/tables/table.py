"""A user's file as a table of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sceneval.errors import DataError, listing
from sceneval.readers.tables.cells import UNCOMPUTED, Column, Frame, place, quoted
from sceneval.readers.tables.codes import Codes, settle_unlisted_codes
from sceneval.readers.tables.dates import Span, rows_in_time
from sceneval.readers.tables.doubts import (
    doubt_empty_rows,
    doubt_last_row,
    doubt_left_out,
    doubt_subtotals,
    doubt_variable,
    warn,
)
from sceneval.readers.tables.formats import FileOptions, read_frame
from sceneval.readers.tables.numbers import (
    DecimalMark,
    numbers_if_any,
    read_numbers,
    settle_mark,
    uncomputed_formula,
)
from sceneval.readers.tables.roles import assign_roles
from sceneval.readers.tables.spellings import ORDERS

_INTEGRAL = re.compile(r"(-?[0-9]+)[.,]00?")


@dataclass(frozen=True, eq=False)
class UserTable:
    """`values` is (rows, names). `rows`, `dates`, `gaps` and each label have one entry for each of its rows.

    `rows` are row numbers as the user sees them in the file. `gaps` is True where a dropped row lay directly
    before, so that no change or lag should be taken across it.
    """

    path: Path
    names: tuple[str, ...]
    values: NDArray[np.float64]
    rows: NDArray[np.int64]
    dates: NDArray[np.datetime64] | None
    labels: dict[str, list[str]]
    gaps: NDArray[np.bool_]
    unused: list[Column]

    def unused_numbers(self) -> dict[str, NDArray[np.float64]]:
        return {column.name: numbers_if_any(column) for column in self.unused}

    def where(self, row: int, column: int | str) -> str:
        """The place in the file of `values[row, column]`. The column may also be given by name."""
        return place(self.path, self.rows[row], column if isinstance(column, str) else self.names[column])


def read_user_table(
    path: str | Path,
    *,
    columns: Sequence[str] | None = None,
    optional: Sequence[str] = (),
    labels: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    member: str | None = None,
    header: int | Sequence[int] | None = None,
    skip: int | Sequence[int] | None = None,
    table: int | str | None = None,
    missing_codes: Codes | None = None,
    decimal: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    start: str | None = None,
    end: str | None = None,
    missing: str = "refuse",
    dated: bool = True,
) -> UserTable:
    """Read a table in any format, raising DataError where the file is ambiguous or unsound.

    The result has `columns` (by default all but the date, a saved index and `labels`), then those of
    `optional` that are present. With `dated`, rows come oldest first. With `missing="keep"`, a missing value is
    NaN. docs/data-files.md has the rules.
    """
    path = Path(path)
    _check_choice("decimal", decimal, (".", ","))
    _check_choice("date_order", date_order, ORDERS)
    _check_choice("missing", missing, ("refuse", "drop", "keep"))
    span, uses_dates = Span.between(start, end), dated
    if date_column and date_column.lower() == "none":
        date_column, uses_dates = None, False
    expected = [*(columns or ()), *optional, *labels, *([date_column] if date_column else [])]
    file_options = FileOptions(member, sheet, encoding, delimiter, header, skip, table)
    frame = read_frame(path, expected, file_options, missing_codes)
    if span == Span():
        _refuse_ragged(frame, np.arange(len(frame.rows)))
    roles = assign_roles(frame, columns, optional, labels, date_column, uses_dates)

    order, dates = np.arange(len(frame.rows)), None
    if roles.date is not None:
        order, dates = rows_in_time(roles.date, date_order, span)
    elif span != Span():
        raise DataError(f"{path}: `start` and `end` need dates. Set `date_column`, or remove them.")
    in_range = np.sort(order)
    _refuse_ragged(frame, in_range)

    # Cells are read in the file's order, so that a message points to the first bad one.
    whole = list(roles.variables.values())
    used = whole if len(order) == len(frame.rows) else [column.take(in_range) for column in whole]
    mark = DecimalMark(decimal, "as `decimal` is set") if decimal else settle_mark(used, whole, frame.delimiter)
    names = tuple(roles.variables)
    values = np.empty((len(order), len(names)))
    for variable, (name, column) in enumerate(zip(names, used, strict=True)):
        values[:, variable] = read_numbers(column, mark)
        if columns is None and name not in optional:
            doubt_variable(column, values[:, variable], dated)
    settle_unlisted_codes(used, values, may_drop=missing == "drop")
    for column in roles.unused if columns is None else ():
        doubt_left_out(column)
    if missing != "keep":
        _check_missing(used, values, missing)
    if dates is None and used:
        doubt_last_row(used[0], values)
        doubt_empty_rows(frame)
        doubt_subtotals(frame)

    values = values[np.searchsorted(in_range, order)]
    kept = (np.isnan(values).sum(axis=1) == 0) | (missing == "keep")
    if dated and kept.sum() < len(names):
        warn(
            f"{path} has fewer rows ({kept.sum()}) than variables ({len(names)}). Check that each row is an "
            "observation and each column a variable."
        )
    return UserTable(
        path=path,
        names=names,
        values=values[kept],
        rows=frame.rows[order[kept]],
        dates=None if dates is None else dates[kept],
        labels={name: _read_labels(column.take(order[kept])) for name, column in roles.labels.items()},
        gaps=np.concatenate([[False], ~kept[:-1]])[kept],
        unused=roles.unused,
    )


def _check_choice(option: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise DataError(f"`{option}: {value}` must be one of {listing(map(repr, choices))}")


def _refuse_ragged(frame: Frame, used: NDArray[np.intp]) -> None:
    for index in np.intersect1d(used, np.array(list(frame.ragged), np.intp), assume_unique=True)[:1].tolist():
        raise DataError(f"{frame.path}, row {frame.rows[index]} {frame.ragged[index]}")


def _check_missing(columns: list[Column], values: NDArray[np.float64], missing: str) -> None:
    absent = np.isnan(values)
    incomplete = np.flatnonzero(absent.any(axis=1))
    if not len(incomplete):
        return
    path, rows = columns[0].path, tuple(columns[0].rows[incomplete].tolist())
    for variable in np.flatnonzero(absent.all(axis=0))[:1]:
        raise DataError(
            f"{columns[variable].where(0)}: every value in this column is missing. Fill it in, or list the "
            "other variables under `columns`."
        )
    if missing != "drop":
        row = int(incomplete[0])
        column = columns[np.argmax(absent[row])]
        text = column.take(slice(row, row + 1)).texts()[0]
        problem = f"{quoted(text)} stands for a missing value" if text else "the value is missing"
        count = f" ({len(rows)} rows have missing values)" if len(rows) > 1 else ""
        fix = "Fill it in, or set `missing: drop` to drop such rows."
        if row == 0 and text and absent[0].all():
            fix += " If the row holds units, delete it."
        raise DataError(f"{column.where(row)}: {problem}{count}. {fix}")
    if len(rows) == len(values):
        raise DataError(f"{path}: every row has a missing value. List fewer variables under `columns`.")
    warn(f"{path}: dropped {len(rows)} of {len(values)} rows for missing values: row {listing(rows)}.")


def _read_labels(column: Column) -> list[str]:
    texts = column.texts()
    if UNCOMPUTED in texts:
        raise uncomputed_formula(column, texts.index(UNCOMPUTED))
    return [match[1] if (match := _INTEGRAL.fullmatch(text)) else text for text in texts]
