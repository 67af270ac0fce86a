"""The hour that comes twice, or not at all, in times that have no offset from UTC."""

from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from sceneval.arrays import Ints
from sceneval.readers.tables.spellings import DAY, HOUR, SECOND


def unfolded(local: Ints) -> Ints:
    """The times, with both passes of a repeated hour squeezed into that hour, so that they sort as they passed.

    `local` is in the file's order. Duplicates that no change of the clocks explains are left as they are.
    """
    if len(local) > 1 and np.median(np.diff(local)) < 0:
        return _unfolded(local[::-1])[::-1]
    return _unfolded(local)


def _unfolded(local: Ints) -> Ints:
    distinct, counts = np.unique(local, return_counts=True)
    repeated, times = distinct[counts > 1], local.copy()
    if not len(repeated) or not (local % DAY).any():
        return times
    for night in np.split(repeated, np.flatnonzero(np.diff(repeated) >= HOUR) + 1):
        rows = np.flatnonzero((local >= night[0]) & (local <= night[-1]))
        # A time may also name the end of its step.
        goes_back = clock_change(night[0]) < 0 or clock_change(night[0] - SECOND) < 0
        if night[-1] - night[0] >= HOUR or not goes_back:
            break
        if len(turns := np.flatnonzero(np.diff(local[rows]) <= 0)) == 1:
            is_second = np.arange(len(rows)) > turns[0]
        else:
            is_second = ~np.isin(np.arange(len(rows)), np.unique(local[rows], return_index=True)[1])
        following = distinct[distinct > night[-1]][:1]
        length = following.min(initial=night[0] + HOUR) - night[0]
        times[rows] = night[0] + (local[rows] - night[0] + is_second * length) // 2
    return times


def clock_change(local: int) -> int:
    """-1 if the clocks show this time twice somewhere in the world, 1 if they skip it somewhere, or else 0."""
    moment = datetime(1970, 1, 1) + timedelta(microseconds=int(local))
    changes = {
        moment.replace(tzinfo=zone, fold=0).timestamp() - moment.replace(tzinfo=zone, fold=1).timestamp()
        for zone in _zones()
    }
    return -1 if min(changes, default=0) < 0 else int(any(changes))


@cache
def _zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in available_timezones()]
