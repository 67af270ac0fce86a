"""Which columns are the variables, the labels and the date."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sceneval.errors import DataError, listing, suggestion
from sceneval.readers.tables.cells import GLANCE, SMALL_SAMPLE, TEXT, Column, Frame, name_key, quoted
from sceneval.readers.tables.date_parts import (
    date_parts,
    hour_parts,
    joined_date,
    names_hours,
    period_column,
    repeat,
    week_column,
    year_column,
)
from sceneval.readers.tables.dates import Span
from sceneval.readers.tables.keys import holds_dates
from sceneval.readers.tables.kinds import Kind, kind_of, may_name_time, names_dates, names_years
from sceneval.readers.tables.request import Request
from sceneval.readers.tables.spellings import is_date, is_interval, read_clock, split_clock, split_clocks
from sceneval.readers.tables.steps import are_weeks, step_numbers

# What pandas and R call a saved index when they read it back, and so what it is called when saved again.
UNNAMED = re.compile(r"|unnamed: ?\d+(\.\d+)?|\.\.\.\d+|row\.?names")
# Numbers are dates if more than this percentage read so: a quantity seldom does, and a few may be mistyped.
_PERCENT_OF_DATES = 70


@dataclass
class Roles:
    """`variables` and `labels` are keyed by the names to return. `unused` columns have no role.

    `step` numbers the weeks of the year in `date`, or the hours or the like of its day.
    """

    variables: dict[str, Column]
    labels: dict[str, Column]
    date: Column | None
    step: Column | None
    unused: list[Column]


def assign_roles(frame: Frame, request: Request) -> Roles:
    columns, optional, labels = request.columns, request.optional, request.labels
    by_key: dict[str, list[Column]] = {}
    for column in frame.columns:
        by_key.setdefault(column.key, []).append(column)

    def named(name: str) -> Column:
        found = by_key.get(name_key(name))
        if not found:
            known = [column.name for column in frame.columns if column.name]
            raise DataError(f"{frame.path} has no column '{name}'. {suggestion(name, known)}")
        if len(found) > 1:
            places = listing(column.position + 1 for column in found)
            raise DataError(f"{frame.path}: columns {places} have the duplicate name '{name}'. Rename them.")
        return found[0]

    variables = {name: named(name) for name in columns or ()}
    if len(set(variables.values())) < len(columns or ()):
        raise DataError(f"{frame.path}: `columns` asks for a column twice: {listing(columns or ())}")
    extras = {name: named(name) for name in optional if name_key(name) in by_key}
    texts = {name: named(name) for name in labels if name_key(name) in by_key}
    keys = {name: named(name) for name in request.by}
    for name in (name for name, column in keys.items() if column in variables.values()):
        raise DataError(f"{frame.path}: '{name}' is under both `by` and `columns`. Remove it from `columns`.")
    texts = {name: column for name, column in texts.items() if column not in keys.values()} | keys
    taken = {*variables.values(), *extras.values(), *texts.values()}
    free = [column for column in frame.columns if column not in taken]

    dates = [named(request.date_column)] if request.date_column else _date_columns(frame, free, request)
    date = step = None
    if request.uses_dates:
        date, step, parts = _time_columns(frame, dates, free, list(keys.values()), request.span != Span())
        free = [column for column in free if column not in parts]
    clock = next((column for column in free if _holds_clocks(column)), None) if dates or date else None
    if columns is None:
        left_out = {clock, *([date] if date else dates)}
        if request.date_column:  # the same times by another clock, or the ends of the steps
            left_out |= {column for column in free if holds_dates(column)}
        for column in free:
            if column not in left_out and not _is_saved_index(frame, column):
                _require_name(column)
                variables[column.name] = named(column.name)
    variables = {name: column for name, column in variables.items() if column not in extras.values()} | extras
    if not variables and not texts:
        raise DataError(f"{frame.path} has no column of numbers")
    used = {*variables.values(), date, clock}
    unused = [column for column in free if column not in used]
    return Roles(variables, texts, _with_clock(date, clock) if date and clock else date, step, unused)


def _time_columns(
    frame: Frame, dates: list[Column], free: list[Column], keys: list[Column], are_needed: bool
) -> tuple[Column | None, Column | None, list[Column]]:
    """The date, the numbers of its steps, and the file's columns that these are made of."""
    has_clock = any(map(_holds_clocks, free))
    period = None if has_clock else period_column(free)
    coarser = [column for column in free if not (period and (column is period or names_hours(column.name)))]
    parts = date_parts(coarser, keys)
    year, week = year_column(free), week_column(free)
    # Where nothing asks for dates, rows with faulty weeks are observations all the same.
    is_weekly = year and week and (are_needed or keys or dates or _weeks_are_in_order(year, week))
    # A column of whole dates, or one that the user named, goes before the parts.
    if parts and set(dates) <= set(parts.values()):
        date, used = joined_date(parts), list(parts.values())
        if "day" not in parts or "hour" in parts:
            return date, None, used
    elif year and week and is_weekly and set(dates) <= {year} and repeat([year, *keys]):
        return year, week, [year, week]
    elif dates:
        date, used = _the_date(frame, dates), []
    else:
        return None, None, []
    if has_clock or not repeat([date, *keys]) or _has_times(date):
        return date, None, used
    if period:
        return date, period, [*used, period]
    if parts := hour_parts(date, [c for c in free if c not in used], keys):
        return joined_date(parts), None, [*used, *parts.values()]
    return date, None, used


