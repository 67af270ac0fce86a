"""Numbered steps as times: the weeks of a year, and the hours or half-hours of a day."""

import re
import warnings
from dataclasses import replace
from datetime import date

import numpy as np

from sceneval.arrays import Bools, Ints
from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables.cells import Column, quoted
from sceneval.readers.tables.dates import NEVER, Span, Times
from sceneval.readers.tables.daylight_saving import change_of_day
from sceneval.readers.tables.spellings import DAY, HOUR

LAST_WEEK = 53
# Markets trade in hours, half-hours, quarters of an hour, or ten or five minutes.
_STEPS_AN_HOUR = (1, 2, 4, 6, 12)
_NUMBER = re.compile(r"[a-z]{0,4} ?([0-9]{1,4})(?:[.,]0+)?", re.IGNORECASE)
_WEEK = 7 * DAY


def step_numbers(column: Column) -> Ints:
    """5, 5.0, W05 or H5 as 5, and anything else as -1."""
    texts = column.texts()
    numbers = {text: int(match[1]) if (match := _NUMBER.fullmatch(text)) else -1 for text in set(texts)}
    return np.array([numbers[text] for text in texts], np.int64)


def are_weeks(column: Column) -> Bools:
    return np.isin(step_numbers(column), range(1, LAST_WEEK + 1))


def steps_a_day(numbers: Ints) -> int | None:
    """How many steps a usual day has, if these numbers count through whole days."""
    distinct = set(numbers[numbers >= 0].tolist())
    first = int(0 not in distinct)
    count = min(set(range(first, first + len(distinct) + 1)) - distinct) - first
    return next((24 * steps for steps in _STEPS_AN_HOUR if count in (23 * steps, 24 * steps, 25 * steps)), None)


def within_days(days: Times, numbers: Ints, steps: int, source: Column, span: Span) -> Times:
    """The start of each step. A day of 23 or 25 hours counts on through its change of the clocks, unless the
    file shows that its numbers follow the clock, and that 25 is the hour that comes twice.
    """
    length, numbers = DAY // steps, numbers - int(not (numbers == 0).any())
    elapsed, is_dated = numbers * length, days.local != NEVER
    distinct, day = np.unique(days.local, return_inverse=True)
    lengths = np.zeros(len(distinct), np.int64)
    np.maximum.at(lengths, day, elapsed + length)
    is_possible = (elapsed >= 0) & (elapsed < DAY)
    is_needed = (days.local + DAY > span.first) & (days.local < span.stop)
    changes = {
        index: hour
        for index in np.flatnonzero((np.abs(lengths - DAY) == HOUR) & (distinct != NEVER))
        if (hour := change_of_day(int(distinct[index]), goes_back=lengths[index] > DAY)) is not None
    }
    counts_on = any(lengths[index] < DAY for index in changes)
    by_clock = not counts_on and bool(changes) and _follow_the_clock(days.local, elapsed, length)
    for index, hour in changes.items():
        extra = int(lengths[index] - DAY)
        is_later = (day == index) & (elapsed >= (DAY if by_clock else hour + max(extra, 0)))
        elapsed[is_later] -= DAY - hour if by_clock else extra
        is_possible |= is_later
    is_in_doubt = is_needed & is_possible & (numbers == steps)
    if length == HOUR and not counts_on and not by_clock and is_in_doubt.any():
        warnings.warn(
            f"{source.where(int(np.argmax(is_in_doubt)))}: the 25 hours of this day are taken in the order of "
            "their numbers. If the last number means the repeated hour, give it that hour's number.",
            ScenevalWarning,
            stacklevel=2,
        )
    for index in np.flatnonzero(is_dated & is_needed & ~is_possible)[:1].tolist():
        raise DataError(
            f"{source.where(index)}: {quoted(source.texts()[index])} is not one of the {steps} steps of its "
            "day. Only a day on which the clocks go back has more. Correct it, or delete the row."
        )
    local = np.where(is_dated & is_possible, days.local + elapsed, NEVER)
    # The offset of a day's midnight does not hold after a change.
    return replace(days, local=local, anchors=local, offsets=np.full(len(local), NEVER))


def _follow_the_clock(days: Ints, elapsed: Ints, length: int) -> bool:
    """Whether the number of a skipped hour is skipped too, or a 25th hour stands where the clocks went back."""
    distinct, day = np.unique(days, return_inverse=True)
    steps_seen = np.bincount(np.unique(np.column_stack([day, elapsed]), axis=0)[:, 0])
    for index in np.flatnonzero((np.abs(steps_seen * length - DAY) == HOUR) & (distinct != NEVER)):
        times, is_long = elapsed[day == index], steps_seen[index] * length > DAY
        if (hour := change_of_day(int(distinct[index]), goes_back=is_long)) is None:
            continue
        if not is_long and not ((times >= hour) & (times < hour + HOUR)).any():
            return True
        in_turn = times[np.diff(times, prepend=-1) != 0]
        for place in np.flatnonzero(in_turn[1:-1] == DAY):
            if {in_turn[place], in_turn[place + 2]} == {hour, hour + HOUR}:
                return True
    return False


def within_years(years: Times, weeks: Ints) -> Times:
    """The start of each week: by ISO 8601, or from 1 January if the weeks 53 are not those of ISO."""
    is_dated = years.local != NEVER
    january = np.where(is_dated, years.local, 0)
    if _are_iso(january[is_dated], weeks[is_dated]):
        # Week 1 holds the first Thursday, as 1 January 1970 was, and a week belongs where its Thursday is.
        anchors = january + (-january % _WEEK) + (weeks - 1) * _WEEK
        local = anchors - 3 * DAY
    else:
        local = anchors = january + (weeks - 1) * _WEEK
    return replace(years, local=np.where(is_dated, local, NEVER), anchors=np.where(is_dated, anchors, NEVER))


def _are_iso(january: Ints, weeks: Ints) -> bool:
    years = year_of(january)
    is_long = _has_week_53(years)
    with_53 = np.isin(years, years[weeks == LAST_WEEK])
    goes_on = (weeks == LAST_WEEK - 1) & (years < years.max(initial=0))
    return not (with_53 & ~is_long).any() and not (goes_on & is_long & ~with_53).any()


def _has_week_53(years: Ints) -> Bools:
    distinct, which = np.unique(years, return_inverse=True)
    return np.array([date(year, 12, 28).isocalendar().week == LAST_WEEK for year in distinct], bool)[which]


def year_of(local: Ints) -> Ints:
    return local.astype("datetime64[us]").astype("datetime64[Y]").astype(np.int64) + 1970


def months_later(local: Ints, months: Ints | int) -> Ints:
    """The same day and time of a later month. A day that it lacks runs over into the next."""
    month = local.astype("datetime64[us]").astype("datetime64[M]")
    first, later = (start.astype("datetime64[us]").astype(np.int64) for start in (month, month + months))
    return local - first + later
