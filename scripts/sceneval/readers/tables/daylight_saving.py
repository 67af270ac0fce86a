"""The hour that comes twice, or not at all, in times that have no offset from UTC."""

from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from sceneval.arrays import Bools, Ints
from sceneval.readers.tables.spellings import DAY, HOUR, SECOND

# The hours in which clocks are changed.
_NIGHT = (0, 1, 2, 3, 23)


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


def skipped(local: Ints, is_blank: Bools) -> Bools:
    """Of rows in order of time, the blank ones that stand for an hour which the clocks jumped over."""
    result = np.zeros(len(local), bool)
    edges = np.flatnonzero(np.diff(is_blank, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2).tolist():
        is_an_hour = first > 0 and stop < len(local) and local[stop] - local[first] == HOUR
        if is_an_hour and local[first] % HOUR == 0 and _zones_changing(local[first], goes_back=False):
            result[first:stop] = True
    return result


def change_of_day(day: int, goes_back: bool) -> int | None:
    """The start of the hour that most zones repeat, or skip, on this day; None if no zone does."""
    counts = {hour * HOUR: _zones_changing(day + hour * HOUR, goes_back) for hour in _NIGHT}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def clock_change(local: int) -> int:
    """-1 if the clocks show this time twice somewhere in the world, 1 if they skip it somewhere, or else 0."""
    return -1 if _zones_changing(local, goes_back=True) else int(_zones_changing(local, goes_back=False) > 0)


def _zones_changing(local: int, goes_back: bool) -> int:
    """How many time zones show this time twice, or skip it."""
    moment = datetime(1970, 1, 1) + timedelta(microseconds=int(local))
    if moment.hour not in _NIGHT:
        return 0
    first, second = moment.replace(fold=0), moment.replace(fold=1)
    change = timedelta(hours=1 if goes_back else -1)
    return sum(zone.utcoffset(first) == (zone.utcoffset(second) or timedelta()) + change for zone in _zones())


@cache
def _zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in available_timezones()]
