"""A column of cells as dates: day or month first, the range asked for, and the order in time."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from sceneval.arrays import Bools, Ints
from sceneval.errors import DataError, NoRowsInSpanError, ScenevalWarning
from sceneval.readers.tables.cells import UNCOMPUTED, Column, quoted
from sceneval.readers.tables.daylight_saving import unfolded
from sceneval.readers.tables.numbers import uncomputed_formula
from sceneval.readers.tables.numerals import is_missing
from sceneval.readers.tables.spellings import (
    DAY,
    ORDERS,
    Day,
    has_doubtful_century,
    read_clock,
    read_day,
    split_clock,
    split_clocks,
)

NEVER = 2**62
# Three numbers, of which the first is too short to be surely the year.
_OPEN_ORDER = re.compile(r"^\D*\d\d?\D+\d\d?\D+\d+")


@dataclass(frozen=True)
class Span:
    """From `first` up to but not including `stop`, in microseconds."""

    first: int = -NEVER
    stop: int = NEVER

    @classmethod
    def between(cls, start: str | None, end: str | None) -> "Span":
        span = cls(
            -NEVER if start is None else _bound("start", start, 0),
            NEVER if end is None else _bound("end", end, 1),
        )
        if span.first >= span.stop:
            raise DataError(f"`start: {start}` is after `end: {end}`")
        return span


def _bound(option: str, value: str, periods_later: int) -> int:
    text = str(value).strip()
    try:
        if not re.fullmatch(r"\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d)?)?)?)?", text):
            raise ValueError(text)
        moment = np.datetime64(text)
    except ValueError as error:
        raise DataError(f"`{option}: {value}` is not a date like 1995, 1995-03 or 1995-03-31") from error
    later = np.array([moment]).view(np.int64) + periods_later
    return int(later.view(moment.dtype).astype("datetime64[us]").view(np.int64)[0])


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's time as written and its offset from UTC, in microseconds; `NEVER` where there is none.

    `anchors` say which side of `start` and `end` a row is on. `period` is what the dates name, such as "year".
    """

    column: Column
    period: str
    local: Ints
    anchors: Ints
    offsets: Ints

    @property
    def is_zoned(self) -> bool:
        """Midnights are calendar days, whatever their offsets."""
        return bool((self.offsets != NEVER).any() and (self.local % DAY).any())

    def take(self, which: Ints | Bools) -> "Times":
        return Times(
            self.column.take(which), self.period, self.local[which], self.anchors[which], self.offsets[which]
        )

    def moved(self, local: Ints) -> "Times":
        return replace(self, local=local, anchors=local)

    def within(self, span: Span) -> Bools:
        inside = (self.anchors >= span.first) & (self.anchors < span.stop) & (self.local != NEVER)
        if not inside.any():
            known = self.local[self.local != NEVER]
            first, last = as_dates(np.array([known.min(), known.max()]))
            raise NoRowsInSpanError(
                f"{self.column.path} has no rows from `start` to `end`: it runs from {first} to {last}"
            )
        return inside


def read_times(column: Column, date_order: str | None, span: Span) -> Times:
    """A date that cannot be read is refused, unless it lies outside `span`."""
    texts = column.texts()
    day_texts, clock_texts = split_clocks(texts)
    days, clocks = _read_days(column, day_texts, date_order), _read_clocks(set(clock_texts))
    # A lone "1990-01" among whole dates is a date cut short.
    periods: Counter[str] = Counter()
    for text, count in Counter(day_texts).items():
        if day := days[text]:
            periods[day.period] += count
    period = max(periods, key=periods.__getitem__, default="day")
    starts = _looked_up(day_texts, {text: d.start for text, d in days.items() if d and d.period == period})
    times = _looked_up(clock_texts, {text: clock[0] for text, clock in clocks.items() if clock})
    offsets = _looked_up(clock_texts, {text: c[1] for text, c in clocks.items() if c and c[1] is not None})
    is_read = (starts != NEVER) & (times != NEVER)
    local, offsets = np.where(is_read, starts + times, NEVER), np.where(is_read, offsets, NEVER)
    for index in _unreadable_within(local, span)[:1].tolist():
        raise _unreadable(column, index, texts[index], date_order, period if days[day_texts[index]] else None)
    # 24:00 belongs to the day that it ends.
    anchors = local - (is_read & (times == DAY))
    ends = sorted({clock[0] for clock in clocks.values() if clock})
    if len(ends) > 1 and ends[0] and ends == list(range(ends[0], DAY + 1, ends[0])):
        # Where whole days run from 01:00 to 24:00, each time is the end of its step, and we want the start.
        local[local != NEVER] -= ends[0]
    return Times(column, period, local, anchors, offsets)


def _looked_up(texts: list[str], known: dict[str, int]) -> Ints:
    return np.fromiter(map(known.get, texts, repeat(NEVER)), np.int64, len(texts))


def _read_clocks(texts: set[str]) -> dict[str, tuple[int, int | None] | None]:
    clocks = {text: read_clock(text) for text in texts}
    zoned = [(clock[0], clock[1]) for clock in clocks.values() if clock and clock[1] is not None]
    # In 13:00-14:00 and 14:00-15:00, what looks like an offset keeps step with the time: it is the end.
    if len({time for time, _ in zoned}) > 2 and len({(time + offset) % DAY for time, offset in zoned}) == 1:
        return {text: clock and (clock[0], None) for text, clock in clocks.items()}
    return clocks


