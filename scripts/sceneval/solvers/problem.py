"""A deterministic program in matrix form, how it may be solved, and what came of solving it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sceneval.arrays import Bools, Floats, Ints
from sceneval.clock import time_left, working_time

OPTIMAL = "optimal"
INFEASIBLE = "infeasible"
UNBOUNDED = "unbounded"
TIME_LIMIT = "time_limit"
FAILED = "solver_error"

# With decisions fixed, a limit counts as met if missed by less than this, plus this share of what they add.
FEASIBILITY = 1e-7
# The share of a number that a few floating-point operations may lose.
LAST_DIGITS = 1e-15
# An integer variable's bound that is this near a whole number was meant to be that number.
NEARLY_WHOLE = 1e-6
# A solver's value this near a whole number is one, but for rounding.
WHOLE = 1e-9
# Scaling leaves the least cost at most this factor below 1, and so well above solvers' tolerances.
MOST_BELOW_TYPICAL = 1e3
# Nor may the unit of cost be below this share of the largest, whose rounding would then swamp the others.
LEAST_SHARE_OF_LARGEST = 1e-7
# A solve that runs out of time takes this share more to prove a bound, without which its work would be lost.
OVERTIME = 0.05


class OutOfTime(Exception):
    """The deadline passed in the middle of a solve, which catches this and gives what it has."""


@dataclass(frozen=True)
class Settings:
    """The config's `solver` section, and the `working_time` by which a solve under way must end."""

    name: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    time_limit: float = 600.0
    mip_gap: float = 1e-6
    threads: int = 1
    engine: str = "auto"
    evaluation: str = "auto"
    sddp_gap: float = 0.002
    sddp_rounds: int = 60
    deadline: float = np.inf

    def started(self) -> "Settings":
        """For the steps of one solve, which share its time from now on."""
        return replace(self, deadline=min(self.deadline, working_time() + self.time_limit))

    def overtime(self) -> "Settings":
        return replace(self, time_limit=OVERTIME * self.time_limit, deadline=np.inf).started()

    def time_left(self) -> float:
        return time_left(max(min(self.time_limit, self.deadline - working_time()), 0.0))

    def check_time(self) -> None:
        if working_time() >= self.deadline:
            raise OutOfTime

    def built_in(self) -> "Settings":
        """For our own engines, to which the options of a named solver mean nothing."""
        return replace(self, name=None, options={}) if self.name else self


@dataclass(frozen=True, eq=False)
class Products:
    """The quadratic part of an objective: the sum of value * x[first] * x[second]."""

    first: Ints
    second: Ints
    value: Floats

    @classmethod
    def none(cls) -> "Products":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    def __len__(self) -> int:
        return len(self.value)


@dataclass(eq=False)
class Problem:
    """Minimise offset + cost·x + products over row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

    A is stored by rows: row i has `value[start[i]:start[i + 1]]` in the columns `index[...]`.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    start: Ints
    index: Ints
    value: Floats
    integer: Bools
    products: Products = field(default_factory=Products.none)
    offset: float = 0.0

    def objective(self, x: Floats) -> float:
        products = self.products
        return float(self.offset + self.cost @ x + products.value @ (x[products.first] * x[products.second]))

    def cost_scale(self) -> float:
        return cost_scale(np.concatenate([self.cost, self.products.value]))

    def relaxed(self) -> "Problem":
        """Without the squares and the integers."""
        return replace(self, products=Products.none(), integer=np.zeros_like(self.integer))

    def _row_sums(self, terms: Floats) -> Floats:
        rows = np.repeat(np.arange(len(self.row_lower)), np.diff(self.start))
        return np.bincount(rows, terms, len(self.row_lower)).astype(float)

    def lenient(self, integer: Bools) -> "Problem":
        """With room in each row for the rounding of the fixed variables, which came from another solve.

        `integer` marks the model's integer variables, fixed or not.
        """
        fixed = np.where(self.lower == self.upper, np.abs(self.lower), 0) * rounding_of(integer)
        room = self._row_sums(np.abs(self.value) * fixed[self.index])
        return replace(self, row_lower=self.row_lower - room, row_upper=self.row_upper + room)

    def holds_at(self, x: Floats, tolerance: float = FEASIBILITY) -> bool:
        """Whether a tidied `x` meets the rows."""
        terms = self.value * x[self.index]
        room = tolerance + self._row_sums(np.abs(terms) * rounding_of(self.integer, tolerance)[self.index])
        sums = self._row_sums(terms)
        return bool(((sums >= self.row_lower - room) & (sums <= self.row_upper + room)).all())

    def tidy(self, x: Floats) -> Floats:
        """Round integers and clip to the bounds, removing what solver tolerances leave."""
        lower, upper = whole_bounds(self.integer, self.lower, self.upper, NEARLY_WHOLE)
        return np.clip(np.where(self.integer, np.round(x), x), lower, upper) + 0.0


@dataclass(eq=False)
class Outcome:
    """`bound` is proven: no solution costs less. `duals` are the objective's slopes in the row limits."""

    status: str
    x: Floats | None = None
    objective: float = np.nan
    bound: float = -np.inf
    duals: Floats | None = None


@dataclass(eq=False)
class Solution:
    """A stochastic program solved on one tree. `spread` is the standard deviation of scenario costs.

    At the time limit, `root` is the best so far. Its `cost` is NaN if there was no time to try it on every
    scenario, and it may then be infeasible.

    `path_costs` are those costs, where the extensive form was solved. With several periods it always is.
    `prices` are what a unit more of each limit's bound would save, where the engine finds that on its way.
    """

    status: str
    engine: str
    root: Floats | None = None
    cost: float = np.nan
    bound: float = -np.inf
    spread: float = np.nan
    path_costs: Floats | None = None
    prices: Floats | None = None


def whole_bounds(integer: Bools, lower: Floats, upper: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The bounds, with those of integer variables moved inwards to whole numbers."""
    return (
        np.where(integer, np.ceil(lower - tolerance), lower),
        np.where(integer, np.floor(upper + tolerance), upper),
    )


def rounding_of(integer: Bools, tolerance: float = FEASIBILITY) -> Floats:
    """The share by which each variable may be off. An integer is exact, however large its coefficients."""
    return np.where(integer, LAST_DIGITS, tolerance)


def cost_scale(costs: Floats) -> float:
    """The factor that brings typical costs near 1, so that a solver sees one program whatever their unit.

    Solvers' tolerances are absolute, and small probabilities would otherwise put costs below them. Most costs
    may be huge penalties, so the smallest is kept near 1 too, as far as the largest allows.
    """
    sizes = np.abs(costs)
    if not (largest := sizes.max(initial=0)):
        return 1.0
    # Anything smaller is what rounding left of a zero.
    sizes = sizes[sizes > LAST_DIGITS * largest]
    least = sizes.min()
    median = np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]
    typical = max(min(median, MOST_BELOW_TYPICAL * least), LEAST_SHARE_OF_LARGEST * largest)
    # The least becomes a power of two. Whole multiples of it stay evenly spaced, which prunes integer searches.
    return float(2.0 ** -np.round(np.log2(typical / least)) / least)


def weighted_std(values: Floats, probabilities: Floats) -> float:
    if not np.isfinite(values).all():
        return np.nan
    return float(np.sqrt(probabilities @ (values - probabilities @ values) ** 2))


def row_starts(rows: Ints, count: int) -> Ints:
    """`Problem.start` for entries that are sorted by row."""
    return np.searchsorted(rows, np.arange(count + 1))
