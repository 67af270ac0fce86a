"""A `Program` that is the user's own two parts."""

import hashlib
import logging
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from sceneval.arrays import Floats
from sceneval.clock import stop_if_late
from sceneval.config.black_box import MOST_FORESIGHT_SOLVES, BlackBox
from sceneval.errors import ModelError, ScenevalWarning
from sceneval.model.template import Outline
from sceneval.seeds import stream
from sceneval.solvers.black_box.answers import Answer, CallFailed, Cases, Evaluate, Solve, root_in
from sceneval.solvers.black_box.disagreement import allowance, disagreement
from sceneval.solvers.problem import FAILED, OPTIMAL, Solution, weighted_std
from sceneval.solvers.program import Evaluator, Program
from sceneval.solvers.recourse.loop import COST_OF_STATUS
from sceneval.tree import ScenarioTree

log = logging.getLogger(__name__)

ENGINE = "black box"


@dataclass(eq=False)
class BlackBoxProgram:
    box: BlackBox
    solver: Solve
    judge: Evaluate
    seed: int
    # As a first solve gave them.
    root_names: tuple[str, ...] = ()
    # Known only where the parts were checked.
    is_noisy: bool = False
    _announced: dict[bytes, Floats] = field(default_factory=dict)
    _warned_of: set[str] = field(default_factory=set)

    @property
    def outline(self) -> Outline:
        return Outline(self.box.sign, 1, self.root_names, np.zeros(len(self.root_names), bool))

    def _rng(self, fan: ScenarioTree, purpose: str) -> np.random.Generator:
        """All solutions meet the same random numbers on one set of scenarios, and others on another."""
        return stream(self.seed, ENGINE, purpose, hashlib.sha256(fan.values[1:].tobytes()).hexdigest())

    def cases(self, fan: ScenarioTree, purpose: str = "evaluate") -> Cases:
        return Cases(fan.names, fan.values[1:], self._rng(fan, purpose).integers(1, 2**31, fan.size))

    def answer(self, fan: ScenarioTree) -> Answer:
        """Unlike `solve`, this raises where the call fails."""
        return self.solver.solve(fan, int(self._rng(fan, "solve").integers(1, 2**31)))

    def solution_of(self, answer: Answer) -> Solution:
        cost = self.box.sign * answer.objective
        bound = cost if answer.status == OPTIMAL else -np.inf
        if answer.bound is not None:
            if (bound := self.box.sign * answer.bound) > cost + allowance(cost, 0):
                raise ModelError(
                    f"the black box's `solve` gave the objective {answer.objective:.10g}, which is better than "
                    f"its `objective_bound`, {answer.bound:.10g}. Check `sense: {self.box.sense}`, and give no "
                    "bound where the solver has none."
                )
            bound = float(np.fmin(bound, cost))
        root = root_in(answer, self.root_names) if answer.decision else None
        return Solution(answer.status, ENGINE, root, cost, bound)

    def solve(self, tree: ScenarioTree, fixed: Floats | None = None) -> Solution:
        if fixed is not None or tree.periods > 1:
            raise ModelError("a black box solves only two-stage trees, with the whole root free")
        try:
            return self.solution_of(self.answer(tree))
        except CallFailed as failure:
            self._warn(f"solve {failure.status}", str(failure))
            return Solution(failure.status, ENGINE)

    def confirmed(self, solution: Solution, tree: ScenarioTree) -> Solution:
        """With its spread; or as a failure, if its own tree gives it another value than the solve did."""
        if solution.status != OPTIMAL or solution.root is None:
            return solution
        costs, weights = self.evaluator(tree)(solution.root), tree.probability[1:]
        if self.box.same_model and (found := disagreement(solution, costs, weights, self.box.sign)):
            log.info(found.numbers)
            self._warn(found.meaning, f"on some trees, the black box's parts disagree. {found.meaning}")
            return Solution(FAILED, ENGINE)
        return replace(solution, spread=weighted_std(costs, weights))

    def announce(self, roots: Iterable[Floats]) -> None:
        self._announced = {root.tobytes(): root for root in roots if np.isfinite(root).all()}

    def evaluator(self, fan: ScenarioTree) -> Evaluator:
        cases, merged_into = self.cases(fan), np.arange(fan.size)
        # To a simulator, equal scenarios are further draws.
        if self.box.same_model:
            _, first, merged_into = np.unique(cases.values, axis=0, return_index=True, return_inverse=True)
            cases = Cases(cases.names, cases.values[first], cases.seeds[first])
        ahead: dict[bytes, Floats] = {}

        def costs(root: Floats) -> Floats:
            if (key := root.tobytes()) not in ahead:
                asked = self._announced if key in self._announced else {key: root}
                ahead.clear()
                ahead.update(zip(asked, self.costs(np.array(list(asked.values())), cases), strict=True))
            return ahead[key][merged_into.ravel()]

        return costs

    def costs(self, roots: Floats, cases: Cases, may_fail: bool = True) -> Floats:
        """(roots, scenarios). Scenarios are cut alike for any number of roots, so each gets the same {seed}."""
        length = min(len(cases), self.box.pairs_per_call)
        count = self.box.pairs_per_call // length
        return np.block(
            [
                [
                    self._call(roots[first : first + count], cases[start : start + length], may_fail)
                    for start in range(0, len(cases), length)
                ]
                for first in range(0, len(roots), count)
            ]
        )

    def _call(self, roots: Floats, cases: Cases, may_fail: bool) -> Floats:
        try:
            return self.judge.evaluate(self.root_names, roots, cases)
        except CallFailed as failure:
            if not may_fail:
                raise
            if len(roots) > 1:
                # One decision's failure must not be put down to those that shared its call.
                log.info("%s\nTrying each decision alone.", failure)
                return np.vstack([self._call(root[None], cases, may_fail) for root in roots])
            self._warn(f"evaluate {failure.status}", str(failure))
            return np.full((1, len(cases)), np.nan)

    def _warn(self, kind: str, message: str) -> None:
        # A call that a test's deadline stopped has not failed.
        stop_if_late()
        log.info(message)
        if kind not in self._warned_of:
            self._warned_of.add(kind)
            warnings.warn(message, ScenevalWarning, 2)

    def typical_cost(self, fan: ScenarioTree) -> float:
        """No coefficient can be seen."""
        return 1.0

    def clairvoyant(self) -> "_Foresight":
        return _Foresight(self.box, self.solver, self.judge, self.seed, known=self)


