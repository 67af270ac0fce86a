"""Recourse with a fixed matrix and fixed costs: an optimal basis serves every scenario it is feasible for.

Variables and rows are treated alike here, as z = (y, Wy) between limits. `limits` stacks z's lower limits,
its upper limits, and a zero for free variables outside the basis.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.solvers.problem import LAST_DIGITS, Settings
from sceneval.solvers.recourse.batch import Answers, Batch, Shape, Varying
from sceneval.solvers.recourse.loop import HotStart

# A basis serves a scenario that misses its limits by this share: less than HiGHS itself would let pass.
TOLERANCE = 1e-10
# A reduced cost below this share of its terms is what inverting the basis left of a zero.
REDUCED_COST_NOISE = 1e-11
# Up to this many rows, inverting a basis costs about as much as a solve. A larger one must first recur.
FEW_ROWS = 40
# A basis is inverted as a dense matrix, which beyond this many entries costs more than it saves.
MOST_CELLS = 4_000_000
# Each kept basis is a dense matrix too, so their entries together are limited for memory.
MOST_CELLS_KEPT = 5 * MOST_CELLS
# Every batch tries the kept bases in turn, so more of them would cost more than solving.
MOST_BASES = 1000
# Bunching is given up when this many solves in a row have served fewer other scenarios than that.
PATIENCE = 60
# But only while about this share of the batch is left: the last, rare scenarios always serve few others.
SHARE_LEFT = 0.5
# Bases are tried in order of their hits. Older hits are divided by this, so that the order follows the root.
FADING = 2
# A new basis is first tried on this many scenarios: trying each on a long batch costs more than it saves.
PROBE = 256
# Up to this many scenarios, trying them all is cheap enough.
SHORT_BATCH = 20 * PROBE


class Limits:
    """A batch's limits: `base` where they are the same in all scenarios, and `values` at `where`."""

    def __init__(self, batch: Batch) -> None:
        vectors = (batch.lower, batch.row_lower, batch.upper, batch.row_upper)
        starts = np.cumsum([0, *(len(vector.base) for vector in vectors)])
        self.where = np.concatenate(
            [vector.where + start for vector, start in zip(vectors, starts, strict=False)]
        )
        self.values = np.vstack([vector.values for vector in vectors])
        self.base = np.concatenate([*(vector.base for vector in vectors), [0]])
        self.base[self.where] = 0
        self.pattern = self.where.tobytes()
        # Tolerances follow the least sizes, so that one scenario's "unlimited" does not loosen the others'.
        self.sizes = np.abs(self.values).min(axis=1)

    def of(self, scenario: int) -> Floats:
        limits = self.base.copy()
        limits[self.where] = self.values[:, scenario]
        return limits


@dataclass(frozen=True, eq=False)
class _Slopes:
    """How a basis responds to the limits that vary."""

    point: Floats
    cost: Floats
    slack: Floats
    moving: np.ndarray