def _weeks_are_in_order(year: Column, week: Column) -> bool:
    """They are not in a year that starts in autumn, whose rows must stay as they are."""
    steps = np.diff(step_numbers(year) * 100 + step_numbers(week))
    return bool(are_weeks(week).all() and ((steps > 0).all() or (steps < 0).all()))


def _date_columns(frame: Frame, free: list[Column], request: Request) -> list[Column]:
    evident = [column for column in free if _is_evidently_dates(column)]
    # Beside dates of their own, intervals only describe the rows.
    intervals = [column for column in evident if all(map(is_interval, column.sample(GLANCE)))]
    moments = [column for column in evident if column not in intervals]
    return moments or intervals or [column for column in free if _numbers_are_dates(frame, column, request)]


def _is_evidently_dates(column: Column) -> bool:
    if column.is_period or (names_dates(column.name) and not _holds_clocks(column)):
        return True
    if column.holds_floats:
        return False
    kinds = [kind_of(text) for text in column.sample(SMALL_SAMPLE)]
    return 2 * kinds.count(Kind.DATE) > len(kinds)


def _numbers_are_dates(frame: Frame, column: Column, request: Request) -> bool:
    """Whether 199001 or 19900131 are dates here. Where a quantity is as likely, they are not."""
    index = column.is_index or (column is frame.columns[0] and UNNAMED.fullmatch(column.key))
    if not (index or may_name_time(column.name)):
        return False
    sample = [text.removesuffix(".0") for text in column.sample()]
    # Years that repeat go with a month column, and unnamed ones may be a filtered frame's row numbers.
    may_be_years = request.is_reshaped or (
        (may_name_time(column.name) or request.span != Span())
        and (request.columns is not None or index or not names_years(column.name))
        and len(set(column.texts())) == len(column.cells)
    )
    sizes = (4, 6, 8) if may_be_years else (6, 8)
    dates = sum(len(text) in sizes and is_date(text) for text in sample)
    return 100 * dates > _PERCENT_OF_DATES * len(sample)


def _the_date(frame: Frame, dates: list[Column]) -> Column:
    for likely in (
        dates,
        [column for column in dates if names_dates(column.name)],
        [column for column in dates if column.is_index or (column is frame.columns[0] and not column.name)],
    ):
        if len(likely) == 1:
            return likely[0]
    names = listing(f"'{column.name}'" for column in dates)
    if len({column.key for column in dates}) == 1:
        raise DataError(f"{frame.path} has date columns with a duplicate name: {names}. Keep one for all rows.")
    raise DataError(f"{frame.path} has several columns of dates: {names}. Set `date_column` to one of them.")


def _holds_clocks(column: Column) -> bool:
    if not (may_name_time(column.name) or names_hours(column.name)):
        return False
    parts = [split_clock(text) for text in column.sample(SMALL_SAMPLE)]
    return 2 * sum(bool(clock) and not day for day, clock in parts) > len(parts)


def _has_times(date: Column) -> bool:
    clocks = (read_clock(split_clock(text)[1]) for text in dict.fromkeys(date.texts()))
    return any(clock and clock[0] for clock in clocks)


def _with_clock(date: Column, clock: Column) -> Column:
    """One column of a date and the time of day beside it, unless the dates have times of their own."""
    days, times = split_clocks(date.texts())
    if any(re.search("[1-9]", time) for time in set(times)):
        return date
    joined = [f"{day} {time}".strip() for day, time in zip(days, clock.texts(), strict=True)]
    return replace(date, cells=np.array(joined, TEXT), stored=None)


def _is_saved_index(frame: Frame, column: Column) -> bool:
    if column.is_index:
        return True
    if column.key in ("index", "level_0"):  # unless it counts the rows, an index is a price
        return counts_rows(column)
    if not UNNAMED.fullmatch(column.key):
        return False
    if not all(UNNAMED.fullmatch(other.key) for other in frame.columns if other.position < column.position):
        return False
    sample = column.sample()
    if all(kind_of(text) != Kind.NUMBER for text in sample):
        return True
    # Whole numbers that repeat are a variable that lost its name, unless they restart as joined frames do.
    whole = all(re.fullmatch(r"[0-9]+(\.0)?", text) for text in sample)
    return whole and (len(set(sample)) == len(sample) or column.take(slice(2)).texts() == ["0", "1"])


def counts_rows(column: Column) -> bool:
    if not all(text.isdecimal() for text in column.sample(GLANCE)):
        return False
    texts = column.texts()
    counts = (list(map(str, range(first, first + len(texts)))) for first in (0, 1))
    return any(count in (texts, texts[::-1]) for count in counts)


def _require_name(column: Column) -> None:
    if not column.name:
        index, text = next(((index, text) for index, text in enumerate(column.texts()) if text), (0, ""))
        raise DataError(
            f"{column.where(index)}: {quoted(text)} is in a column with no name in the header. Name the "
            "column, delete it, or list the variables under `columns`."
        )
