"""One method's answer to one question: the smallest tested size that can be trusted, or why there is none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sceneval.branching import branching_of
from sceneval.verdict.criteria import VIOLATION, Cell, Criterion
from sceneval.verdict.facts import Facts
from sceneval.verdict.reservations import FEW_TREES, TOO_GOOD
from sceneval.verdict.stakes import LARGE_DOUBT
from sceneval.verdict.trend import IMPROVING, LEVELLED_OFF, UNCLEAR, Trend, rounded_up, trend_of

PASSES, FAILURES, BORDERLINE, LOOSE_INTERVAL = "passes", "failures", "borderline", "loose_interval"
ONE_SIZE, TOO_FEW_TREES, NOT_YET, UNTESTED = "one_size", "too_few_trees", "no_trend_yet", "untested"
RARE_TREES, UNSEEN, BENCHMARK_ERROR = "rare_trees", "unseen_outcomes", "reference_error"
SHORT_HISTORY, NO_GAIN, WHOLE_DATA, ONE_TREE = "short_history", "no_gain", "whole_data", "one_tree"
SUBSAMPLE_ERROR, NOT_CONVERGED, LOOK_AHEAD = "subsample_error", "not_converged", "look_ahead"
# The limit of a history's loss is about this many times its mean, which is set against the trees' own error.
HISTORY_OUTWEIGHS = 2.5
# The trees are to blame for a limit of which they make up most.
MOST_OF_THE_LIMIT = 0.5
# The spread from rare trees should fit this many times into the tolerance, to leave room for the rest.
ROOM_BESIDE_RARE_TREES = 3
# From a chance near 1, the extrapolation would ask for trees of any size.
LARGEST_CHANCE = 0.5
# A suggested size must differ clearly from the one that failed.
LEAST_MORE_CHILDREN = 1.5


@dataclass(frozen=True, eq=False)
class Answer:
    """`cells` rise in size. `trusted` are the unbroken run of passes up to the largest; `isolated` the rest."""

    cells: list[Cell]
    trusted: list[Cell]
    isolated: list[Cell]
    outcome: str
    culprit: Criterion | None = None
    suggested_size: float = np.nan

    @property
    def first(self) -> Cell | None:
        return self.trusted[0] if self.trusted else None

    @property
    def last(self) -> Cell:
        return self.cells[-1]


@dataclass(frozen=True)
class Question:
    """`outcomes` is the number of scenarios in a tree of the whole truth, where that is finite."""

    names: Sequence[str]
    facts: Facts
    benchmark_lacks_outcomes: bool
    outcomes: float

    def answer(self, cells: list[Cell]) -> Answer:
        # Testing from the largest size down, to the first failure, keeps the confidence for the whole claim.
        passes = [cell.passes(self.names) for cell in cells]
        start = max((position + 1 for position, holds in enumerate(passes) if not holds), default=0)
        isolated = [cell for cell, holds in zip(cells[:start], passes, strict=False) if holds]
        if start < len(cells):
            return Answer(cells, cells[start:], isolated, PASSES)
        outcome, culprit, size = self._diagnose(cells)
        if size >= self.outcomes and outcome != BORDERLINE:
            outcome = WHOLE_DATA
        return Answer(cells, [], isolated, outcome, culprit, size if size < self.outcomes else np.nan)

    def _diagnose(self, cells: list[Cell]) -> tuple[str, Criterion | None, float]:
        last = cells[-1]
        criteria = last.of(self.names)
        if last.failures:
            return FAILURES, None, np.nan
        if not criteria:
            is_value = "bias" in self.names and self.facts.looks_ahead(last.shape)
            return LOOK_AHEAD if is_value else UNTESTED, None, np.nan
        failing = sorted(
            (c for c in criteria if not c.holds),
            key=lambda c: (c.name != VIOLATION, -np.nan_to_num(c.upper, nan=np.inf)),
        )
        culprit = next(iter(failing), None)
        if any(criterion.estimate == np.inf for criterion in failing):
            return FAILURES, culprit, np.nan
        if (culprit and culprit.count < 2) or last.reservation == FEW_TREES:
            return TOO_FEW_TREES, None, np.nan
        if self.benchmark_lacks_outcomes:
            return UNSEEN, culprit, np.nan
        if short := next(
            (c for c in failing if c.for_history > max(c.tolerance, HISTORY_OUTWEIGHS * c.estimate)), None
        ):
            return SHORT_HISTORY, short, np.nan
        if last.is_useless and "gap" in self.names:
            return NO_GAIN, culprit, np.nan
        if culprit is None or last.reservation == TOO_GOOD:
            return SUBSAMPLE_ERROR if last.reservation else ONE_TREE, None, np.nan
        if _waits_for_convergence(failing):
            return NOT_CONVERGED, max(failing, key=lambda c: c.unconverged), np.nan
        of_the_trees = [c for c in failing if _is_the_trees_fault(c) or c.for_history > c.tolerance]
        doubted = [criterion for criterion in failing if criterion not in of_the_trees]
        # More replications would settle a borderline criterion, but not the others.
        if doubted and not any(criterion.estimate > criterion.tolerance for criterion in of_the_trees):
            return _largest_doubt(last, doubted[0], self.facts.size_power(last.shape))
        return self._by_trend(cells, of_the_trees)

    def _by_trend(self, cells: list[Cell], failing: list[Criterion]) -> tuple[str, Criterion | None, float]:
        last = cells[-1]
        # An interval's own bias does not fall with the method's size, so its trend is not the method's.
        if last.gap and last.gap.holds:
            failing, loose = [c for c in failing if c.name != "gap_limit"], failing[0]
            if not failing:
                return LOOSE_INTERVAL, loose, np.nan
        trends = [(criterion, self._trend(cells, criterion)) for criterion in failing]
        beyond = [(criterion, trend) for criterion, trend in trends if criterion.estimate > criterion.tolerance]
        if not beyond:
            # Under limits, the first is first for being a violation, and need not be the nearest to failing.
            nearest = max(failing, key=lambda c: c.estimate / c.tolerance) if last.violation else failing[0]
            return BORDERLINE, nearest, float(np.fmax.reduce([trend.suggested_size for _, trend in trends]))
        # The difference between two models stays at any size, so a falling bias promises nothing.
        if self.facts.evaluates_another_model and beyond[0][0].name == "bias":
            return UNCLEAR, beyond[0][0], np.nan
        if len({cell.size for cell in cells}) < 2:
            return ONE_SIZE, beyond[0][0], np.nan
        for kind in (LEVELLED_OFF, UNCLEAR):
            for criterion, trend in beyond:
                if trend.kind == kind:
                    # A method that converges to the truth cannot level off; it has only not begun to show.
                    return NOT_YET if self.facts.has(last.method, "converges") else kind, criterion, np.nan
        criterion, trend = max(beyond, key=lambda pair: pair[1].suggested_size)
        # A missed limit is told first, though another criterion may need the larger trees.
        return IMPROVING, beyond[0][0] if beyond[0][0].name == VIOLATION else criterion, trend.suggested_size

    def _trend(self, cells: list[Cell], criterion: Criterion) -> Trend:
        name = "gap" if criterion.name == "gap_limit" else criterion.name
        # Looking further ahead is no step along the same curve.
        alike = [cell for cell in cells if len(branching_of(cell.shape)) == len(branching_of(cells[-1].shape))]
        by_size = [(cell.size, measured) for cell in alike for measured in cell.of([name])]
        return trend_of(by_size, self.facts.size_power(cells[-1].shape), self.facts.confidence)


def _waits_for_convergence(failing: list[Criterion]) -> bool:
    """Whether SDDP's state alone may stop the pass, or leaves too much open to blame the trees."""
    if all(c.upper - c.unconverged <= c.tolerance for c in failing):
        return True
    is_open = any(c.unconverged > LARGE_DOUBT * c.tolerance or c.estimate > c.tolerance for c in failing)
    return is_open and all(c.estimate - c.excused <= c.tolerance for c in failing)