class Basis:
    def __init__(self, basic: Ints, resting: Ints, response: Floats, reduced: Floats) -> None:
        """The others rest at `limits[resting]`; the basic ones are `response` times those."""
        self.size = len(basic) + len(resting)
        self._basic, self._resting, self._response, self._reduced = basic, resting, response, reduced
        self._others = np.setdiff1d(np.arange(self.size), basic)
        self._basic_limits = np.concatenate([basic, basic + self.size])
        self._signs = np.repeat([1.0, -1.0], len(basic))
        multipliers = np.zeros(self.size)
        multipliers[self._others] = reduced
        self.duals = multipliers[len(resting) :, None]
        self._slopes: dict[bytes, _Slopes] = {}

    def _slopes_for(self, limits: Limits) -> _Slopes:
        if limits.pattern not in self._slopes:
            rests = (self._resting[:, None] == limits.where).astype(float)
            point = np.zeros((self.size, len(limits.where)))
            point[self._others], point[self._basic] = rests, self._response @ rests
            slack = self._signs[:, None] * (
                np.tile(point[self._basic], (2, 1)) - (self._basic_limits[:, None] == limits.where)
            )
            self._slopes[limits.pattern] = _Slopes(point, self._reduced @ rests, slack, slack.any(axis=1))
        return self._slopes[limits.pattern]

    def fits(self, limits: Limits, values: Floats) -> np.ndarray:
        """For which columns of the varying `values` the basis is feasible."""
        slopes, basic = self._slopes_for(limits), self._response @ limits.base[self._resting]
        basic = np.concatenate([basic, basic])
        room = self._signs * (basic - limits.base[self._basic_limits])
        room += TOLERANCE * (1 + np.abs(basic) + np.abs(slopes.slack) @ limits.sizes)
        if not (room[~slopes.moving] >= 0).all():
            return np.zeros(values.shape[1], bool)
        binding = slopes.moving & (room < np.inf)
        return (slopes.slack[binding] @ values >= -room[binding, None]).all(axis=0)

    def answer(self, limits: Limits, values: Floats, scenarios: Ints, answers: Answers) -> None:
        slopes, resting = self._slopes_for(limits), limits.base[self._resting]
        answers.costs[scenarios] = slopes.cost @ values + self._reduced @ resting
        if answers.duals is not None:
            answers.duals[:, scenarios] = self.duals
        if answers.decisions is not None:
            point = np.zeros(self.size)
            point[self._others], point[self._basic] = resting, self._response @ resting
            answers.decisions[:, scenarios] = (point[:, None] + slopes.point @ values)[: len(resting)]


def _cross(lower: Varying, upper: Varying) -> np.ndarray | np.bool:
    """For each scenario, or for all at once: whether some lower limit is above its upper one."""
    sides = np.zeros((2, len(lower.base)), bool)
    sides[0, lower.where] = sides[1, upper.where] = True
    has_both = (sides | np.isfinite([lower.base, upper.base])).all(axis=0)
    entries = np.flatnonzero(has_both & sides.any(axis=0))
    return (lower.take(entries) > upper.take(entries)).any(axis=0)


def is_small_enough(shape: Shape) -> bool:
    return shape.row_count * (shape.row_count + shape.column_count) <= MOST_CELLS


