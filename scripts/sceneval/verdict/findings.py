"""The verdict: which method and size give decisions that can be trusted, and from which size the value can."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np

from sceneval.branching import outcomes_a_stage
from sceneval.evaluation.runs import BASELINE
from sceneval.storage.tables import Table
from sceneval.verdict.answers import FAILURES, ONE_SIZE, Answer, Question
from sceneval.verdict.comparison import Comparison
from sceneval.verdict.criteria import (
    BOUND,
    DECISIONS,
    INTERVAL,
    JOINT,
    NONE,
    OPTIMUM,
    STABILITY,
    VALUE,
    Cell,
    Judge,
)
from sceneval.verdict.evidence import Evidence
from sceneval.verdict.facts import Facts
from sceneval.verdict.history import held_out_of, history_loss
from sceneval.verdict.records import records_of
from sceneval.verdict.search import CLOSE, FOUND, Search
from sceneval.verdict.stakes import LARGE_DOUBT, stakes_of
from sceneval.verdict.trend import LEVELLED_OFF

# Distances from a pass are rounded, so that the choice of a method does not hang on a last digit.
COMPARED_DIGITS = 5
# A truth with more scenarios is as good as infinite.
MOST_COUNTED = 10**18


@dataclass(frozen=True, eq=False)
class MethodVerdict:
    """`joint` is the paper's test: both spreads and the gap. `stability` is the two spreads alone."""

    method: str
    decisions: Answer
    value: Answer
    joint: Answer
    stability: Answer


@dataclass(frozen=True)
class Unseen:
    """Outcomes that the benchmark lacks, and what they do to the solution of one cell, or the baseline's."""

    method: str
    cost: float
    avoidable: float
    probability: float
    infeasible_probability: float
    example: str
    violation: float


