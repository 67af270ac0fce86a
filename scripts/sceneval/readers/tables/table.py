"""A user's file as a table of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sceneval.errors import DataError, NoSuchColumnsError, listing
from sceneval.readers.tables.cells import Column, Frame, name_key, place, quoted
from sceneval.readers.tables.codes import Codes, settle_unlisted_codes
from sceneval.readers.tables.dates import Span, as_dates, comparable_times, time_order
from sceneval.readers.tables.daylight_saving import skipped
from sceneval.readers.tables.doubts import (
    doubt_empty_rows,
    doubt_last_row,
    doubt_left_out,
    doubt_subtotals,
    doubt_variable,
    warn,
)
from sceneval.readers.tables.formats import FileOptions, read_frame
from sceneval.readers.tables.guesses import guess_shape
from sceneval.readers.tables.keys import count_of, label_texts
from sceneval.readers.tables.kinds import may_name_time
from sceneval.readers.tables.numbers import (
    DecimalMark,
    numbers_if_any,
    read_numbers,
    settle_mark,
)
from sceneval.readers.tables.records import Gathered, Records
from sceneval.readers.tables.request import Request
from sceneval.readers.tables.roles import Roles
from sceneval.readers.tables.shapes import roles_for, rows_in_range, side_by_side
from sceneval.readers.tables.spellings import ORDERS


@dataclass(frozen=True, eq=False)
class UserTable:
    """`values` is (rows, names). `rows`, `dates`, `gaps` and each label have one entry for each of its rows.

    `rows` are row numbers as the user sees them in the file. `gaps` is True where a dropped row lay directly
    before, so that no change or lag should be taken across it.

    `dates` rise strictly, and are in UTC where the file gives offsets. `clock` is the local time, which repeats
    when the clocks go back. Without offsets the two differ only in that hour, whose two passes `dates` squeezes
    into it: 02:00 and 02:00 are 02:00 and 02:30.
    """

    path: Path
    names: tuple[str, ...]
    values: NDArray[np.float64]
    rows: NDArray[np.int64]
    dates: NDArray[np.datetime64] | None
    clock: NDArray[np.datetime64] | None
    labels: dict[str, list[str]]
    gaps: NDArray[np.bool_]
    unused: list[Column]
    # The file's columns that the variables come from.
    headers: tuple[str, ...] = ()
    has_offsets: bool = False
    # Each variable's cells, where the table was reshaped and `rows` cannot place them.
    cells: tuple[Column, ...] = ()
    # What each scenario of a reshaped table is called, such as its year or its member.
    row_names: list[str] | None = None

    def unused_numbers(self) -> dict[str, NDArray[np.float64]]:
        return {column.name: numbers_if_any(column) for column in self.unused}

    def where(self, row: int, column: int | str) -> str:
        """The place in the file of `values[row, column]`. The column may also be given by name."""
        name = column if isinstance(column, str) else self.names[column]
        if self.cells and name in self.names:
            return self.cells[self.names.index(name)].where(row)
        return place(self.path, self.rows[row], name)


def read_user_table(
    path: str | Path,
    *,
    columns: Sequence[str] | None = None,
    optional: Sequence[str] = (),
    labels: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    unpack: str | None = None,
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
    keeps_rows: bool = False,
    dated: bool = True,
    by: str | Sequence[str] | None = None,
    series: str | None = None,
    members: str | None = None,
    seasons: int = 1,
    guess: bool | None = None,
    in_part: bool = False,
) -> UserTable:
    """Read a table in any format, raising DataError where the file is ambiguous or unsound.

    The result has `columns` (by default all but the date, a saved index and `labels`), then those of
    `optional` that are present. With `dated`, rows come oldest first. With `missing="keep"`, a missing value is
    NaN. With `guess`, the default where `dated`, an evident shape needs no `by`, `series` or `members`.
    With `in_part`, the `columns` are those of several files, and the result has the ones that this file gives.
    docs/data-files.md has the rules.
    """
    path = Path(path)
    _check_choice("decimal", decimal, (".", ","))
    _check_choice("date_order", date_order, ORDERS)
    _check_choice("missing", missing, ("refuse", "drop", "keep"))
    span, uses_dates = Span.between(start, end), dated
    if date_column and date_column.lower() == "none":
        date_column, uses_dates = None, False
    keys = [by] if isinstance(by, str) else list(by or ())
    if [key.lower() for key in keys] == ["none"]:
        keys, guess = [], False
    shape = (keys, series, members, seasons)
    request = Request(columns, optional, labels, dated, uses_dates, date_column, date_order, span, *shape)
    expected = [*(columns or ()), *optional, *labels, *keys, *([date_column] if date_column else [])]
    file_options = FileOptions(unpack, sheet, encoding, delimiter, header, skip, table)
    frame = read_frame(path, expected, file_options, missing_codes)
    if span == Span() and series is None and seasons == 1:
        _refuse_ragged(frame, np.arange(len(frame.rows)))
    if in_part:
        in_file = {column.key for column in frame.columns}
        request = replace(
            request, columns=[name for name in columns or () if name_key(name) in in_file] or None
        )
    request, roles, records = _arranged(frame, request, dated if guess is None else guess)
    if in_part and request.columns is None:
        records = _only(records, columns or (), optional, path)
    order, instants = np.arange(len(records.rows)), None
    if records.times is not None:
        instants = comparable_times(records.times)
        # An hour 25 may stand last in its day and yet belong to the night.
        keeps_file_order = not request.is_reshaped and (roles.step is None or records.times.period == "week")
        order = time_order(records.times.column, instants, keeps_file_order)

    # Cells are read in the file's order, so that a message points to the first bad one.
    whole, used = list(roles.variables.values()), list(records.variables.values())
    mark = DecimalMark(decimal, "as `decimal` is set") if decimal else settle_mark(used, whole, frame.delimiter)
    names = tuple(records.variables)
    values = np.empty((len(order), len(names)))
    for variable, (name, column) in enumerate(zip(names, used, strict=True)):
        values[:, variable] = read_numbers(column, mark)
        if columns is None and name not in optional and not request.is_reshaped:
            doubt_variable(column, values[:, variable], dated)
    settle_unlisted_codes(used, values, may_drop=missing == "drop")
    for column in records.unused if columns is None else ():
        doubt_left_out(column)
    is_real = ~_fillers(records, values, order)
    order = order[is_real[order]]
    keeps_rows = keeps_rows or missing == "keep"  # the caller then refuses or drops them
    if not keeps_rows:
        _check_missing(used if is_real.all() else [c.take(is_real) for c in used], values[is_real], missing)
    if instants is None and used and not request.is_reshaped:
        doubt_last_row(used[0], values)
        doubt_empty_rows(frame)
        doubt_subtotals(frame)

    kept = (np.isnan(values[order]).sum(axis=1) == 0) | keeps_rows
    if dated and kept.sum() < len(names) and not request.by:
        warn(
            f"{path} has fewer rows ({kept.sum()}) than variables ({len(names)}). Check that each row is an "
            "observation and each column a variable."
        )
    gaps = np.concatenate([[False], ~kept[:-1]])
    if records.member is not None:
        gaps[1:] |= np.diff(records.member[order]) != 0
    order = order[kept]
    return UserTable(
        path=path,
        names=names,
        values=values[order],
        rows=records.rows[order],
        dates=None if instants is None else as_dates(instants[order]),
        clock=None if records.times is None else as_dates(records.times.local[order]),
        labels={
            name: label_texts(cells.take(order)) for name, cells in records.labels.items() if name in labels
        },
        gaps=gaps[kept],
        unused=records.unused,
        headers=tuple(roles.variables),
        has_offsets=records.times is not None and records.times.is_zoned and records.member is None,
        cells=tuple(column.take(order) for column in used) if request.is_reshaped else (),
        row_names=_row_names(records.take(order)) if request.is_reshaped and not dated else None,
    )


def _only(records: Records, columns: Sequence[str], optional: Sequence[str], path: Path) -> Records:
    keys = {name_key(name) for name in (*columns, *optional)}
    if not (
        variables := {name: column for name, column in records.variables.items() if name_key(name) in keys}
    ):
        raise NoSuchColumnsError(f"{path} has none of the `columns`, only {listing(records.variables)}")
    return replace(records, variables=variables)


def _row_names(records: Records) -> list[str] | None:
    telling = (column for column in records.labels.values() if count_of([column]) == len(records.rows))
    return next(map(label_texts, telling), None)


def _arranged(frame: Frame, request: Request, may_guess: bool) -> tuple[Request, Roles, Records]:
    """The request with its shape settled, the file's columns, and a row for each observation or scenario."""
    asked, roles = request, roles_for(frame, request)
    if may_guess and not request.is_reshaped:
        request = guess_shape(frame, roles, request)
    if request != asked:
        roles = roles_for(frame, request)
    records = rows_in_range(frame, roles, request)
    _refuse_ragged(frame, np.flatnonzero(np.isin(frame.rows, _rows_to_be_whole(frame, records))))
    for column in records.variables.values() if asked.columns is None and request.by else ():
        if not request.is_wide and may_name_time(column.name):
            doubt_variable(column, numbers_if_any(column), request.dated)
    return request, roles, side_by_side(frame, records, request)


