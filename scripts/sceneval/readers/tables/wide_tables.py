"""Wide tables, whose columns hold one series: its months or hours, or its members."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sceneval.arrays import Bools, Ints
from sceneval.errors import DataError, listing
from sceneval.readers.tables.cells import TEXT, Column, name_key
from sceneval.readers.tables.dates import NEVER, Span, Times, comparable_times
from sceneval.readers.tables.daylight_saving import change_of_day
from sceneval.readers.tables.doubts import warn
from sceneval.readers.tables.files import check_shape
from sceneval.readers.tables.keys import codes_of, label_texts
from sceneval.readers.tables.records import Records, blanks, stacked
from sceneval.readers.tables.spellings import DAY, HOUR, MONTHS, plain_letters, read_clock, split_clock
from sceneval.readers.tables.steps import (
    LAST_WEEK,
    months_later,
    steps_a_day,
    within_days,
    within_years,
    year_of,
)

_NUMBERED = re.compile(r"([^0-9]*)([0-9]+)(?:\.0)?([^0-9]*)")
_SUMMARY = re.compile(r".*(ann|year|total|sum|mean|av(era)?g|jahr|daily|max|min).*")
_STATISTIC = re.compile(r"(ens\w*.?)?(mean|median|average|avg|std|sd|spread|min|max|sum|total)")
_MONTHS_IN = {"month": 1, "quarter": 3}
# By the period of a row: what its numbered columns are, and how many of them there can be.
_UNITS: dict[str, dict[str, tuple[int, ...]]] = {
    "year": {"quarter": (4,), "month": (12,), "week": (52, 53), "day": (365, 366)},
    "month": {"day": (31,)},
}
_YEAR = re.compile(r"(?<![0-9])(?:1[89]|2[01])[0-9]{2}(?![0-9])")


@dataclass(frozen=True)
class Steps:
    """Columns, and each one's number in `unit`. The number of a "clock" is its time since midnight."""

    columns: list[Column]
    numbers: list[int]
    unit: str


def numbered(columns: Sequence[Column]) -> tuple[str, dict[Column, int]]:
    """The most columns that differ only in a number, such as H1, H2, ..., and the text around that number."""
    matches = {column: match for column in columns if (match := _NUMBERED.fullmatch(column.key))}
    forms = Counter(match[1] + match[3] for match in matches.values())
    form = max(forms, key=forms.__getitem__, default="")
    return form.strip(" _.-#"), {c: int(m[2]) for c, m in matches.items() if m[1] + m[3] == form}


def step_columns(columns: Sequence[Column], period: str) -> Steps | None:
    """The columns that divide a row's `period`, if there are any."""
    months = {c: MONTHS[key] for c in columns if (key := plain_letters(c.key).removesuffix(".")) in MONTHS}
    if period == "year" and len(months) > 1:
        return Steps(list(months), list(months.values()), "month")
    parts = {column: split_clock(column.name) for column in columns}
    clocks = {c: read[0] for c, (day, text) in parts.items() if text and not day and (read := read_clock(text))}
    if period == "day" and len(clocks) > 1:
        return Steps(list(clocks), list(clocks.values()), "clock")
    numbers = numbered(columns)[1]
    ordered, count = sorted(numbers.values()), len(numbers)
    if period == "day" and steps_a_day(np.array(ordered, np.int64)) and ordered[-1] - ordered[0] == count - 1:
        return Steps(list(numbers), list(numbers.values()), "step")
    for unit, counts in _UNITS.get(period, {}).items():
        if count in counts and ordered == list(range(1, count + 1)):
            return Steps(list(numbers), list(numbers.values()), unit)
    return None


def find_steps(records: Records, shared: Sequence[str]) -> Steps:
    """As `step_columns`, for `series`, with a warning for what it leaves out."""
    columns = [column for name, column in records.variables.items() if name not in shared]
    periods = [records.times.period] if records.times else ["year", "day", "month"]
    steps = next(filter(None, (step_columns(columns, period) for period in periods)), None)
    if steps is None:
        raise DataError(
            f"{columns[0].path}: `series` needs a row for each year, with columns of months, quarters or "
            "weeks; for each month, with days; or for each day, with hours. The columns are "
            f"{listing(column.name for column in columns)}. If they are members, set `members` in its place."
        )
    others = [column.name for column in columns if column not in steps.columns]
    if others := [name for name in others if not _SUMMARY.fullmatch(name_key(name))]:
        warn(f"{columns[0].path}: columns that are no steps of the series are left out: {listing(others)}.")
    return steps


