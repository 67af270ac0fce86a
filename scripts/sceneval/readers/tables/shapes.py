"""A table of any shape as one row for each observation or scenario, and one column for each variable."""

from dataclasses import replace

import numpy as np

from sceneval.errors import DataError, suggestion
from sceneval.readers.tables.cells import TEXT, Column, Frame, name_key, quoted
from sceneval.readers.tables.date_parts import day_column, undated_parts, week_column
from sceneval.readers.tables.dates import NEVER, Span, Times, read_times
from sceneval.readers.tables.keys import holds_dates, holds_words, names_members, names_steps
from sceneval.readers.tables.kinds import may_name_time, names_years
from sceneval.readers.tables.long_tables import spread
from sceneval.readers.tables.records import Records
from sceneval.readers.tables.request import Request
from sceneval.readers.tables.roles import Roles, assign_roles, counts_rows
from sceneval.readers.tables.spellings import DAY, HOUR
from sceneval.readers.tables.steps import (
    are_weeks,
    months_later,
    step_numbers,
    steps_a_day,
    within_days,
    within_years,
)
from sceneval.readers.tables.wide_tables import (
    find_steps,
    members_as_rows,
    members_in_turn,
    numbered,
    one_series,
    without_summaries,
)

# Steps that are only counted are put in a year of their length, which starts on a Monday: 2001 or 1996.
_COMMON_YEAR, _LEAP_YEAR = "2001-01-01", "1996-01-01"


def roles_for(frame: Frame, request: Request) -> Roles:
    """Where `columns` names variables that the reshaping makes, every column of the file is a candidate."""
    if request.is_reshaped and _new_names(frame, request):
        request = replace(request, columns=None)
    if request.series is not None:
        # A second column called Year holds the years' totals.
        totals = [column for column in frame.columns if names_years(column.name)][1:]
        if frame.columns[-1] in totals:
            frame = replace(frame, columns=frame.columns[:-1])
    return assign_roles(frame, request)


def _new_names(frame: Frame, request: Request) -> bool:
    in_file = {column.key for column in frame.columns}
    is_new = [name_key(name) not in in_file for name in request.columns or ()]
    # Among the names of columns, an unknown one is a mistake.
    return all(is_new) if request.is_wide and not request.by else any(is_new)


def rows_in_range(frame: Frame, roles: Roles, request: Request) -> Records:
    """The rows from `start` to `end`, with a wide table's columns put one below the other."""
    records = Records(frame.rows, roles.variables, roles.labels, roles.unused, _times(roles, request))
    if request.is_reshaped:
        records = _labels_set_apart(frame, records, request)
    if request.is_wide:
        records = _unfolded(frame, records, request)
    if records.times is not None:
        inside = records.times.within(request.span)
        return records if inside.all() else records.take(inside)
    if request.span != Span():
        raise DataError(f"{frame.path}: `start` and `end` need dates. Set `date_column`, or remove them.")
    return records


def side_by_side(frame: Frame, records: Records, request: Request) -> Records:
    """A long table's series as columns."""
    wanted = request.columns if request.columns and _new_names(frame, request) else None
    if request.by and (request.dated or request.members is None):
        others = [name for name in records.labels if name not in request.by]
        members = [name for name in others if names_members(name)] or [n for n in others if n in request.labels]
        timed = [name for name in others if _labels_time(records.labels[name])]
        identifiers = [*members[:1], *timed] if request.dated else members[:1] or timed or others
        return spread(records, request.by, identifiers, request.optional, wanted, request.dated)
    if request.is_wide and wanted:
        variables = {name_key(name): column for name, column in records.variables.items()}
        for name in (name for name in wanted if name_key(name) not in variables):
            known = [*records.variables, *(column.name for column in frame.columns)]
            raise DataError(f"{frame.path} has no column '{name}'. {suggestion(name, known)}")
        shared = {name: column for name, column in records.variables.items() if name in request.optional}
        return replace(records, variables={name: variables[name_key(name)] for name in wanted} | shared)
    return records


