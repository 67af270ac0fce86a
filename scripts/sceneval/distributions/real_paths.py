"""A history read as time passing: the season of each of the study's periods, and the paths that really were."""

import numpy as np

from sceneval.arrays import Ints
from sceneval.distributions.history import History
from sceneval.distributions.seasons import Seasons


class Timeline:
    def __init__(self, history: History, seasons: int, first_season: int | None = None) -> None:
        """Without a `first_season`, the study follows the last row."""
        self.history, self.seasons, self._first = history, Seasons(history, seasons), first_season
        self._rows = self.seasons.rows()

    def season(self, period: int) -> int:
        """That of the step after `period` periods."""
        return self.seasons.numbered(self._first + period) if self._first else self.seasons.after(period + 1)

    @property
    def first_season(self) -> int:
        """As the config counts it."""
        return self.seasons.number(self.season(0))

    def rows(self, period: int) -> Ints:
        return self._rows[self.season(period)]

    def paths(self, periods: int, lead: int = 0) -> Ints:
        """(paths, periods) the rows of each unbroken run that starts in the first season. None overlap.

        Each must also follow directly on `lead` rows.
        """
        follows = np.zeros(len(self.history.values) + 1, np.int64)
        follows[self.seasons.neighbours + 1] = 1
        run, starts = np.cumsum(1 - follows), list[int]()
        for start in self.rows(0).tolist():
            is_whole = lead <= start <= len(run) - 1 - periods and run[start - lead] == run[start + periods - 1]
            if is_whole and (not starts or start >= starts[-1] + periods):
                starts.append(start)
        return np.array(starts, np.int64)[:, None] + np.arange(periods)