class Bunching:
    """Scenarios that no known basis serves go to HiGHS, whose bases join the known ones."""

    def __init__(self, settings: Settings, persistent: bool = False) -> None:
        self._loop, self._persistent = HotStart(settings), persistent
        self._hits: dict[Basis, int] = {}
        self._given_up = False
        self._kept: tuple[dict[Basis, int], bool] = ({}, False)

    @property
    def name(self) -> str:
        return f"{self._loop.name}, as bases do not repeat" if self._given_up else "bunching"

    def keep(self) -> None:
        self._kept = dict(self._hits), self._given_up

    def rewind(self) -> None:
        self._hits, self._given_up = dict(self._kept[0]), self._kept[1]

    def solve(self, batch: Batch, duals: bool, decisions: bool) -> Answers:
        answers = Answers.blank(batch, duals, decisions)
        if len(left := self._bunch(batch, answers)):
            self._loop.solve_into(answers, batch, left)
        return answers

    def learn(self, batch: Batch) -> None:
        """Gather the batch's bases, or find that they do not repeat, and solve no further."""
        self._bunch(batch, Answers.blank(batch, False, False))

    def _bunch(self, batch: Batch, answers: Answers) -> Ints:
        """Answer scenarios for as long as bunching pays, and return the others."""
        assert not len(batch.cost.where) and not len(batch.entries.where)
        left = np.arange(batch.count)
        if self._given_up or not np.isfinite((limits := Limits(batch)).values).all():
            return left
        # A basis checks only its own variables' limits, and would miss that another's have crossed.
        crossed = _cross(batch.lower, batch.upper) | _cross(batch.row_lower, batch.row_upper)
        if not np.any(crossed):
            return self._serve_all(batch, limits, left, limits.values, answers)
        crossed = np.broadcast_to(crossed, batch.count)
        rest = self._serve_all(batch, limits, left[~crossed], limits.values[:, ~crossed], answers)
        return np.concatenate([rest, left[crossed]])

    def _serve_all(self, batch: Batch, limits: Limits, left: Ints, values: Floats, answers: Answers) -> Ints:
        for basis in sorted(self._hits, key=self._hits.__getitem__, reverse=True):
            left, values = self._serve(basis, limits, left, values, answers)
            if not len(left):
                return left
        return self._find_bases(batch, limits, left, values, answers)

    def _serve(
        self, basis: Basis, limits: Limits, left: Ints, values: Floats, answers: Answers
    ) -> tuple[Ints, Floats]:
        fits = basis.fits(limits, values)
        count = int(np.count_nonzero(fits))
        self._hits[basis] = self._hits.get(basis, 0) // FADING + count
        if not count:
            return left, values
        basis.answer(limits, values.compress(fits, axis=1), left.compress(fits), answers)
        return left.compress(~fits), values.compress(~fits, axis=1)

    def _find_bases(self, batch: Batch, limits: Limits, left: Ints, values: Floats, answers: Answers) -> Ints:
        solve_one, sightings = self._loop.load(batch, answers), Counter[bytes]()
        solves = served = 0
        while len(left) and not self._given_up:
            scenario, left, values = int(left[0]), left[1:], values[:, 1:]
            if not solve_one(scenario):
                continue
            basic = self._loop.basic_variables(batch.shape.column_count)
            sightings[basic.tobytes()] += 1
            is_worth_it = batch.shape.row_count <= FEW_ROWS or sightings[basic.tobytes()] > 1
            if (
                is_worth_it
                and len(self._hits) < self._most_bases(batch)
                and (basis := self._basis(batch, basic, limits.of(scenario)))
            ):
                before = len(left)
                if before <= SHORT_BATCH or basis.fits(limits, values[:, :PROBE]).any():
                    left, values = self._serve(basis, limits, left, values, answers)
                served += before - len(left)
            if (solves := solves + 1) == PATIENCE:
                self._given_up = (
                    served < PATIENCE
                    and len(left) > SHARE_LEFT * batch.count - PATIENCE
                    and not self._persistent
                )
                solves = served = 0
        return left

    @staticmethod
    def _most_bases(batch: Batch) -> int:
        return min(MOST_BASES, MOST_CELLS_KEPT // max(batch.shape.row_count * batch.shape.column_count, 1))

    def _basis(self, batch: Batch, basic: Ints, limits: Floats) -> Basis | None:
        """HiGHS's current basis; None if it cannot be trusted for other scenarios."""
        shape, size = batch.shape, (len(limits) - 1) // 2
        matrix = np.hstack([np.zeros((shape.row_count, shape.column_count)), -np.eye(shape.row_count)])
        matrix[shape.entry_row, shape.entry_column] = batch.entries.base
        cost, others = (
            np.concatenate([batch.cost.base, np.zeros(shape.row_count)]),
            np.setdiff1d(np.arange(size), basic),
        )
        try:
            response = -np.linalg.solve(matrix[:, basic], matrix[:, others]).astype(float)
        except np.linalg.LinAlgError:
            return None
        reduced = cost[others] + cost[basic] @ response
        noise = (
            REDUCED_COST_NOISE * (np.abs(cost[others]) + np.abs(cost[basic]) @ np.abs(response))
            + LAST_DIGITS * np.abs(cost[basic]).max()
        )
        lower, upper, point = limits[others], limits[others + size], self._loop.point()[others]
        # Where two limits coincide in this scenario, only the reduced cost says which one holds in the others.
        at_upper = np.where(np.abs(reduced) > noise, reduced < 0, np.abs(upper - point) < np.abs(point - lower))
        resting = np.where(
            np.isinf(lower) & np.isinf(upper) & (np.abs(reduced) <= noise), 2 * size, others + size * at_upper
        )
        if np.isinf(limits[resting]).any() or not np.isfinite(response).all():
            return None
        return Basis(basic, resting, response, reduced)
