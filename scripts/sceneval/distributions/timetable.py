"""When a series is due to have rows, so that a missing one does not shift those after it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sceneval.arrays import Bools, Ints
from sceneval.distributions.calendar import Dates

HOUR, DAY = 3600, 86_400
# With more long steps than this between dates, they are the calendar (nights) and not missing rows.
MOST_GAPS = 0.1
# Missing rows only lengthen steps between dates, so a low quantile of them is one period.
USUAL_STEP = 0.25
# In days. Longer periods have no nights or weekends, so every long step is missing rows.
LONGEST_SHORT_PERIOD = 6
# A step that is nearly half a period from a whole number of them cannot be counted.
OFF_THE_BEAT = 0.45
# In years after the last row: no tree reaches further.
LEAP_DAYS_AHEAD = 100


def seconds(dates: Dates) -> Ints:
    return dates.astype("datetime64[s]").astype(np.int64)


def usual_step(clock: Dates) -> int:
    """The most frequent step in seconds; 0 if there is none."""
    steps = np.diff(seconds(clock))
    lengths, counts = np.unique(steps[steps > 0], return_counts=True)
    return int(lengths[np.argmax(counts)]) if len(lengths) else 0


def step_text(step: int) -> str:
    units = {"day": DAY, "hour": HOUR, "minute": 60, "second": 1}
    unit = next(unit for unit, length in units.items() if step % length == 0)
    return f"{step // units[unit]} {unit}{'' if step == units[unit] else 's'}"


def time_text(moment: np.datetime64) -> str:
    return str(moment.astype("datetime64[s]")).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")


def monday_of(days: Dates) -> Dates:
    return np.busday_offset(days.astype("datetime64[D]"), 0, "backward", "Mon")


@dataclass(frozen=True, eq=False)
class Timetable:
    """Rows are due `per_day` times a day, every `step` seconds from `opening`, on the days that are in use.

    Positions count those times from the start of `monday`.
    """

    step: int
    opening: int
    per_day: int
    days_a_week: int
    monday: np.datetime64
    # Empty unless the file leaves out all that it spans.
    leap_days: Dates

    @classmethod
    def of(cls, clock: Dates) -> "Timetable | None":
        """None unless the usual step divides a day."""
        if not (step := usual_step(clock)) or DAY % step:
            return None
        days, time_of_day = np.unique(clock.astype("datetime64[D]")), seconds(clock) % DAY
        phases, counts = np.unique(time_of_day % step, return_counts=True)
        due = time_of_day[time_of_day % step == phases[np.argmax(counts)]]
        spanned = np.arange(days[0], days[-1] + 1)
        days_a_week = 5 if np.is_busday(days).all() and not np.is_busday(spanned).all() else 7
        years = np.arange(days[0].astype("datetime64[Y]"), days[-1].astype("datetime64[Y]") + LEAP_DAYS_AHEAD)
        sixtieth = years.astype("datetime64[D]") + 59
        leap_days = sixtieth[sixtieth.astype("datetime64[M]") == years.astype("datetime64[M]") + 1]
        between_rows = np.isin(leap_days - 1, days) & np.isin(leap_days + 1, days)
        if not between_rows.any() or np.isin(leap_days, days).any():
            leap_days = leap_days[:0]
        per_day = int(due.max() - due.min()) // step + 1
        return cls(step, int(due.min()), per_day, days_a_week, monday_of(days[:1])[0], leap_days)

    def in_whole_weeks(self) -> "Timetable":
        """A leap day that is left out still takes its weekday."""
        return replace(self, leap_days=self.leap_days[:0])

    @cached_property
    def _days(self) -> np.busdaycalendar:
        return np.busdaycalendar([weekday < self.days_a_week for weekday in range(7)], self.leap_days)

    def is_due(self, clock: Dates) -> Bools:
        """Daily rows may have any time of day."""
        return (self.step == DAY) | ((seconds(clock) - self.opening) % self.step == 0)

    def positions(self, clock: Dates) -> Ints:
        days = np.busday_count(self.monday, clock.astype("datetime64[D]"), busdaycal=self._days)
        within = (seconds(clock) % DAY - self.opening) // self.step
        return days * self.per_day + np.clip(within, 0, self.per_day - 1)

    def times(self, positions: Ints) -> Dates:
        days = np.busday_offset(self.monday, positions // self.per_day, "forward", busdaycal=self._days)
        return days.astype("datetime64[s]") + self.opening + positions % self.per_day * self.step


def steps_by_date(dates: Dates, dropped: Bools) -> Ints | None:
    """The periods from each date to the next, or None where the dates keep no regular count."""
    spans, days = np.diff(dates) / np.timedelta64(1, "D"), dates.astype("datetime64[D]")
    if np.median(spans) == 1 and spans.min() == 1 and np.is_busday(days).all():
        return np.busday_count(days[:-1], days[1:])
    # Months differ in length, so only their mean counts a long gap rightly.
    period = spans[np.round(spans / np.quantile(spans, USUAL_STEP, method="lower")) == 1].mean()
    steps = np.maximum(np.round(spans / period), 1).astype(np.int64)
    if period > LONGEST_SHORT_PERIOD and (np.abs(spans / period - steps) < OFF_THE_BEAT).all():
        return steps
    return steps if ((steps > 1) & ~dropped).mean() <= MOST_GAPS else None