def _is_the_trees_fault(criterion: Criterion) -> bool:
    """Whether they account for most of its upper limit, or would fail it even on a perfect benchmark."""
    if criterion.upper - criterion.for_subsample <= criterion.tolerance:
        return False
    return criterion.trees_upper >= MOST_OF_THE_LIMIT * criterion.upper or (
        criterion.trees_upper - criterion.for_benchmark - criterion.for_subsample > criterion.tolerance
    )


def _largest_doubt(cell: Cell, culprit: Criterion, power: int) -> tuple[str, Criterion | None, float]:
    doubts = {
        RARE_TREES: culprit.for_rare_trees,
        UNSEEN: culprit.for_unseen,
        BENCHMARK_ERROR: culprit.for_benchmark,
        SHORT_HISTORY: culprit.for_history,
        SUBSAMPLE_ERROR: culprit.for_subsample,
        NOT_CONVERGED: culprit.for_convergence,
    }
    outcome, hazard = max(doubts, key=doubts.__getitem__), cell.hazard
    if outcome != RARE_TREES or hazard is None or not np.isfinite(hazard.loss):
        return outcome, culprit, np.nan
    # The chance of a bad tree falls exponentially with a node's children.
    wanted = 2 * np.log(ROOM_BESIDE_RARE_TREES * hazard.loss / culprit.tolerance)
    growth = max(wanted / -np.log(min(hazard.upper, LARGEST_CHANCE)), LEAST_MORE_CHILDREN)
    return outcome, culprit, rounded_up(cell.size * growth**power)