def _rows_to_be_whole(frame: Frame, records: Records) -> NDArray[np.int64]:
    """The row of an unfinished year may stop short, unless a total could have slipped in among its steps."""
    series, last = next(iter(records.variables.values()), None), frame.columns[-1]
    if records.is_padded and records.times and isinstance(series, Gathered) and last.name in series.origins:
        latest = records.rows[np.argmax(records.times.local)]
        if last.take(frame.rows == latest).texts() == [""]:
            return records.rows[records.rows != latest]
    return records.rows


def _fillers(records: Records, values: NDArray[np.float64], order: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Blank rows that are no observations: a skipped hour, or the rest of a year that is not finished."""
    is_filler, is_blank = np.zeros(len(order), bool), np.isnan(values[order]).sum(axis=1) == values.shape[1]
    if records.times is None or is_blank.all():
        return is_filler
    if not records.times.is_zoned and "utc" not in records.times.column.key:
        is_filler[order] = skipped(records.times.local[order], is_blank)
    if records.is_padded:
        first, last = np.flatnonzero(~is_blank)[[0, -1]]
        is_filler[order[:first]] = is_filler[order[last + 1 :]] = True
    return is_filler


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
    places = listing(dict.fromkeys(rows))
    warn(f"{path}: dropped {len(rows)} of {len(values)} rows for missing values: row {places}.")
