"""Several files as one: those with the same columns follow each other, and the others are joined on dates."""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np

from sceneval.arrays import Ints
from sceneval.distributions.calendar import Dates
from sceneval.distributions.series import Series, read_series
from sceneval.distributions.timetable import DAY, HOUR, monday_of, seconds, step_text, time_text, usual_step
from sceneval.errors import (
    DataError,
    NoRowsInSpanError,
    NoSuchColumnsError,
    ScenevalWarning,
    listing,
    suggestion,
)

_MONTH = 365.25 / 12 * DAY
# In months: calendar months, and their last business days, are this near to a whole number of mean ones.
NEAR_A_MONTH = 0.17

# A file, and the keywords with which it is read.
Reading = tuple[str, dict[str, Any]]
_Table = TypeVar("_Table")


def read_joined(files: Sequence[Reading], columns: Sequence[str] | None, are_levels: bool) -> Series:
    """`columns` are chosen among those of all files. A file that lies outside `start` and `end` is left out."""
    outside: list[tuple[DataError, Series]] = []

    def read(file: str, **reading: Any) -> Series | None:
        try:
            return read_series(file, are_levels, **reading)
        except NoRowsInSpanError as error:
            whole = {**reading, "start": None, "end": None, "missing": "keep"}
            outside.append((error, read_series(file, False, **whole)))
            return None

    parts = [part for part in read_each(files, columns, read) if part]
    known = {name.casefold() for part in parts for name in part.names}
    for reason, part in outside:
        # Without it, its variables would be lost unseen.
        if not {name.casefold() for name in part.names} <= known:
            raise reason
    series = joined(parts)
    names = chosen_from(series.names, columns, [name for part in parts for name in part.headers], series.source)
    places = [series.names.index(name) for name in names.values()]
    return replace(series, names=tuple(names), values=series.values[:, places])


def read_each(
    files: Sequence[Reading], columns: Sequence[str] | None, read: Callable[..., _Table]
) -> list[_Table]:
    """A file without `columns` of its own gives those of all files that it has, or is left out."""
    tables, reasons = [], []
    for file, reading in files:
        shared = {"columns": columns, "in_part": True} if columns and not reading.get("columns") else {}
        try:
            tables.append(read(file, **{**reading, **shared}))
        except NoSuchColumnsError as error:
            reasons.append(str(error))
    if not tables:
        raise DataError(f"{'; '.join(reasons)}. Correct `columns`.")
    for reason in reasons:
        warnings.warn(f"{reason}. The file is left out.", ScenevalWarning, 2)
    return tables


def chosen_from(
    names: Sequence[str], columns: Sequence[str] | None, headers: Sequence[str], source: str
) -> dict[str, str]:
    """For each variable to give, its name among `names`. A reshaped file's `headers` stand for all it makes."""
    known = {name.casefold(): name for name in names}
    others = [name for name in columns or () if name.casefold() not in known]
    for name in (name for name in others if name.casefold() not in map(str.casefold, headers)):
        raise DataError(f"none of {source} has a column '{name}'. {suggestion(name, names)}")
    if others or not columns:
        return {name: name for name in names}
    return {name: known[name.casefold()] for name in columns}


def joined(parts: Sequence[Series]) -> Series:
    """Between the first and last shared date, one that some file lacks is a blank row."""
    if len(parts) == 1:
        return parts[0]
    check_times(parts)
    alike: dict[frozenset[str], list[Series]] = {}
    for part in parts:
        alike.setdefault(frozenset(name.casefold() for name in part.names), []).append(part)
    groups = [_in_sequence(group) for group in alike.values()]
    for name, count in Counter(name for names in alike for name in sorted(names)).items():
        if count > 1:
            files = [group.source for names, group in zip(alike, groups, strict=True) if name in names]
            raise DataError(
                f"the column '{name}' is in {' and in '.join(files)}. Rename one, or give each file its own "
                "`columns`. Files that follow each other must have the same columns."
            )
    return groups[0] if len(groups) == 1 else _side_by_side(groups)


def _dates(series: Series) -> Dates:
    return cast(Dates, series.dates)


def _clock(series: Series) -> Dates:
    return cast(Dates, series.clock)


def _step(series: Series) -> tuple[int, int]:
    """(months, 0) or (0, seconds)."""
    step = usual_step(_clock(series))
    months = round(step / _MONTH)
    is_monthly = months and abs(step / _MONTH - months) < NEAR_A_MONTH
    # Four weeks are no month: some months have two of them.
    if is_monthly and np.diff(_clock(series).astype("datetime64[M]")).all():
        return months, 0
    return 0, step


def check_times(parts: Sequence[Series]) -> None:
    for part in parts:
        if part.dates is None:
            raise DataError(
                f"{part.source} has no dates, so it cannot be joined to others. Set its `date_column`."
            )
    steps = {_step(part): part.source for part in reversed(parts) if len(part.values) > 1}
    if len(steps) > 1:
        found = [f"{file} has {f'{n} month(s)' if n else step_text(step)}" for (n, step), file in steps.items()]
        raise DataError(f"the files have different steps: {listing(found[::-1])}. Resample them to one step.")
    zoned = {part.has_offsets: part.source for part in parts}
    if len(zoned) > 1 and any(0 < step < DAY for _, step in steps):
        raise DataError(
            f"the times in {zoned[True]} have offsets from UTC, and those in {zoned[False]} have none, so they "
            "cannot be matched. Write them one way."
        )


