"""How long each kind of work takes on this model and machine, at any size."""

from bisect import bisect_left
from dataclasses import dataclass, field
from math import log
from pathlib import Path
from typing import Any

from sceneval.plan.fingerprints import digest
from sceneval.plan.records import read_record, write_record
from sceneval.plan.study import Plan

# The kinds of work, and what their sizes count.
SOLVE = "solve"  # A tree's nodes below the root.
FINISH = "finish"  # The same, with the root fixed. Only with several periods.
PREPARE = "prepare"  # Scenarios, made ready for any number of roots.
EVALUATE = "evaluate"  # Scenarios, for one root.
FORESEE = "foresee"  # Scenarios, each with a root of its own.
BUILD = "build"  # Scenarios, where a user's function builds each.
GENERATE = "generate"  # A tree's nodes. There is one for each method.
REFERENCE = "reference"  # The optimum by SDDP, of size 1.
FOLLOW = "follow"  # Nodes of the benchmark tree, for one of SDDP's policies.
ROLL = "roll"  # The nodes of the trees that are rolled through one node. There is one for each method.

# Noise can make the larger of two probes the quicker. It is taken to have added at least this share.
LEAST_STEP = 0.1


def of_method(kind: str, label: str) -> str:
    return f"{kind} {label}"


@dataclass(frozen=True)
class Curve:
    """Seconds by size. Beyond the last size, they grow by a power from 1 to `steepest`; from a single
    size, by the mean of the two."""

    sizes: list[float]
    seconds: list[float]
    steepest: float = 1.0

    def __call__(self, size: float) -> float:
        sizes, seconds = self.sizes, self.seconds
        if size <= 0:
            return 0.0
        if len(sizes) == 1:
            power = min(self.steepest, (1 + self.steepest) / 2 if size > sizes[0] else 1)
            return float(seconds[0] * (size / sizes[0]) ** power)
        upper = min(max(bisect_left(sizes, size), 1), len(sizes) - 1)
        (small, large), (quick, slow) = sizes[upper - 1 : upper + 1], seconds[upper - 1 : upper + 1]
        power = log(slow / quick) / log(large / small)
        if size < small:
            return quick * (size / small) ** min(max(power, 0), 1)
        if size <= large:
            return quick * (size / small) ** power
        # Only the step grows: the rest may be a cost of starting.
        power, step = min(max(power, 1), self.steepest), max(slow - quick, LEAST_STEP * slow)
        return slow + step * (size**power - large**power) / (large**power - small**power)


@dataclass(frozen=True)
class Rates:
    curves: dict[str, Curve] = field(default_factory=dict)
    # The benchmark as it was probed: its scenarios or paths, and its nodes between the root and the leaves.
    scenarios: float = 0.0
    inner_nodes: float = 0.0
    # Seconds to read the data and make the benchmark; to build and compile the model; to load it in a job.
    reading: float = 0.0
    compiling: float = 0.0
    loading: float = 0.0
    # Of n solutions, about variety * log(1 + n / variety) differ. None where all do.
    variety: float | None = None
    # A history's observations, and its whole years.
    rows: int = 0
    years: int = 0
    # As the model's structure has it: whether there are limits in expectation; whether those or auxiliary
    # variables tie scenarios together; whether scenarios are costly, with a fixed root and with foresight.
    has_limits: bool = False
    is_tied: bool = False
    is_costly: bool = False
    is_foresight_costly: bool = False
    # By label, the `Effort` of the methods that look at the model and whose trees were not timed.
    efforts: dict[str, list[int]] = field(default_factory=dict)
    # The memory of the process that probed.
    megabytes: float = 0.0
    # What was stopped before it ended, in words. Its curve then holds a guess.
    untimed: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        given: dict[str, Any] = self.curves
        self.curves.update({kind: Curve(**curve) for kind, curve in given.items() if isinstance(curve, dict)})

    def seconds(self, kind: str, size: float) -> float:
        return self.curves[kind](size) if kind in self.curves else 0.0

    def covers(self, plan: Plan) -> bool:
        return all(of_method(GENERATE, label) in self.curves for label in plan.study.methods)

    def distinct(self, solutions: float) -> float:
        if self.variety is None or not solutions:
            return solutions
        return max(self.variety * log(1 + solutions / self.variety), 1)


def guessed_rates(plan: Plan) -> Rates:
    """Where the probes failed: those of a small linear program."""
    each = {SOLVE: 2e-3, EVALUATE: 5e-4, FORESEE: 2e-3, REFERENCE: 60.0, FOLLOW: 2e-4}
    each |= {of_method(kind, label): 1e-3 for kind in (GENERATE, ROLL) for label in plan.study.methods}
    curves = {kind: Curve([1.0], [seconds]) for kind, seconds in each.items()}
    return Rates(curves, scenarios=plan.study.default_benchmark_size, rows=1000)


def variety_of(solutions: int, distinct: int) -> float:
    """Ewens's estimate, from half a root more than were seen to repeat: a few solutions seldom show it."""
    low, high, target = 1e-3, 1e6, min(distinct + 0.5, solutions - 0.5)
    while high / low > 1.01:
        middle = (low * high) ** 0.5
        expected = sum(middle / (middle + earlier) for earlier in range(solutions))
        low, high = (middle, high) if expected < target else (low, middle)
    return high


def _record(plan: Plan) -> Path:
    name = digest([plan.scopes[scope].first_digest for scope in ("data", "model")])
    return Path(plan.out, "work", "rates", f"{name}.json")


def recorded_rates(plan: Plan) -> Rates | None:
    return read_record(_record(plan), Rates)


def record_rates(plan: Plan, rates: Rates | None) -> None:
    if rates:
        write_record(_record(plan), rates)
