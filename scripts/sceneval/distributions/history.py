"""A user's history of observations, oldest first."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from sceneval.arrays import Bools, Floats, Ints
from sceneval.config import files as config
from sceneval.distributions.calendar import Calendar, Dates
from sceneval.distributions.joining import Reading, read_joined
from sceneval.distributions.network_history import network_series
from sceneval.distributions.periods import cut
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.series import Series, read_series
from sceneval.errors import DataError, ScenevalWarning

# In usual steps: more than months differ in length, and less than a missing row makes.
LONG_STEP = 1.6
# In days: a week is allowed for weekends and holidays.
LONGEST_HOLIDAY = 7


@dataclass(frozen=True, eq=False)
class History:
    """`gaps` marks the rows that do not directly follow the row before, because one was dropped."""

    names: tuple[str, ...]
    values: Floats
    dates: Dates | None
    gaps: Bools
    calendar: Calendar | None = None
    # The rows that directly follow the row before, though a market was closed between them.
    reopenings: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @staticmethod
    def from_config(section: config.History, in_order: bool = False) -> "History":
        if section.pypsa and section.period:
            series = network_series(str(section.file), section.start, section.end, section.period)
            return _by_periods(series, section.period, False, np.zeros(len(series.values), bool))
        if isinstance(section.file, str):
            return read_history(section.file, section.kind, in_order, section.period, **section.reading)
        return read_history(section.readings, section.kind, in_order, section.period, columns=section.columns)

    @property
    def reopened(self) -> Bools:
        return np.isin(np.arange(len(self.values)), self.reopenings)

    @property
    def local_times(self) -> Dates | None:
        return self.calendar.starts if self.calendar else self.dates

    def scenarios(self) -> Scenarios:
        return Scenarios.equally_likely(self.names, self.values, self.calendar)


def read_history(
    file: str | Sequence[Reading],
    kind: str = "values",
    in_order: bool = False,
    period: str | int | None = None,
    **reading: Any,
) -> History:
    """With `kind="levels"`, the variables are the relative changes from one row to the next.

    `in_order` says that the order of the rows will matter.
    """
    # An incomplete period is dropped whatever it lacks, be it rows or values.
    are_levels, lenient = kind == "levels", {"missing": "drop"} if period else {}
    if isinstance(file, str | PathLike):
        series = read_series(str(file), are_levels, **{**reading, **lenient})
    else:
        files = [(name, {**keywords, **lenient}) for name, keywords in file]
        series = read_joined(files, reading.get("columns"), are_levels)
    if series.dates is None and (in_order or are_levels):
        message = f"{series.source} has no dates, so its first row is taken as the oldest"
        warnings.warn(message, ScenevalWarning, 2)
    series, reopened = _without_closed_days(series, is_taken_across=in_order or are_levels)
    return (
        _by_periods(series, period, are_levels, reopened) if period else _by_rows(series, reopened, are_levels)
    )


def _by_periods(series: Series, period: str | int, are_levels: bool, reopened: Bools) -> History:
    periods = cut(series, period, are_levels, reopened)
    return History(periods.names, periods.values, periods.calendar.starts, periods.gaps, periods.calendar)


def _without_closed_days(series: Series, is_taken_across: bool) -> tuple[Series, Bools]:
    """The rest, and which of its rows follow a closed day."""
    if not (closed := series.closed).any():
        return series, closed
    across = ", and each change is taken across them" * is_taken_across
    warnings.warn(
        f"{series.source}: {closed.sum():,} of {len(closed):,} days have no values. They are left out as a "
        f"closed market's{across}: {series.places(closed)}.",
        ScenevalWarning,
        3,
    )
    return series.take(~closed), np.diff(np.flatnonzero(~closed), prepend=len(closed)) > 1


def _by_rows(series: Series, reopened: Bools, are_levels: bool) -> History:
    dropped = series.incomplete
    kept, gaps = series.take(~dropped), (series.breaks | np.append(False, dropped[:-1]))[~dropped]
    if dropped.any():
        touched = (dropped[1:] | dropped[:-1])[~series.breaks[1:]]
        lost = (
            f" That loses {touched.sum()} of {len(touched)} changes: none is taken across such a row."
            * are_levels
        )
        warnings.warn(
            f"{series.source}: dropped {dropped.sum()} of {len(dropped)} rows for missing values: "
            f"{series.places(dropped)}.{lost}",
            ScenevalWarning,
            3,
        )
    values, reopened = kept.values, reopened[~dropped] & ~gaps
    if are_levels:
        if kept.dates is not None and len(kept.dates) > 2:
            _doubt_long_steps(series.source, kept.dates, gaps | reopened)
        # A change across a dropped row would span two periods.
        whole = np.flatnonzero(~gaps[1:])
        values, kept = (values[1:] / values[:-1] - 1)[whole], kept.take(whole + 1)
        gaps = np.diff(whole, prepend=whole[:1] - 1) > 1
        reopened = reopened[whole + 1] & ~gaps
    if len(values) < 2:
        raise DataError(f"{series.source} gives {len(values)} observation(s), and a history needs at least 2")
    calendar = Calendar(series.names, 1, None if kept.clock is None else kept.clock.astype("datetime64[s]"))
    return History(series.names, values, kept.dates, gaps, calendar, np.flatnonzero(reopened))


def _doubt_long_steps(file: str, dates: Dates, explained: Bools) -> None:
    days = np.diff(dates) / np.timedelta64(1, "D")
    if (
        long := np.flatnonzero((days > max(LONG_STEP * np.median(days), LONGEST_HOLIDAY)) & ~explained[1:])
    ).size:
        start, end = dates[long[0] : long[0] + 2].astype("datetime64[D]")
        warnings.warn(
            f"{file}: {len(long)} step(s) between dates are far longer than the rest, first {start} to {end}, "
            "yet each gives one period's change. Add the absent rows, blank, and set `missing: drop`.",
            ScenevalWarning,
            4,
        )
