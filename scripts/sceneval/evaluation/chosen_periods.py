"""Which of a history's periods a tree's scenarios are. They are found by their values, so for any method."""

from collections import defaultdict
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.calendar import Calendar, Dates
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.timetable import DAY

# What `chosen_periods` says of each scenario, after the columns that name its tree.
ABOUT_A_SCENARIO = ("scenario", "period", "start", "adjusted", "equal_periods", "probability", "weight")
# With even steps a period starts where the last one ended, but for gaps; with working days, at most 80% do.
LEAST_ADJOINING = 0.9


def date_texts(dates: Dates) -> Any:
    """As briefly as all of them allow, and blank for NaT."""
    known = dates[~np.isnat(dates)]
    unit = next((unit for unit in "Dm" if (known.astype(f"datetime64[{unit}]") == known).all()), "s")
    return np.where(np.isnat(dates), "", dates.astype(f"datetime64[{unit}]").astype(str))


def _keys(values: Floats) -> list[bytes]:
    # Adding zero makes -0.0 the same as 0.0.
    return [row.tobytes() for row in values + 0.0]


def _even_step(calendar: Calendar) -> int | None:
    """The seconds between steps, unless they differ, as months and working days do."""
    if calendar.starts is None or not calendar.step_seconds:
        return None
    length = calendar.steps * calendar.step_seconds
    adjoins = np.diff(calendar.starts) == np.timedelta64(length, "s")
    # Days and weeks follow the calendar, however many of them are left out.
    is_even = length in (DAY, 7 * DAY) or adjoins.mean() >= LEAST_ADJOINING
    return calendar.step_seconds if is_even else None


class PeriodFinder:
    def __init__(self, history: Scenarios) -> None:
        assert history.calendar
        self._history, self._calendar = history, history.calendar
        self._rows: dict[bytes, list[int]] = defaultdict(list)
        for row, key in enumerate(_keys(history.values)):
            self._rows[key].append(row)
        starts = self._calendar.starts
        self._starts = np.full(len(history), "") if starts is None else date_texts(starts)

    @property
    def about(self) -> dict[str, Any]:
        """What it takes to turn a scenario back into series."""
        calendar = self._calendar
        return {"series": calendar.series, "steps": calendar.steps, "step_seconds": _even_step(calendar)}

    def columns(self, fan: Scenarios) -> dict[str, Any]:
        """Of equal periods, which values cannot tell apart, the first is named."""
        equal = [self._rows.get(key, []) for key in _keys(fan.picked)]
        counts, rows = np.array(list(map(len, equal))), np.array([found[0] if found else 0 for found in equal])
        is_real = counts > 0
        return {
            "scenario": np.arange(1, len(fan) + 1),
            "period": np.where(is_real, rows + 1, np.nan),
            "start": np.where(is_real, self._starts[rows], ""),
            "adjusted": is_real & (fan.values != fan.picked).any(axis=1),
            "equal_periods": counts,
            "probability": fan.probabilities,
            # Rounded, so that a cluster of 57 days weighs 57.
            "weight": (fan.probabilities * len(self._history)).round(10),
        }