def _times(roles: Roles, request: Request) -> Times | None:
    if roles.date is None:
        return None
    times = read_times(roles.date, request.date_order, request.span if request.members is None else Span())
    if roles.step is None:
        return times
    numbers = step_numbers(roles.step)
    if times.period == "year":
        is_needed = (months_later(times.local, 12) > request.span.first) & (times.local < request.span.stop)
        for index in np.flatnonzero(~are_weeks(roles.step) & is_needed)[:1].tolist():
            text = quoted(roles.step.texts()[index])
            raise DataError(f"{roles.step.where(index)}: {text} is not a week from 1 to 53. Correct it.")
        times = times.moved(np.where(are_weeks(roles.step), times.local, NEVER))
        return replace(within_years(times, numbers), period="week")
    return within_days(times, numbers, steps_a_day(numbers) or 1, roles.step, request.span)


def _labels_time(column: Column) -> bool:
    return may_name_time(column.name) or names_steps(column.name) or holds_dates(column)


def _labels_set_apart(frame: Frame, records: Records, request: Request) -> Records:
    """Columns that say which row is which are no values to rearrange."""

    def is_label(column: Column) -> bool:
        if request.is_wide and numbered([column])[1]:
            return False
        says_which = names_members(column.name) or _labels_time(column) or column.key in ("id", "obs")
        return holds_words(column) or (says_which and (request.is_wide or records.times is None))

    is_unlisted = request.columns is None or _new_names(frame, request)
    values = [column for name, column in records.variables.items() if name not in request.optional]
    labels = list(filter(is_label, [*records.unused, *(values if is_unlisted else ())]))
    if request.members is not None and is_unlisted and not numbered(values[:1])[1]:
        labels += [c for c in values[:1] if c.position == 0 and c not in labels and counts_rows(c)]
    if all(column in labels for column in values):
        raise DataError(f"{frame.path} has no column of numbers. List the values under `columns`.")
    return replace(
        records,
        variables={name: column for name, column in records.variables.items() if column not in labels},
        labels={column.name: column for column in sorted(labels, key=lambda c: c.position)} | records.labels,
        unused=[column for column in records.unused if column not in labels],
    )


def _unfolded(frame: Frame, records: Records, request: Request) -> Records:
    shared = {name: column for name, column in records.variables.items() if name in request.optional}
    columns = [column for column in records.variables.values() if column not in shared.values()]
    if records.times is not None:
        records = records.take(records.times.local != NEVER)
        columns = list(records.variables.values())
    if request.series is not None:
        steps = find_steps(records, request.optional)
        if not request.dated:
            labels = [c.name for c in steps.columns] if steps.unit == "clock" else steps.numbers
            named = {f"{request.series}_{label}": c for label, c in zip(labels, steps.columns, strict=True)}
            return replace(records, variables=named | shared)
        if records.times is None:
            raise DataError(f"{frame.path}: `series` needs each row's year or date. Set `date_column`.")
        return one_series(records, steps, request.series)
    assert request.members is not None
    if not request.columns or _new_names(frame, request):
        columns = without_summaries(columns)
    if not request.dated:
        for column in shared.values():
            raise DataError(
                f"{frame.path}: with `members` each column is a scenario, so '{column.name}' must be a row."
            )
        keys = [records.labels[name] for name in request.by]
        others = [column for column in records.labels.values() if column not in keys]
        return members_as_rows(columns, keys + others, request.members, request.optional)
    if records.times is None and request.uses_dates:
        records = replace(records, times=_times_without_a_year(list(records.labels.values())))
    return members_in_turn(records, columns, request.members)


def _times_without_a_year(labels: list[Column]) -> Times | None:
    """From a month and perhaps a day and an hour; or from a count of the hours, days or weeks."""
    date, hours = undated_parts(labels)
    if date is not None:
        texts = date.texts()
        year = (_LEAP_YEAR if any(text.startswith("-02-29") for text in texts) else _COMMON_YEAR)[:4]
        days = read_times(replace(date, cells=np.array([year + text for text in texts], TEXT)), None, Span())
        return days if hours is None else within_days(days, step_numbers(hours), 24, hours, Span())
    lengths = {hours: HOUR, day_column(labels): DAY, week_column(labels): 7 * DAY}
    if not (count := next((column for column in lengths if column and counts_rows(column)), None)):
        return None
    elapsed = (step_numbers(count) - step_numbers(count).min()) * lengths[count]
    first = np.datetime64(_LEAP_YEAR if elapsed.max() >= 365 * DAY else _COMMON_YEAR, "us").astype(np.int64)
    return Times(count, "day", first + elapsed, first + elapsed, np.full(len(elapsed), NEVER))