def one_series(records: Records, steps: Steps, name: str) -> Records:
    """A row for each cell of the steps' columns."""
    assert records.times
    records = _melted(records, steps.columns, name, by_row=True)
    column, times = records.variables[name], records.times
    assert times
    count = len(records.rows) // len(steps.columns)
    numbers, is_blank = np.tile(steps.numbers, count), blanks(column)
    exists = np.ones(len(numbers), bool)
    if steps.unit in _MONTHS_IN:
        years_back = np.tile(_years_back(steps), count)
        times = times.moved(months_later(times.local, (numbers - 1) * _MONTHS_IN[steps.unit] - 12 * years_back))
    elif steps.unit == "day":
        ends = months_later(times.local, 12 if times.period == "year" else 1)
        times = times.moved(times.local + (numbers - 1) * DAY)
        exists = times.local < ends
    elif steps.unit == "clock":
        # Times that run up to 24:00 name the ends of their steps.
        early = min(steps.numbers) if DAY in steps.numbers else 0
        times = times.moved(times.local + numbers - early)
    elif steps.unit == "week":
        exists = (numbers < LAST_WEEK) | ~is_blank
    else:
        exists = _steps_that_exist(times, numbers, is_blank)
    records, numbers = replace(records, times=times, is_padded=True).take(exists), numbers[exists]
    assert records.times
    if steps.unit == "week":
        return replace(records, times=within_years(records.times, numbers))
    if steps.unit == "step":
        usual = steps_a_day(numbers) or len(steps.numbers)
        return replace(
            records, times=within_days(records.times, numbers, usual, records.variables[name], Span())
        )
    return records


def _years_back(steps: Steps) -> Ints:
    """1 for the months before January in a year that starts later, as a water year does."""
    wraps = np.flatnonzero(np.diff(steps.numbers) < 0)
    if len(wraps) != 1 or steps.numbers[-1] >= steps.numbers[0] or len(steps.numbers) == 2:
        return np.zeros(len(steps.numbers), np.int64)
    first, last = steps.columns[0], steps.columns[-1]
    warn(f"{first.path}: each row runs from {first.name} to {last.name}, and is taken to end in its year.")
    return (np.arange(len(steps.numbers)) <= wraps[0]).astype(np.int64)


