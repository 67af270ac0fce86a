"""Cutting series into periods, each of which is one scenario."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from sceneval.arrays import Bools, Floats, Ints
from sceneval.distributions.calendar import Calendar, Dates
from sceneval.distributions.series import Series
from sceneval.distributions.timetable import (
    DAY,
    HOUR,
    Timetable,
    seconds,
    step_text,
    steps_by_date,
    time_text,
    usual_step,
)
from sceneval.errors import DataError, ScenevalWarning, listing
from sceneval.readers.tables.daylight_saving import clock_change

# A longer step that lasts a day, and this share of the file, is a change of step and not missing rows.
LASTING_SHARE = 0.01
# The incomplete periods that a warning names.
MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Periods:
    """(periods, variables) `values`. `gaps` marks the periods that do not directly follow the one before."""

    names: tuple[str, ...]
    values: Floats
    gaps: Bools
    calendar: Calendar


@dataclass(frozen=True, eq=False)
class _Layout:
    """Each row's position among the steps of all periods, from the start of the first."""

    positions: Ints
    steps: int
    # The time, as the file would write it, at any position.
    times: Callable[[Ints], Dates] | None = None
    step_seconds: int | None = None
    notes: list[str] = field(default_factory=list)


def cut(series: Series, period: str | int, changes: bool, reopened: Bools) -> Periods:
    """The complete periods, and one warning of all that was mended or dropped.

    With `changes`, of the relative changes from step to step. `reopened` marks rows after a closed market.
    """
    layout = _member_by_member(_layout(series, period), series.breaks, by_calendar=isinstance(period, str))
    unit = f"{period}s" if isinstance(period, str) else "periods"
    if layout.steps > len(series.values):
        raise DataError(f"{series.source} has {len(series.values):,} rows, and a period needs {layout.steps:,}")
    count, notes = layout.positions.max() // layout.steps + 1, list(layout.notes)
    grid = _averaged(series.values, layout.positions, count * layout.steps)
    if len(repeated := np.flatnonzero(np.bincount(layout.positions) > 1)):
        notes.append(f"{len(np.unique(repeated // layout.steps))} repeated hour(s) of daylight saving averaged")
    if skipped := _fill_skipped_hours(grid, series, layout):
        notes.append(f"{skipped} skipped hour(s) of daylight saving interpolated")
    if changes:
        previous = np.vstack([np.full_like(grid[:1], np.nan), grid[:-1]])
        previous[layout.positions[reopened]] = series.values[np.flatnonzero(reopened) - 1]
        previous[layout.positions[series.breaks]] = np.nan
        grid = grid / previous - 1

    values = grid.reshape(count, layout.steps, -1).transpose(0, 2, 1).reshape(count, -1)
    complete, firsts = ~np.isnan(values).any(axis=1), np.arange(count) * layout.steps
    if not complete.all():
        notes.insert(0, _dropped(series, layout, firsts[~complete], changes))
    summary = f"{series.source} gives {complete.sum():,} complete {unit} of {layout.steps:,} steps"
    if complete.sum() < 2:
        raise DataError(f"{'; '.join([summary, *notes])}. A history needs at least 2.")
    if notes:
        warnings.warn(f"{summary}: {'; '.join(notes)}.", ScenevalWarning, 2)
    starts, step = None, None
    if layout.times:
        starts = layout.times(firsts[complete]).astype("datetime64[s]")
        length = np.diff(seconds(layout.times(firsts[complete][0] + np.array([0, layout.steps - 1]))))[0]
        step = (
            layout.step_seconds
            if length and length == (layout.steps - 1) * (layout.step_seconds or 0)
            else None
        )
    names = tuple(f"{name}_{number}" for name in series.names for number in range(layout.steps))
    gaps = np.append(False, np.diff(np.flatnonzero(complete)) > 1)
    gaps |= np.isin(firsts[complete], layout.positions[series.breaks])
    return Periods(names, values[complete], gaps, Calendar(series.names, layout.steps, starts, step))


