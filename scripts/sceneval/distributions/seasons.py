"""The season of each row of a history, and of the periods that follow it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sceneval.arrays import Bools, Ints
from sceneval.distributions.calendar import Dates
from sceneval.distributions.history import History
from sceneval.distributions.timetable import DAY, Timetable, monday_of, seconds, steps_by_date, usual_step
from sceneval.errors import DataError

# Two observations always standardise to -1 and 1, and so say nothing.
FEWEST_A_SEASON = 3
# In days or weeks: holidays and leap days leave no longer a stretch of the year with too few rows.
MOST_BORROWED = 3
# Markets trade on at least so many of a year's weekdays.
FEWEST_BUSINESS_DAYS = 240
# Weekly dates keep their weekday but for holidays. Fewer do where each year starts its own 52 weeks.
SAME_WEEKDAY = 0.6
_WEEKDAYS_A_YEAR = 261


@dataclass(frozen=True, eq=False)
class _Cycle:
    """Each row's position in time, and the season of any position."""

    positions: Ints
    season_at: Callable[[Ints], Ints]
    # In a year of days or weeks: the seasons from one of them to the next.
    stride: int = 0


class Seasons:
    """They follow the calendar where `count` is one of its cycles, and otherwise count rows.

    The last row is in season 0. `neighbours` are the rows that the next row directly follows.
    """

    def __init__(self, history: History, count: int) -> None:
        self.count, dates, clock = count, history.dates, history.local_times
        steps = None if dates is None else steps_by_date(dates, history.gaps[1:] | history.reopened[1:])
        cycle = None if clock is None or count == 1 else _calendar_cycle(clock, count)
        if steps is None and cycle is None and count > 1 and (dates is not None or history.gaps.any()):
            raise DataError(
                "with `seasons`, rows can only be missing or dropped where evenly spaced dates keep the count"
            )
        if steps is None:
            steps = np.maximum(np.diff(cycle.positions), 1) if cycle else 1 + history.gaps[1:]
        self.neighbours: Ints = np.flatnonzero((steps == 1) | history.reopened[1:])
        self._cycle = cycle or _Cycle(np.concatenate([[0], np.cumsum(steps)]), lambda time: time % count)
        seasons = self._cycle.season_at(self._cycle.positions)
        self._last, self._following = seasons[-1], dict[int, int]()
        seasons = (seasons - self._last) % count
        self._stand_ins = _stand_ins(np.bincount(seasons, minlength=count), self._cycle.stride)
        self.of_rows: Ints = self._stand_ins[seasons]

    def rows(self) -> list[Ints]:
        """The rows that describe each season."""
        order = np.argsort(self.of_rows, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(self.of_rows, minlength=self.count))[:-1])
        return [groups[season] for season in self._stand_ins]

    def numbered(self, number: int) -> int:
        """The season that the calendar counts from 1, or else the rows from the first."""
        return int(number - 1 - self._last) % self.count

    def number(self, season: int) -> int:
        return int(season + self._last) % self.count + 1

    def after(self, periods: int) -> int:
        """The season so many periods after the last row."""
        if periods not in self._following:
            season = self._cycle.season_at(self._cycle.positions[-1:] + periods)[0]
            self._following[periods] = int(season - self._last) % self.count
        return self._following[periods]


def _stand_ins(rows: Ints, stride: int) -> Ints:
    """Each season itself; or for one with too few rows, such as week 53, the last before it that has enough."""
    stand_ins = np.arange(len(rows))
    # Without seasons, any history will do.
    if len(rows) == 1:
        return stand_ins
    for _ in range(MOST_BORROWED):
        stand_ins = (stand_ins - stride * (rows[stand_ins] < FEWEST_A_SEASON)) % len(rows)
    if rows[stand_ins].min() < FEWEST_A_SEASON:
        raise DataError(
            f"the history needs {FEWEST_A_SEASON} observations of each of its {len(rows)} season(s)"
        )
    return stand_ins


def _calendar_cycle(clock: Dates, count: int) -> _Cycle | None:
    if timetable := Timetable.of(clock):
        return _cycle_of_days(timetable, clock, count) if timetable.is_due(clock).all() else None
    days = clock.astype("datetime64[D]")
    step = round(usual_step(clock) / DAY)
    return (
        _cycle_of_weeks(days, step, count)
        or _cycle_of_months(days, count)
        or _cycle_of_steps(days, step, count)
    )


def _cycle_of_days(timetable: Timetable, clock: Dates, count: int) -> _Cycle | None:
    per_day = timetable.per_day
    days, rest = divmod(count, per_day)
    if not rest and days in (1, timetable.days_a_week):
        return _Cycle(timetable.in_whole_weeks().positions(clock), lambda position: position % count)
    of_business = timetable.days_a_week == 5 and FEWEST_BUSINESS_DAYS <= days <= _WEEKDAYS_A_YEAR + 1
    if rest or not (of_business or days in (365, 366)):
        return None

    def season_at(positions: Ints) -> Ints:
        dates = timetable.times(positions).astype("datetime64[D]")
        if of_business:
            day = np.minimum(np.busday_count(_new_year(dates), dates) * days // _WEEKDAYS_A_YEAR, days - 1)
        else:
            day = _day_of_year(dates, days)
        return day * per_day + positions % per_day

    return _Cycle(timetable.positions(clock), season_at, per_day)


def _cycle_of_weeks(days: Dates, step: int, count: int) -> _Cycle | None:
    """ISO weeks, or several of them at a time. With 52, week 53 is in the last season."""
    weeks, rest = divmod(step, 7)
    weekdays = np.bincount((days - monday_of(days)).astype(np.int64))
    if rest or weeks * count not in (52, 53) or weekdays.max() < SAME_WEEKDAY * len(days):
        return None
    # A date that a holiday moved stays in the week that it stands for.
    usual_day = monday_of(days[:1])[0] + np.argmax(weekdays)

    def season_at(positions: Ints) -> Ints:
        thursdays = monday_of(first_day + positions * step) + 3
        return np.minimum((thursdays - _new_year(thursdays)).astype(np.int64) // step, count - 1)

    week = np.round((days - usual_day).astype(np.int64) / 7).astype(np.int64)
    first_day = usual_day + 7 * week[0]
    return _Cycle((week - week[0]) // weeks, season_at, 1)


def _cycle_of_months(days: Dates, count: int) -> _Cycle | None:
    """Months, quarters or half-years, whichever of their days the rows have."""
    if 12 % count:
        return None
    positions = days.astype("datetime64[M]").astype(np.int64) // (12 // count)
    steps = np.diff(positions)
    return (
        _Cycle(positions, lambda position: position % count) if steps.min() == np.median(steps) == 1 else None
    )


def _cycle_of_steps(days: Dates, step: int, count: int) -> _Cycle | None:
    """A fixed number of days that nearly divides a year, such as 5 or 10."""
    elapsed = seconds(days) // DAY - seconds(days[:1]) // DAY
    if abs(step * count - 365) >= step or (elapsed % step).any():
        return None
    return _Cycle(elapsed // step, lambda position: _day_of_year(days[0] + position * step) * count // 365, 1)


def _new_year(days: Dates) -> Dates:
    return days.astype("datetime64[Y]").astype("datetime64[D]")


def _day_of_year(days: Dates, length: int = 365) -> Ints:
    """The same number for a date in every year. Of 365, 29 February shares that of the 28th."""
    day = (days - _new_year(days)).astype(np.int64)
    is_leap: Bools = _new_year(_new_year(days) + 365) == _new_year(days)
    return day - (is_leap & (day >= 59)) if length == 365 else day + (~is_leap & (day >= 59))