def date_keys(parts: Sequence[Series]) -> tuple[list[Ints], str]:
    """What rows are matched by: their month, week, day or time, as a number."""
    months, step = max(map(_step, parts))
    if months:
        unit = {1: "month", 3: "quarter", 12: "year"}.get(months, f"{months} months")
        keys = [_clock(part).astype("datetime64[M]").astype(np.int64) // months for part in parts]
    elif step == 7 * DAY:
        keys, unit = [seconds(monday_of(_clock(part))) for part in parts], "week from Monday"
    elif step >= DAY:
        keys, unit = [seconds(_clock(part)) // DAY for part in parts], "day"
    if (months or step >= DAY) and all(np.diff(key).all() for key in keys):
        return keys, unit
    return list(map(_instants, parts)), "time"


def _instants(series: Series) -> Ints:
    """In microseconds. A repeated hour follows the end of its first pass, which some files give alone."""
    dates, clock = (times(series).astype("datetime64[us]").astype(np.int64) for times in (_dates, _clock))
    if series.has_offsets:
        return dates
    latest = np.maximum.accumulate(clock)
    is_second_pass = np.append(False, clock[1:] <= latest[:-1])
    return latest + is_second_pass * (HOUR - (latest - clock) // 10**6)


def _in_sequence(parts: list[Series]) -> Series:
    if len(parts) == 1:
        return parts[0]
    names, parts = parts[0].names, sorted(parts, key=lambda part: _dates(part)[0])
    orders = ([[known.casefold() for known in part.names].index(n.casefold()) for n in names] for part in parts)
    values = np.concatenate([part.values[:, order] for part, order in zip(parts, orders, strict=True)])
    keys, blank = np.concatenate(date_keys(parts)[0]), np.concatenate([part.blank for part in parts])
    dates, clock = (np.concatenate([times(part) for part in parts]) for times in (_dates, _clock))
    # Files often overlap by a row or a few, which is harmless where they agree.
    order = np.lexsort((blank, keys))
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    for first, second in zip(order[repeats], order[repeats + 1], strict=True):
        if not blank[second] and not np.array_equal(values[first], values[second], equal_nan=True):
            ends = np.cumsum([len(part.values) for part in parts])
            one, other = (parts[number].source for number in np.searchsorted(ends, [first, second], "right"))
            raise DataError(
                f"{one} and {other} both have '{listing(names)}' for {time_text(clock[first])}, with different "
                "values. If these are different series, rename their columns; if not, give each file a `start` "
                "or an `end`."
            )
    source, breaks = listing(part.source for part in parts), np.concatenate([part.breaks for part in parts])
    whole = Series(source, names, values, dates, clock, blank, breaks, None, parts[0].has_offsets)
    return whole.take(np.delete(order, repeats + 1))


def _side_by_side(parts: list[Series]) -> Series:
    (keys, unit), first = date_keys(parts), parts[0]
    source, shared = listing(part.source for part in parts), reduce(np.intersect1d, keys)
    if not len(shared):
        spans = (f"{p.source} runs from {time_text(_clock(p)[0])} to {time_text(_clock(p)[-1])}" for p in parts)
        raise DataError(
            f"the files share no date: {'; '.join(spans)}. Only files with equal columns follow each other."
        )
    union = reduce(np.union1d, keys)
    union = union[(union >= shared[0]) & (union <= shared[-1])]
    # Each file's row for each date of the union, and whether it has one.
    rows = [np.searchsorted(key, union, "right") - 1 for key in keys]
    present = [key[row] == union for key, row in zip(keys, rows, strict=True)]
    taken = [part.take(row) for part, row in zip(parts, rows, strict=True)]
    values = np.hstack(
        [np.where(has[:, None], p.values, np.nan) for p, has in zip(taken, present, strict=True)]
    )
    blank = np.any([part.blank | ~has for part, has in zip(taken, present, strict=True)], axis=0)
    dates, clock = (np.select(present, list(map(times, taken)), times(taken[0])) for times in (_dates, _clock))
    if unit == "time" and first.has_offsets:
        clock = dates + (_clock(taken[0]) - _dates(taken[0]))

    notes = [
        f"{len(key) - len(shared):,} of the {len(key):,} rows of {part.source} are lost"
        for part, key in zip(parts, keys, strict=True)
        if len(key) > len(shared)
    ]
    days = [_clock(part)[np.all(present, axis=0)].astype("datetime64[D]") for part in taken]
    if unit != "time" and any((one != other).any() for one, other in pairwise(days)):
        notes.append(f"their days differ, so rows are matched by their {unit}")
    if unit == "time" and first.has_offsets and len({_clock(part)[0] for part in taken}) > 1:
        notes.append(f"their offsets from UTC differ, and the clock is that of {first.source}")
    if notes:
        message = f"{source} are joined on the {len(shared):,} dates that they share: {'; '.join(notes)}."
        warnings.warn(message, ScenevalWarning, 2)
    names = tuple(name for part in parts for name in part.names)
    breaks = np.any([part.breaks for part in taken], axis=0)
    return Series(source, names, values, dates, clock, blank, breaks, None, first.has_offsets)