def _layout(series: Series, period: str | int) -> _Layout:
    clock = series.clock
    if clock is None or len(clock) < 2:
        if isinstance(period, str):
            raise DataError(
                f"{series.source}: `period: {period}` needs dates. Set `date_column`, or give the period as a "
                "number of rows."
            )
        return _Layout(np.arange(len(series.values)), period)
    step = usual_step(clock)
    if step and DAY % step == 0:
        return _by_timetable(series, clock, step, period)
    if isinstance(period, str):
        raise DataError(
            f"{series.source}: `period: {period}` needs a step that divides a day, and the dates are "
            f"{step_text(step)} apart. Resample the file, or give the period as a number of rows."
        )
    if (steps := steps_by_date(clock, np.zeros(len(clock) - 1, bool))) is None:
        raise DataError(
            f"{series.source}: the dates are not evenly spaced, so a missing row would shift later periods. "
            "To take the rows as they stand, set `date_column: none`."
        )
    positions, known = np.concatenate([[0], np.cumsum(steps)]), seconds(clock)

    def times(wanted: Ints) -> Dates:
        return np.interp(wanted, positions, known).astype(np.int64).astype("datetime64[s]")

    return _Layout(positions, period, times, step if (np.diff(known) == steps * step).all() else None)


def _member_by_member(layout: _Layout, breaks: Bools, by_calendar: bool) -> _Layout:
    """After a break a number of rows counts anew, and the time between two members holds no lost periods."""
    if not breaks[1:].any():
        return layout
    members = np.split(layout.positions, np.flatnonzero(breaks[1:]) + 1)
    starts, shifts, stop = list[int](), list[int](), 0
    for positions in members:
        phase = positions.min() % layout.steps if by_calendar else 0
        shift = -(-stop // layout.steps) * layout.steps + phase - positions.min()
        # Weather years that follow each other share the week of their New Year.
        shifts.append(min(shift, shifts[-1]) if shifts and by_calendar else shift)
        starts.append(positions.min() + shifts[-1] - phase)
        stop = positions.max() + shifts[-1] + 1
    moved = np.concatenate([positions + shift for positions, shift in zip(members, shifts, strict=True)])
    if (times := layout.times) is None:
        return replace(layout, positions=moved)

    def moved_times(wanted: Ints) -> Dates:
        return times(wanted - np.take(shifts, np.searchsorted(starts, wanted, "right") - 1))

    return replace(layout, positions=moved, times=moved_times)


def _by_timetable(series: Series, clock: Dates, step: int, period: str | int) -> _Layout:
    first, last = seconds(clock[[0, -1]]) % DAY
    # Whole days from 01:00 to midnight. With offsets, they are more likely UTC's days in local time.
    ends_steps = step < DAY and first == step and last == 0 and not series.has_offsets
    shift = np.timedelta64(step if ends_steps else 0, "s")
    timetable = Timetable.of(clock - shift)
    assert timetable
    _refuse_other_steps(series.source, clock, step, timetable.is_due(clock))
    notes = ["each time is taken as the end of its step"] * bool(ends_steps)
    if timetable.per_day * step < DAY:
        hours = (
            time_text(time)[11:] or "00:00" for time in timetable.times(np.array([0, timetable.per_day - 1]))
        )
        notes.append(f"each day's steps are those from {' to '.join(hours)}")
    if timetable.days_a_week < 7:
        notes.append("the file has no weekends")
    if leap_days := (timetable.leap_days < clock[-1]).sum():
        notes.append(f"the file leaves out its {leap_days} leap day(s)")
    table = timetable.in_whole_weeks() if period == "week" else timetable
    steps = (
        period if isinstance(period, int) else table.per_day * (table.days_a_week if period == "week" else 1)
    )
    positions = table.positions(clock - shift)
    origin = positions.min() if isinstance(period, int) else positions.min() // steps * steps
    return _Layout(positions - origin, steps, lambda wanted: table.times(wanted + origin) + shift, step, notes)


def _refuse_other_steps(source: str, clock: Dates, usual: int, is_due: Bools) -> None:
    """Averaging would be right for power and wrong for energy, so that is left to the user."""
    steps = np.diff(seconds(clock))
    firsts = np.flatnonzero(np.diff(steps, prepend=steps[0] - 1))
    counts, lengths = np.diff(firsts, append=len(steps)), steps[firsts]
    lasts_a_day = (counts > 1) & ((counts + 1) * lengths >= DAY) & (lengths != usual) & (lengths <= DAY)
    if (counts * lengths)[lasts_a_day].sum() > LASTING_SHARE * steps.sum():
        other = lengths[lasts_a_day][0]
        spans = {length: np.flatnonzero(steps == length) for length in (usual, other)}
        found = (
            f"{step_text(length)} from {time_text(clock[rows[0]])} to {time_text(clock[rows[-1] + 1])}"
            for length, rows in sorted(spans.items(), key=lambda item: item[1][0])
        )
        raise DataError(
            f"{source}: the step changes within the file: it is {', and '.join(found)}. Periods need one step. "
            "Resample the file, or choose a part of it with `start` and `end`."
        )
    if not is_due.all():
        raise DataError(
            f"{source}: the times are {step_text(usual)} apart, but {(~is_due).sum():,} lie between those "
            f"steps, first {time_text(clock[np.argmin(is_due)])}. Correct them, or resample the file."
        )


def _averaged(values: Floats, positions: Ints, length: int) -> Floats:
    """(length, series) the mean of the values at each position, NaN where there is none."""
    grid = np.empty((length, values.shape[1]))
    for number, column in enumerate(values.T):
        known = ~np.isnan(column)
        counts = np.bincount(positions[known], minlength=length)
        grid[:, number] = np.bincount(positions[known], column[known], length) / np.where(
            counts, counts, np.nan
        )
    return grid


def _fill_skipped_hours(grid: Floats, series: Series, layout: _Layout) -> int:
    """Interpolates, in place, each hole of one hour at which clocks went forward. Returns their number."""
    step = layout.step_seconds
    if not step or HOUR % step or layout.times is None or series.clock is None or series.dates is None:
        return 0
    edges = np.flatnonzero(np.diff(np.isnan(grid).any(axis=1), prepend=False, append=False))
    firsts, stops, length = edges[::2], edges[1::2], HOUR // step
    holes = firsts[(stops - firsts == length) & (firsts > 0) & (stops < len(grid))]
    if series.has_offsets:
        forward = np.flatnonzero(np.diff(series.clock - series.dates) > np.timedelta64(0))
        holes = holes[np.isin(holes, layout.positions[forward] + 1)]
    else:
        # A time may also name the end of its step.
        times = layout.times(holes).astype("datetime64[us]").astype(np.int64).tolist()
        holes = holes[np.array([bool(clock_change(time) or clock_change(time - 1)) for time in times], bool)]
    for first in holes:
        line = np.linspace(grid[first - 1], grid[first + length], length + 2)[1:-1]
        np.copyto(grid[first : first + length], line, where=np.isnan(grid[first : first + length]))
    return len(holes)


def _dropped(series: Series, layout: _Layout, firsts: Ints, changes: bool) -> str:
    numbers = firsts // layout.steps
    lacking = np.isin(numbers, layout.positions[series.incomplete] // layout.steps)
    rows = np.bincount(np.unique(layout.positions) // layout.steps)[numbers]
    causes = {
        "with missing values": lacking,
        "with no rows": rows == 0,
        f"that lack rows{' or the level before them' * changes}": ~lacking & (rows > 0),
    }
    counts = ", ".join(f"{marked.sum():,} {cause}" for cause, marked in causes.items() if marked.any())
    named = map(time_text, layout.times(firsts)) if layout.times else (f"number {n + 1}" for n in numbers)
    return f"dropped {len(firsts):,} ({counts}), namely {listing(named, MOST_NAMED)}"
