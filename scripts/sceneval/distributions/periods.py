"""Cutting series into periods, each of which is one scenario."""

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.calendar import Calendar, Dates

_DAYS = {"day": 1, "week": 7}


def cut(
    series: tuple[str, ...], values: Floats, dates: Dates | None, period: str | int
) -> tuple[tuple[str, ...], Floats, Calendar]:
    """The variables' names, (periods, variables) values, and the periods' calendar."""
    step = None if dates is None else int(np.median(np.diff(dates)) / np.timedelta64(1, "s"))
    steps = period if isinstance(period, int) else _DAYS[period] * 86_400 // (step or 1)
    count = len(values) // steps
    by_period = values[: count * steps].reshape(count, steps, -1).transpose(0, 2, 1).reshape(count, -1)
    starts = None if dates is None else dates[: count * steps : steps].astype("datetime64[s]")
    names = tuple(f"{name}_{number}" for name in series for number in range(steps))
    return names, by_period, Calendar(series, steps, starts, step)