def why_no_foresight(fan: ScenarioTree) -> str:
    count = len(np.unique(fan.values[1:], axis=0))
    if count <= MOST_FORESIGHT_SOLVES:
        return ""
    return f"a black box would need {count:,} solves, one a scenario, and the limit is {MOST_FORESIGHT_SOLVES}"


@dataclass(eq=False, kw_only=True)
class _Foresight(BlackBoxProgram):
    """It has no root, as every decision waits: a scenario costs what the tree of it alone does."""

    known: BlackBoxProgram

    def evaluator(self, fan: ScenarioTree) -> Evaluator:
        if reason := why_no_foresight(fan):
            raise ModelError(reason)
        distinct, merged_into = np.unique(fan.values[1:], axis=0, return_inverse=True)
        solutions = (self.known.solve(ScenarioTree.path(fan.names, [row])) for row in distinct)
        costs = [s.cost if s.status == OPTIMAL else COST_OF_STATUS.get(s.status, np.nan) for s in solutions]
        return lambda _: np.array(costs)[merged_into.ravel()]


def announce(program: Program, roots: Iterable[Floats]) -> None:
    """These roots are about to be tried on the same scenarios, so a black box can take them in one call."""
    if isinstance(program, BlackBoxProgram):
        program.announce(roots)


def confirmed(program: Program, solution: Solution, tree: ScenarioTree) -> Solution:
    """For a solution that goes into the tables. Other programs check their answers as they solve."""
    return program.confirmed(solution, tree) if isinstance(program, BlackBoxProgram) else solution
