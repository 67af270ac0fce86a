"""Independent periods, each of which draws among the real observations of its season."""

import numpy as np

from sceneval.arrays import Ints
from sceneval.distributions.process import Independent
from sceneval.distributions.real_paths import Timeline
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import DataError


class Seasonal(Independent):
    def __init__(self, timeline: Timeline, counts: Ints | None = None) -> None:
        """`counts` say how often each row is taken; by default once."""
        self.names, self.timeline = timeline.history.names, timeline
        self._counts = np.ones(len(timeline.history.values), np.int64) if counts is None else counts
        self._truths: dict[int, Truth] = {}

    def innovation(self, period: int) -> Truth:
        if (season := self.timeline.season(period)) not in self._truths:
            rows = self.timeline.rows(period)
            if not len(rows := np.repeat(rows, self._counts[rows])):
                raise DataError(f"no observation is left for the season of period {period + 1}")
            self._truths[season] = Truth.finite(self.timeline.history.scenarios().given(rows))
        return self._truths[season]

    def enumerated(self, period: int) -> Scenarios:
        return self.innovation(period).scenarios

    def outcome_count(self, period: int) -> float:
        return len(self.enumerated(period))

    def of_rows(self, rows: Ints) -> "Seasonal":
        return Seasonal(self.timeline, np.bincount(rows.ravel(), minlength=len(self._counts)))