def _read_days(column: Column, texts: list[str], date_order: str | None) -> dict[str, Day | None]:
    days = {text: read_day(text, date_order or "dmy") for text in dict.fromkeys(texts)}
    open_texts = [] if date_order else [text for text in days if _OPEN_ORDER.search(text)]
    if open_texts:
        order = _settle_order(column, texts, open_texts)
        days |= {text: read_day(text, order) for text in open_texts}
    return days


def _settle_order(column: Column, texts: list[str], open_texts: list[str]) -> str:
    readings = {order: [read_day(text, order) for text in open_texts] for order in ORDERS}
    readable = [any(days) for days in zip(*readings.values(), strict=True)]
    failures = {
        order: [text for text, day, can in zip(open_texts, days, readable, strict=True) if can and not day]
        for order, days in readings.items()
    }
    fitting = [order for order in ORDERS if not failures[order]]
    if not fitting:
        first, second = sorted(texts.index(failures[order][0]) for order in ("dmy", "mdy"))
        raise DataError(
            f"{column.where(second)}: no order of day and month fits all dates, such as "
            f"{quoted(texts[second])} here and {quoted(texts[first])} in row {column.rows[first]}. "
            "Write all dates one way."
        )
    for index, text in enumerate(open_texts):
        if len({readings[order][index] for order in fitting}) > 1:
            options = " or ".join(f"`date_order: {order}`" for order in fitting)
            raise DataError(
                f"{column.where(texts.index(text))}: no date in the file shows which part of {quoted(text)} "
                f"is the day and which the month. Set {options}."
            )
    return fitting[0]


def _unreadable_within(local: NDArray[np.int64], span: Span) -> NDArray[np.intp]:
    """Rows without a readable date, but for those that their place in a sorted file puts outside `span`."""
    unreadable, readable = np.flatnonzero(local == NEVER), np.flatnonzero(local != NEVER)
    steps = np.diff(local[readable])
    if not steps.any() or ((steps < 0).any() and (steps > 0).any()):
        return unreadable
    edges = [-NEVER, NEVER] if (steps > 0).any() else [NEVER, -NEVER]
    times = np.concatenate([edges[:1], local[readable], edges[1:]])
    above = np.searchsorted(readable, unreadable)
    neighbours = np.array([times[above], times[above + 1]])
    return unreadable[(neighbours.max(axis=0) > span.first) & (neighbours.min(axis=0) < span.stop)]


def _unreadable(column: Column, index: int, text: str, date_order: str | None, period: str | None) -> DataError:
    day, clock = split_clock(text)
    if text == UNCOMPUTED:
        return uncomputed_formula(column, index)
    if is_missing(text):
        problem = "the date is missing. Fill it in, or delete the row."
    elif period and read_clock(clock):
        problem = f"{quoted(text)} does not name a {period}, as the other dates do. Write all dates one way."
    elif has_doubtful_century(day) and not any(read_day(day, order) for order in ORDERS):
        problem = f"the century of {quoted(text)} is in doubt. Write years with four digits."
    elif date_order and not period and any(read_day(day, order) for order in ORDERS):
        problem = f"{quoted(text)} is not a date under `date_order: {date_order}`. Correct one or the other."
    else:
        problem = (
            f"{quoted(text)} is not a date. Write it like 1995-03-31, or delete the row if it holds no data. "
            "If the dates are in another column, set `date_column`."
        )
    return DataError(f"{column.where(index)}: {problem}")


def comparable_times(times: Times, series: Sequence[Ints] = ()) -> Ints:
    """UTC where offsets are given. `series` has the rows of each, where several share the column."""
    zoned, column = times.offsets != NEVER, times.column
    if not times.is_zoned:
        instants = times.local.copy()
        for rows in series or [np.arange(len(instants))]:
            instants[rows] = unfolded(instants[rows])
        return instants
    if not zoned.all():
        raise DataError(
            f"{column.where(int(np.argmin(zoned)))}: this time has no offset from UTC, but the one in row "
            f"{column.rows[np.argmax(zoned)]} has. Write all times one way."
        )
    return times.local - times.offsets


def time_order(column: Column, instants: Ints, keeps_file_order: bool) -> Ints:
    """The rows, oldest first."""
    order = np.argsort(instants, kind="stable")
    for rank in np.flatnonzero(np.diff(instants[order]) == 0)[:1]:
        first, second = order[rank], order[rank + 1]
        text = column.take(slice(second, second + 1)).texts()[0]
        fix = ", or add offsets from UTC if the clocks went back" if (instants % DAY).any() else ""
        raise DataError(
            f"{column.where(second)}: the date {quoted(text)} is a duplicate of row {column.rows[first]}. "
            f"Keep one row for each date{fix}. If the rows are of several series, set `by` to the column that "
            "tells them apart. To pool the rows as they stand, set `date_column: none`."
        )
    rising = np.diff(instants) > 0
    if keeps_file_order and rising.any() and not rising.all():
        turn = int(np.argmax(rising != (rising.mean() >= 0.5))) + 1
        warnings.warn(
            f"{column.where(turn)}: the dates are out of order, so the rows were sorted. "
            "Check that no date is mistyped.",
            ScenevalWarning,
            stacklevel=2,
        )
    return order


def as_dates(times: Ints) -> NDArray[np.datetime64]:
    unit = "us" if (times % 10**6).any() else "s" if (times % DAY).any() else "D"
    return times.astype("datetime64[us]").astype(f"datetime64[{unit}]")
