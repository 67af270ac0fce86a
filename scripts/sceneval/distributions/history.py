"""A user's history of observations, oldest first."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from sceneval.arrays import Bools, Floats
from sceneval.config import data as config
from sceneval.distributions.calendar import Calendar
from sceneval.distributions.periods import cut
from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables import read_user_table
from sceneval.storage.trees import check_names

# In usual steps: more than months differ in length, and less than a missing row makes.
LONG_STEP = 1.6
# In days: a week is allowed for weekends and holidays.
LONGEST_HOLIDAY = 7


@dataclass(frozen=True, eq=False)
class History:
    """`gaps` marks the rows that do not directly follow the row before, because one was dropped."""

    names: tuple[str, ...]
    values: Floats
    dates: np.ndarray | None
    gaps: Bools
    calendar: Calendar | None = None

    @staticmethod
    def from_config(section: config.History, in_order: bool = False) -> "History":
        return read_history(section.file, section.kind, in_order, section.period, **section.reading)

    def scenarios(self) -> Scenarios:
        return Scenarios.equally_likely(self.names, self.values, self.calendar)


def read_history(
    file: str, kind: str = "values", in_order: bool = False, period: str | int | None = None, **reading: Any
) -> History:
    """With `kind="levels"`, the variables are the relative changes from one row to the next.

    `in_order` says that the order of the rows will matter.
    """
    table = read_user_table(file, **reading)
    check_names(table.names, file)
    values, dates, gaps = table.values, table.dates, table.gaps
    if dates is None and (in_order or kind == "levels"):
        warnings.warn(f"{file} has no dates, so its first row is taken as the oldest", ScenevalWarning, 2)
    if kind == "levels":
        if (values <= 0).any():
            row, column = np.argwhere(values <= 0)[0]
            raise DataError(
                f"{table.where(row, column)}: the level is {values[row, column]:g}, and relative changes need "
                "levels above zero. If the file already holds changes, set `kind: values`."
            )
        if dates is not None and len(dates) > 2:
            _doubt_long_steps(file, dates, gaps)
        # A change across a dropped row would span two periods.
        whole = np.flatnonzero(~gaps[1:])
        values = (values[1:] / values[:-1] - 1)[whole]
        dates, gaps = None if dates is None else dates[1:][whole], np.diff(whole, prepend=whole[:1] - 1) > 1
    names, calendar = table.names, Calendar(table.names, 1, dates)
    if period:
        names, values, calendar = cut(names, values, dates, period)
        dates, gaps = calendar.starts, np.zeros(len(values), bool)
    if len(values) < 2:
        raise DataError(f"{file} gives {len(values)} observation(s), and a history needs at least 2")
    return History(names, values, dates, gaps, calendar)


def _doubt_long_steps(file: str, dates: np.ndarray, gaps: Bools) -> None:
    days = np.diff(dates) / np.timedelta64(1, "D")
    if (long := np.flatnonzero((days > max(LONG_STEP * np.median(days), LONGEST_HOLIDAY)) & ~gaps[1:])).size:
        start, end = dates[long[0] : long[0] + 2].astype("datetime64[D]")
        warnings.warn(
            f"{file}: {len(long)} step(s) between dates are far longer than the rest, first {start} to {end}, "
            "yet each gives one period's change. Add the absent rows, blank, and set `missing: drop`.",
            ScenevalWarning,
            3,
        )
