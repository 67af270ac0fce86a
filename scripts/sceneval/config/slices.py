"""The parts of a checked config that jobs are given. Each holds only what changes its jobs' results."""

import time
from dataclasses import dataclass
from math import inf

from sceneval.config.data import BenchmarkMethod, Data
from sceneval.config.methods import AnyMethod
from sceneval.config.models import ModelSource, Smps, Solver
from sceneval.config.tests import Horizon


class DataSlice(Data):
    """The `data` section; or in its place, the model that brings its own truth."""

    one_of = (*Data.one_of, "smps", "model")

    smps: Smps | None = None
    model: ModelSource | None = None
    periods: int = 1
    seed: int = 0


@dataclass(frozen=True)
class BenchmarkSlice:
    """How the benchmark of one period is made."""

    method: BenchmarkMethod | None
    # None unless it is drawn.
    size: int | None = None
    variance_share: float = 1.0
    seed: int = 0


@dataclass(frozen=True)
class BenchmarkTreeSlice:
    periods: int
    # None unless it is drawn.
    branching: list[int] | None = None
    seed: int = 0
    is_historical: bool = False


@dataclass(frozen=True)
class ModelSlice:
    source: ModelSource
    solver: Solver
    periods: int
    # Only a black box draws random numbers.
    seed: int = 0
    # The periods of the look-aheads for which the model is built too.
    depths: tuple[int, ...] = ()


@dataclass(frozen=True)
class MethodSlice:
    label: str
    seed: int
    section: AnyMethod
    # Its trees are not written out.
    is_stagewise: bool = False


@dataclass(frozen=True)
class BaselineSlice:
    horizon: Horizon | None
    # The truth is a list of outcomes.
    is_finite: bool
    is_evaluated: bool


@dataclass(frozen=True)
class ReferenceSlice:
    """The optimum by SDDP."""

    seed: int
    # For each period whose outcomes cannot all be taken.
    sample_size: int
    # The trees are solved by SDDP too.
    is_stagewise: bool


@dataclass(frozen=True)
class TimeShare:
    """One job's part of its test's time limit. No stamp holds it, so more jobs do not rerun finished ones."""

    test: str
    # In seconds, if there is one.
    limit: float | None
    share: float
    # The file that exists if the job was cut short.
    marker: str
    # Under a budget, the time of the monotonic clock by which all tests end.
    ends: float | None = None
    budget: float | None = None

    @property
    def budget_terms(self) -> str:
        return f"{self.limit} within {self.budget}"

    @property
    def terms(self) -> str:
        """For the marker. What the budget's end cuts short runs again under another budget, or under none."""
        return self.budget_terms if self.limit and self.seconds < self.limit * self.share else str(self.limit)

    @property
    def seconds(self) -> float:
        seconds = self.limit * self.share if self.limit else inf
        return min(seconds, self.ends - time.monotonic()) if self.ends and self.limit else seconds


@dataclass(frozen=True)
class HistoryTrial:
    """How a solution is tried on rows of a history: with several periods, on `paths` drawn from them."""

    seed: int
    horizon: Horizon | None
    paths: int


@dataclass(frozen=True)
class HoldoutSlice(HistoryTrial):
    folds: int
    trees: int


@dataclass(frozen=True)
class ResamplesSlice(HistoryTrial):
    resamples: int
    most_rows: int
    # With several periods: the stages of a resample's tree, with 1 for those that do not branch.
    branching: tuple[int, ...] = ()
    is_stagewise: bool = False
