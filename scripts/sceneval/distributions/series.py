"""Series as files give them: in order of time, and with their missing values."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sceneval.arrays import Bools, Floats, Ints
from sceneval.distributions.calendar import Dates
from sceneval.distributions.timetable import DAY, seconds, time_text, usual_step
from sceneval.errors import DataError, ScenevalWarning, listing
from sceneval.readers.tables import UserTable, read_user_table
from sceneval.storage.trees import check_names

# In days from one open day to the next: the longest holidays, at the Chinese New Year, with their weekends.
LONGEST_CLOSURE = 14


@dataclass(frozen=True, eq=False)
class Series:
    """(rows, names) `values`, NaN where missing. `dates` and `clock` are as in `UserTable`."""

    # The file or files, for messages.
    source: str
    names: tuple[str, ...]
    values: Floats
    dates: Dates | None
    clock: Dates | None
    # Some file has no value at all for the row.
    blank: Bools
    # The row does not continue the one before, as where the next member of an ensemble begins.
    breaks: Bools
    # As the user sees them; None if there are several files.
    rows: Ints | None = None
    has_offsets: bool = False
    # The file's columns that the variables come from.
    headers: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: UserTable, file: str) -> "Series":
        blank = np.asarray(np.isnan(table.values).all(axis=1))
        by_row = table.values, table.dates, table.clock, blank, table.gaps, table.rows
        return cls(file, table.names, *by_row, table.has_offsets, table.headers)

    def take(self, kept: Bools | Ints) -> "Series":
        dates, clock = (None if times is None else times[kept] for times in (self.dates, self.clock))
        rows = None if self.rows is None else self.rows[kept]
        breaks = np.diff(np.cumsum(self.breaks)[kept], prepend=0) > 0
        values, blank = self.values[kept], self.blank[kept]
        return replace(self, values=values, dates=dates, clock=clock, blank=blank, breaks=breaks, rows=rows)

    @property
    def incomplete(self) -> Bools:
        return np.asarray(np.isnan(self.values).any(axis=1))

    @property
    def closed(self) -> Bools:
        """The blank rows of daily data, unless they last longer than any holiday."""
        if self.clock is None or not self.blank.any() or self.blank.all() or usual_step(self.clock) != DAY:
            return np.zeros(len(self.values), bool)
        days = seconds(self.clock) // DAY
        last_open = np.maximum.accumulate(np.where(self.blank, days[0], days))
        next_open = np.minimum.accumulate(np.where(self.blank, days[-1], days)[::-1])[::-1]
        return self.blank & (next_open - last_open <= LONGEST_CLOSURE)

    def places(self, marked: Bools) -> str:
        if self.rows is not None:
            return f"row {listing(dict.fromkeys(self.rows[marked].tolist()))}"
        assert self.clock is not None
        return listing(map(time_text, self.clock[marked]))


def read_series(file: str, are_levels: bool, **reading: Any) -> Series:
    """Missing values are refused unless `missing` allows them, or a market was closed."""
    table = read_user_table(file, keeps_rows=True, **reading)
    check_names(table.names, file)
    series = Series.of(table, file)
    unexplained = series.incomplete & ~series.closed
    is_refused = unexplained.any() and reading.get("missing", "refuse") == "refuse"
    if series.incomplete.all() or (is_refused and not series.closed.any()):
        # The reader's own refusal quotes the cell.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ScenevalWarning)
            read_user_table(file, **reading)
    if is_refused:
        row = int(np.argmax(unexplained))
        raise DataError(
            f"{table.where(row, int(np.argmax(np.isnan(table.values[row]))))}: the value is missing, and no "
            "holiday explains it. Fill it in, or set `missing: drop` to drop such rows."
        )
    if are_levels and (table.values <= 0).any():
        row, column = np.argwhere(table.values <= 0)[0]
        raise DataError(
            f"{table.where(row, column)}: the level is {table.values[row, column]:g}, and relative changes "
            "need levels above zero. If the file already holds changes, set `kind: values`."
        )
    return series