class Verdict:
    def __init__(self, evidence: Evidence, facts: Facts, search: Search | None = None) -> None:
        """`search` chose the sizes. It is told and heeded in the advice, and has no part in any pass."""
        self.evidence, self.facts, self.search = evidence, facts, search
        self.stakes, self.history = stakes_of(evidence, facts), history_loss(evidence, facts.confidence)
        self.tolerance = self.stakes.decision_tolerance.size
        judge = Judge(evidence, facts, self.stakes, self.history)
        self.gap_basis, self.intervals_missed = judge.basis, judge.intervals_missed
        self.cells = [judge.cell(sample) for sample in evidence.samples]
        missing = {cell.sample.key for cell in self.cells if not cell.keeps_limits}
        self.held_out, self.comparison = held_out_of(evidence), Comparison(evidence, facts.confidence, missing)
        levels = evidence.baseline_levels
        self.baseline_keeps_limits = levels is None or judge.keeps_limits(levels)
        # The scenarios in a tree of the whole truth, where that is finite.
        self.whole_branching: list[int] = evidence.baseline.about["whole_branching"] or []
        count = (outcomes_a_stage if facts.is_stagewise else prod)(self.whole_branching or [1])
        self.outcomes: float = count if self.whole_branching and count < MOST_COUNTED else np.inf
        questions = [
            Question(names, facts, self.lacks_outcomes, self.outcomes)
            for names in (DECISIONS, VALUE, JOINT, STABILITY)
        ]
        self.methods = [
            MethodVerdict(label, *(self._answer(question, label) for question in questions))
            for label in dict.fromkeys(cell.method for cell in self.cells)
        ]

    def _answer(self, question: Question, method: str) -> Answer:
        answer = question.answer([cell for cell in self.cells if cell.method == method])
        # The search has seen the further sizes that one cell cannot tell of.
        if self.search and answer.outcome == ONE_SIZE and answer.culprit and answer.culprit.name in DECISIONS:
            ending = self.search.endings[method]
            return answer if ending in (FOUND, CLOSE) else replace(answer, outcome=ending)
        return answer

    def of(self, method: str) -> MethodVerdict:
        return next(judged for judged in self.methods if judged.method == method)

    @cached_property
    def unseen(self) -> Unseen | None:
        """The worst that lacking outcomes do, if that is worth a word."""
        table = self.evidence.unseen_outcomes
        found = records_of(Unseen, Table({"violation": np.zeros(len(table)), **table.columns})) if table else []

        def weight(unseen: Unseen) -> tuple[bool, bool, bool, float]:
            """A method's is told before the baseline's, of which it is no news that it can be infeasible."""
            is_method = unseen.method != BASELINE
            is_large = (
                unseen.avoidable > LARGE_DOUBT * self.tolerance
                or unseen.cost > LARGE_DOUBT * self.stakes.value_tolerance.size
                or (is_method and unseen.violation > LARGE_DOUBT * self.stakes.violation_tolerance)
            )
            is_told = is_large or (is_method and unseen.infeasible_probability > 0)
            return is_told, unseen.avoidable > self.tolerance, is_method, unseen.cost

        worst = max(found, key=weight, default=None)
        return worst if worst and weight(worst)[0] else None

    @property
    def lacks_outcomes(self) -> bool:
        return self.unseen is not None and self.unseen.avoidable > self.tolerance

    @property
    def blames_the_benchmark(self) -> bool:
        """Solutions that fail on the benchmark as it is are not cured by a larger one."""
        return self.lacks_outcomes and self.nearest_decisions.outcome != FAILURES

    @property
    def optimum_is_beaten(self) -> bool:
        """Then it is no optimum, and says nothing of what there is to gain."""
        return any(cell.failures.beat_the_optimum for cell in self.cells)

    @property
    def mean_is_near_the_best(self) -> bool:
        """By the tolerance before any cap: the baseline cannot keep a share of its own loss."""
        if self.optimum_is_beaten or self.lacks_outcomes or not self.baseline_keeps_limits:
            return False
        upper, evidence = self.stakes.gain_upper + self.history.upper, self.evidence
        if self.gap_basis == INTERVAL and evidence.lower_bound:
            from_bound = evidence.baseline["out_of_sample"][0] - evidence.lower_bound["one_sided_limit"][0]
            upper = max(upper, np.nan_to_num(evidence.sign * from_bound, nan=np.inf) + self.history.upper)
        return upper <= self.stakes.value_tolerance.size

    @property
    def mean_is_good_enough(self) -> bool:
        """That no tree beats it shows this only if something bounds the optimum."""
        return self.mean_is_near_the_best and self.gap_basis in (OPTIMUM, BOUND, INTERVAL)

    @property
    def limits_can_be_blamed(self) -> bool:
        """For infeasible solves: some solution is feasible on the whole benchmark, but for the limits."""
        values = np.append(self.evidence.runs["out_of_sample"], self.evidence.baseline["out_of_sample"])
        return bool(self.evidence.limits and np.isfinite(values).any())

    @property
    def limits_are_out_of_reach(self) -> bool:
        """No solution meets them on the benchmark."""
        return bool(self.evidence.limits) and self.evidence.optimum["status"][0] == "infeasible"

    @property
    def needs_no_tree(self) -> bool:
        """With a tolerance of the user's own, a method that meets it is named all the same."""
        is_measured = self.gap_basis != NONE and not self.optimum_is_beaten
        return self.facts.is_default_tolerance and self.stakes.has_no_gain and is_measured

    def _merit(self, cell: Cell) -> float:
        """Less is better: the cost on held-out rows, the true cost, or failing both the cross test's loss.

        A back-test has too few paths to choose by, and counts only where it `beats`.
        """
        is_held_out = self.held_out and self.facts.periods == 1
        if is_held_out and all(np.isfinite(held.mean) for held in self.held_out.values()):
            merit = self.held_out[cell.sample.key].mean
        elif self.gap_basis == NONE:
            merit = next((criterion.estimate for criterion in cell.of(["cross_loss"])), 0.0)
        else:
            merit = cell.sample.as_ranked.mean
        return float(np.nan_to_num(merit, nan=np.inf, posinf=np.inf))

    def beats(self, one: Cell, other: Cell) -> bool:
        if not one.keeps_limits and other.keeps_limits:
            return False
        if self.held_out:
            mine, theirs = (self.held_out[cell.sample.key] for cell in (one, other))
            behind, half_width = theirs.behind(mine, self.facts.confidence, self.evidence)
            if behind > half_width:
                return True
        return self.gap_basis != NONE and self.comparison.beats(one.sample, other.sample)

    def best_of(self, cells: list[Cell]) -> Cell | None:
        """Of those that differ only by rounding, the first: the choice must not hang on a last digit."""
        least = min(map(self._merit, cells), default=np.inf)
        return next((cell for cell in cells if self._merit(cell) <= least + self.evidence.rounding), None)

    def _leaders(self, answers: list[Answer]) -> list[Cell]:
        """The smallest trusted cells that no method with a pass clearly beats at that size or below."""
        trusted = [cell for answer in answers for cell in answer.trusted]
        of_passing = [
            cell for answer in answers if answer.trusted for cell in answer.cells if not cell.failures
        ]
        for rivals in (of_passing, trusted, []):
            for size in sorted({cell.size for cell in trusted}):
                near = [rival for rival in rivals if rival.size <= size]
                if unbeaten := [
                    cell
                    for cell in trusted
                    if cell.size == size
                    and not any(rival.method != cell.method and self.beats(rival, cell) for rival in near)
                ]:
                    return unbeaten
        return []

    @cached_property
    def leaders(self) -> list[Cell]:
        """For decisions. The data cannot tell these apart."""
        if self.needs_no_tree or self.limits_are_out_of_reach:
            return []
        return self._leaders([judged.decisions for judged in self.methods])

    @property
    def recommended(self) -> Cell | None:
        return self.best_of(self.leaders)

    @cached_property
    def joint_best(self) -> str:
        """The one leader of the joint test; with none, the method that is clearly best at the largest size."""
        if leaders := self._leaders([judged.joint for judged in self.methods]):
            return leaders[0].method if len({cell.method for cell in leaders}) == 1 else ""
        # After a search, only some methods have the largest size.
        shape = min(self.cells, key=lambda cell: cell.size).shape if self.search else self.cells[-1].shape
        return self.comparison.winner(shape) if self.gap_basis != NONE else ""

    @property
    def history_outweighs_trees(self) -> bool:
        """Whether the history's shortness costs more than the trees' gaps."""
        cells = [self.recommended] if self.recommended else self.cells
        gaps = [cell.gap.estimate for cell in cells if cell.gap and np.isfinite(cell.gap.estimate)]
        return bool(gaps) and self.history.mean > max(min(gaps), self.evidence.rounding)

    @property
    def best_held_out(self) -> Cell | None:
        known = [cell for cell in self.cells if np.isfinite(self.held_out[cell.sample.key].mean)]
        return min(
            known,
            key=lambda cell: self.held_out[cell.sample.key].place(self.stakes.violation_tolerance),
            default=None,
        )

    @property
    def nearest_decisions(self) -> Answer:
        return _nearest([judged.decisions for judged in self.methods], DECISIONS)

    @property
    def value_answer(self) -> Answer:
        """The recommended method's; without one, that of the method whose value is trusted soonest."""
        if self.recommended:
            return self.of(self.recommended.method).value
        trusted = [judged.value for judged in self.methods if judged.value.first]
        if trusted:
            return min(trusted, key=lambda answer: answer.trusted[0].size)
        return _nearest([judged.value for judged in self.methods], VALUE)


def _nearest(answers: list[Answer], names: tuple[str, ...]) -> Answer:
    """The one with the best hope of a pass: not failed, not levelled off, and least beyond its tolerances."""

    def distance(answer: Answer) -> tuple[bool, bool, float]:
        ratios = [c.upper / c.tolerance if c.tolerance else np.inf for c in answer.last.of(names)]
        worst = float(f"{np.nan_to_num(max(ratios, default=np.inf), nan=np.inf):.{COMPARED_DIGITS}g}")
        return answer.outcome == FAILURES, answer.outcome == LEVELLED_OFF, worst

    return min(answers, key=distance)