def _steps_that_exist(days: Times, numbers: Ints, is_blank: Bools) -> Bools:
    """All but the blanks in a 25th hour, and in the hour that a day of 23 lacks: its last, or the skipped."""
    elapsed = (numbers - numbers.min()) * (DAY // (steps_a_day(numbers) or 1))
    exists = ~is_blank | (elapsed < DAY)
    holes = np.flatnonzero(is_blank & exists)
    holed, counts = np.unique(days.local[holes], return_counts=True)
    for day in holed[counts == (np.unique(elapsed) < HOUR).sum()].tolist():
        if (skipped := change_of_day(day, goes_back=False)) is not None:
            cells = holes[days.local[holes] == day]
            exists[cells] = set(elapsed[cells] // HOUR * HOUR) not in ({DAY - HOUR}, {skipped})
    return exists


def without_summaries(columns: list[Column]) -> list[Column]:
    """An ensemble's mean or spread is no member."""
    members = [column for column in columns if not _STATISTIC.fullmatch(column.key)] or columns
    if others := [column.name for column in columns if column not in members]:
        warn(f"{columns[0].path}: columns that are no members are left out: {listing(others)}.")
    return members


def members_in_turn(records: Records, columns: Sequence[Column], name: str) -> Records:
    """One member after the other. Each gets years of its own: the one in its name, or else the next free."""
    source, length = records.times, len(records.rows)
    result = _melted(records, columns, name, by_row=False)
    result = replace(result, member=np.repeat(np.arange(len(columns)), length))
    if source is None or result.times is None:
        return result
    first, last = int(source.local.min()), int(source.local.max())
    start = int(year_of(np.array(first)))
    named = [int(match[0]) for column in columns if (match := _YEAR.search(column.name))]
    if len(set(named)) == len(columns) and last < months_later(np.array(first), 12):
        shifts = [year - start for year in named]
    else:
        shifts = _free_years(source.local, len(columns))
        warn(
            f"{columns[0].path}: to follow each other, the {len(columns)} members are dated from {start} to "
            f"{year_of(np.array(last)) + shifts[-1]}."
        )
    is_blank = blanks(result.variables[name]).reshape(len(columns), length)
    moved = [_in_year(source.local, shift, blank) for shift, blank in zip(shifts, is_blank, strict=True)]
    local = np.concatenate(moved)
    if (lost := (local == NEVER) & ~is_blank.ravel()).any():
        where = result.variables[name].where(int(np.argmax(lost)))
        warn(f"{where}: this year has no leap day, so {lost.sum()} such value(s) in all are left out.")
    # In another year the clocks change on another day, so a repeated hour keeps its order as an offset.
    offsets = np.tile(source.local - comparable_times(source), len(columns))
    times = replace(result.times, offsets=offsets) if offsets.any() else result.times
    return replace(result, times=times.moved(local)).take(local != NEVER)


def _lacking(local: Ints, years: int) -> Bools:
    """The times on a 29 February that is not there so many years later."""
    return months_later(months_later(local, 12 * years), -12 * years) != local


def _free_years(local: Ints, count: int) -> list[int]:
    shifts, shift, days = [0], 0, np.unique(local - local % DAY)
    while len(shifts) < count:
        shift += 1
        is_free = months_later(days[:1], 12 * shift)[0] > months_later(days[-1:], 12 * shifts[-1])[0]
        if is_free and not _lacking(days, shift).any():
            shifts.append(shift)
    return shifts


def _in_year(local: Ints, years: int, is_blank: Bools) -> Ints:
    """`NEVER` for what a year without a leap day has no room for: that day, or a last day that is blank."""
    moved, lacking = months_later(local, 12 * years), _lacking(local, years)
    is_last_day = local // DAY == local.max() // DAY
    if lacking.any() and is_blank[is_last_day].all() and not is_blank[lacking].all():
        return np.where(is_last_day, NEVER, local + (moved - local)[np.argmin(local)])
    return np.where(lacking, NEVER, moved)


def _melted(records: Records, columns: Sequence[Column], name: str, by_row: bool) -> Records:
    length = len(records.rows)
    order = np.arange(len(columns) * length)
    if by_row:
        order = order.reshape(len(columns), length).T.ravel()
    result = replace(records, variables={}, unused=[]).take(order % length)
    return replace(result, variables={name: stacked(columns, name).take(order)})


def members_as_rows(
    columns: Sequence[Column], labels: Sequence[Column], name: str | None, shared: Sequence[str]
) -> Records:
    """A row for each member, and a variable for each row of the file, named by its `labels`."""
    path, length = columns[0].path, len(columns[0].rows)
    check_shape(path, len(columns), length)
    texts = [label_texts(column) for column in labels] or [[str(row + 1) for row in range(length)]]
    if labels:
        codes = codes_of(labels)
        for index in np.flatnonzero(codes != np.arange(length))[:1].tolist():
            raise DataError(
                f"{labels[0].where(index)}: this label is a duplicate of row {labels[0].rows[codes[index]]}. "
                "With members in columns each row is a variable, and needs a label of its own."
            )
    cells, variables = stacked(columns, name or ""), {}
    shared_keys = {name_key(text): text for text in shared}
    for row, parts in enumerate(zip(*texts, strict=True)):
        label = "_".join(parts)
        variable = shared_keys.get(name_key(label)) or (f"{name}_{label}" if name else label)
        variables[variable] = replace(cells.take(slice(row, None, length)), name=variable)
    rows = np.full(len(columns), columns[0].rows[0])
    members = Column(path, "member", 0, np.array([column.name for column in columns], TEXT), rows)
    return Records(rows, dict(variables), {members.name: members}, [], None)
