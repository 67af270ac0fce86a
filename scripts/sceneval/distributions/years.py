"""The whole years of a dated history."""

from dataclasses import dataclass

import numpy as np

from sceneval.arrays import Ints
from sceneval.distributions.calendar import Dates
from sceneval.distributions.scenarios import Scenarios

# In days: a first or last year that lacks no more than this still has all its seasons.
MOST_LACKING = 31
# Of the usual year's rows: with fewer, a year is a stub even in the middle of a history.
FEWEST_ROWS = 0.5


@dataclass(frozen=True, eq=False)
class Years:
    """The rows of each of at least two whole years, oldest first, among `rows` in all."""

    whole: list[Ints]
    rows: int

    @classmethod
    def of(cls, history: Scenarios) -> "Years | None":
        """Calendar years, unless years from the history's first month give more whole ones."""
        if history.calendar is None or (starts := history.calendar.starts) is None:
            return None
        first_month = int(starts[0].astype("datetime64[M]").astype(np.int64) % 12)
        whole = max(_whole_years(starts, 0), _whole_years(starts, first_month), key=len)
        return cls(whole, len(starts)) if len(whole) > 1 else None

    def blocks(self, most: int) -> list[Ints]:
        """All rows, in blocks of one or more years. A stub joins the year before it, or else the first."""
        groups = np.array_split(np.arange(len(self.whole)), min(most, len(self.whole)))
        return np.split(np.arange(self.rows), [self.whole[group[0]][0] for group in groups[1:]])


def _whole_years(starts: Dates, first_month: int) -> list[Ints]:
    days = starts.astype("datetime64[D]")
    year = (days.astype("datetime64[M]") - first_month).astype("datetime64[Y]")
    years = np.split(np.arange(len(days)), np.flatnonzero(np.diff(year)) + 1)
    begin, end = (
        (edge.astype("datetime64[M]") + first_month).astype("datetime64[D]") for edge in (year[0], year[-1] + 1)
    )
    # A date may stand for the step before it, or for the one after.
    allowed = MOST_LACKING + np.median(np.diff(days).astype(np.int64))
    first = int((days[0] - begin).astype(np.int64) > allowed)
    years = years[first : len(years) - int((end - days[-1]).astype(np.int64) > allowed)]
    usual = np.median([len(rows) for rows in years] or 0)
    return [rows for rows in years if len(rows) >= FEWEST_ROWS * usual]
