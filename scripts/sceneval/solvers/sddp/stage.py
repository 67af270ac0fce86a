"""One stage's program on HiGHS. Of its many cuts, HiGHS holds only the few that have been binding lately."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.solvers.backends.highs import DEFAULT, FEW_PIVOTS, Highs
from sceneval.solvers.problem import FAILED, INFEASIBLE, OPTIMAL, Problem, Settings
from sceneval.solvers.recourse.loop import COST_OF_STATUS
from sceneval.solvers.sddp.cuts import Cuts, highest
from sceneval.solvers.sddp.layout import Layout, Numbers

# With more cuts each solve is slower, and with fewer more are repeated.
HELD_CUTS = 60
# So many solves are checked against all cuts together.
AT_ONCE = 64
# A cut that a solution misses by this share of its height is missed only by rounding.
MISSED_BY = 1e-9
# The stage before kept its rows only to a solver's tolerance, so those that read its state get this much room.
ROOM = 10 * DEFAULT
# A cut's row is divided down to this size. HiGHS's tolerance is absolute, and the last digits of a large cost
# miss it.
LARGEST_LIMIT = 1e5


@dataclass(frozen=True, eq=False)
class Solved:
    """A row for each solve. `values` are +inf where it was infeasible, -inf if unbounded, NaN if it failed.

    They include `future`, the cuts' estimate of the later costs, and `direct`, which no decision here can move.
    """

    values: Floats
    future: Floats
    direct: Floats
    states: Floats
    duals: Floats
    decisions: Floats

    @property
    def costs(self) -> Floats:
        return self.values - self.future


@dataclass(frozen=True, eq=False)
class _Batch:
    numbers: Numbers
    outcomes: Ints
    shifts: Floats
    lower: Floats
    upper: Floats
    values: Floats
    x: Floats
    duals: Floats


class Stage:
    def __init__(self, layout: Layout, problem: Problem, settings: Settings, scale: float) -> None:
        """`problem` is the layout's in any outcome. HiGHS sees the costs times `scale`."""
        self.layout, self.problem, self._scale = layout, problem, scale
        self.cuts = Cuts(len(layout.handed_on))
        self._highs = Highs(settings, DEFAULT, **FEW_PIVOTS)
        self._highs.load(problem, scale)
        self._rows = len(problem.row_lower)
        self._cut_columns = np.append(layout.handed_on, layout.future).astype(np.int32)
        self._highs.api.changeColCost(layout.future, 1.0)
        # The cuts that HiGHS holds, in the order of its rows, and when each was last binding.
        self._held, self._used, self._turn = np.empty(0, np.int64), np.empty(0), 0

    @contextmanager
    def boxed(self, size: float) -> Iterator[None]:
        """With the state that it hands on within this size, where it has no bound of its own."""
        columns = self._cut_columns[:-1]
        lower, upper = self.problem.lower[columns], self.problem.upper[columns]
        self._highs.change_columns(columns, *np.nan_to_num([lower, upper], posinf=size, neginf=-size))
        try:
            yield
        finally:
            self._highs.change_columns(columns, lower, upper)

    def within_bounds(self, states: Floats) -> Floats:
        columns = self.layout.handed_on
        return np.clip(states, self.problem.lower[columns], self.problem.upper[columns])

    def add_cuts(self, planes: Floats, states: Floats | None = None) -> None:
        is_first = not len(self.cuts)
        self.cuts.add(planes, states)
        if is_first:
            self._highs.api.changeColBounds(self.layout.future, -np.inf, np.inf)
            self._hold(np.zeros(1, np.int64))

    def select_cuts(self) -> None:
        self._held = (np.cumsum(self.cuts.select(self._held)) - 1)[self._held]

    def solve(self, states: Floats, numbers: Numbers, outcomes: Ints, slack: float = 0.0) -> Solved:
        """For each state, in the outcome that stands beside it. A solution may lie `slack` below a cut."""
        layout, count = self.layout, len(states)
        shifts = layout.shifts(numbers.links[outcomes], states)
        lower, upper = numbers.lower[outcomes] - shifts, numbers.upper[outcomes] - shifts
        x, duals = np.zeros((count, layout.future + 1)), np.zeros((count, len(layout.moving)))
        batch = _Batch(numbers, outcomes, shifts, lower, upper, np.empty(count), x, duals)
        # Programs with like limits need the same cuts, and few pivots from one to the next.
        limits = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0))
        order = np.argsort(limits.sum(axis=1), kind="stable")
        for start in range(0, count, AT_ONCE):
            waiting, self._turn = order[start : start + AT_ONCE], self._turn + 1
            while len(waiting):
                self._solve_each(batch, waiting)
                waiting = self._with_missed_cuts(batch, waiting, slack)
            self._release()
        x = np.clip(x[:, :-1], self.problem.lower[:-1], self.problem.upper[:-1]) + 0.0
        direct = np.einsum("ij,ij->i", numbers.direct[outcomes, :-1], states) + numbers.direct[outcomes, -1]
        future = batch.x[:, -1] / self._scale
        return Solved(batch.values + direct, future, direct, x[:, layout.handed_on], duals, x[:, : layout.own])

    def _solve_each(self, batch: _Batch, which: Ints) -> None:
        highs, api, layout, numbers = self._highs, self._highs.api, self.layout, batch.numbers
        row_duals = np.zeros((len(which), self._rows + len(self._held)))
        for position, (solve, outcome) in enumerate(zip(which.tolist(), batch.outcomes[which], strict=True)):
            highs.change_rows(layout.moving, batch.lower[solve], batch.upper[solve])
            if len(layout.priced):
                api.changeColsCost(len(layout.priced), layout.priced, self._scale * numbers.costs[outcome])
            if layout.cells:
                for cell, value in zip(layout.cells, numbers.entries[outcome].tolist(), strict=True):
                    api.changeCoeff(*cell, value)
            if (status := highs.run()) == INFEASIBLE:
                room = ROOM * (1 + np.abs(batch.shifts[solve]))
                highs.change_rows(layout.moving, batch.lower[solve] - room, batch.upper[solve] + room)
                status = highs.run()
            if status == FAILED:
                # The scaling that HiGHS chose for the first cuts may not suit these.
                api.passModel(api.getLp())
                status = highs.run()
            if status == OPTIMAL:
                solution = api.getSolution()
                batch.values[solve], batch.x[solve] = api.getObjectiveValue() / self._scale, solution.col_value
                row_duals[position] = solution.row_dual
            else:
                batch.values[solve] = COST_OF_STATUS.get(status, np.nan)
        batch.duals[which] = row_duals[:, layout.moving] / self._scale
        self._used[row_duals[:, self._rows :].any(axis=0)] = self._turn

    def _with_missed_cuts(self, batch: _Batch, solved: Ints, slack: float) -> Ints:
        """Those that a cut which HiGHS did not hold could change. It now does."""
        is_held = np.zeros(len(self.cuts), bool)
        is_held[self._held] = True
        if is_held.all():
            return solved[:0]
        x, values = batch.x[solved], batch.values[solved]
        best, heights = highest(self.cuts.planes, x[:, self.layout.handed_on])
        is_missed = heights - x[:, -1] / self._scale > slack + MISSED_BY * np.abs(heights)
        is_missed &= np.isfinite(values) & ~is_held[best]
        if (is_unbounded := values == -np.inf).any():
            self._hold(np.flatnonzero(~is_held))
        elif is_missed.any():
            self._hold(np.unique(best[is_missed]))
        return solved[is_missed | is_unbounded]

    def _hold(self, cuts: Ints) -> None:
        planes, count = self._scale * self.cuts.planes[cuts], len(cuts)
        units = np.maximum(np.abs(planes[:, -1]) / LARGEST_LIMIT, 1)
        entries = (np.column_stack([-planes[:, :-1], np.ones(count)]) / units[:, None]).ravel()
        starts = len(self._cut_columns) * np.arange(count, dtype=np.int32)
        limits = planes[:, -1] / units, np.full(count, np.inf)
        self._highs.api.addRows(
            count, *limits, len(entries), starts, np.tile(self._cut_columns, count), entries
        )
        self._held, self._used = np.append(self._held, cuts), np.append(self._used, np.full(count, self._turn))

    def _release(self) -> None:
        """The cuts that have been idle longest."""
        if (spare := len(self._held) - HELD_CUTS) > HELD_CUTS // 2:
            idle = np.flatnonzero(self._used < self._turn)
            idle = np.sort(idle[np.argsort(self._used[idle], kind="stable")[:spare]])
            self._highs.api.deleteRows(len(idle), (self._rows + idle).astype(np.int32))
            self._held, self._used = np.delete(self._held, idle), np.delete(self._used, idle)
