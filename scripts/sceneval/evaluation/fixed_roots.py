"""What given root decisions cost on each of many trees."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sceneval.arrays import Floats
from sceneval.clock import stop_if_late
from sceneval.evaluation.effort import is_costly
from sceneval.evaluation.out_of_sample import FixedRoot, expected_cost
from sceneval.solvers.black_box.program import BlackBoxProgram
from sceneval.solvers.problem import OPTIMAL
from sceneval.solvers.program import Evaluator, Program, limited_on
from sceneval.solvers.recourse.loop import COST_OF_STATUS
from sceneval.tree import ScenarioTree

# Enough to spread the fixed cost of an evaluation, and few enough to hold for several roots.
SCENARIOS_AT_ONCE = 50_000
# A costly piece of work is at most this share of all before it, which is what a deadline can waste.
GROWTH = 0.5


class Costs(NamedTuple):
    expected: float
    by_scenario: Floats
    violation: float = 0.0


class _Seen:
    """The distinct scenarios of several bundles, each tried once. Trees of discrete data share most."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.places: dict[bytes, int] = {}
        self._pieces: list[Evaluator] = []
        self._costs: dict[bytes, list[Floats]] = {}

    def evaluator(self, fan: ScenarioTree) -> Evaluator:
        values, before = fan.values[1:], len(self.places)
        places = np.array([self.places.setdefault(row.tobytes(), len(self.places)) for row in values])
        distinct, first = np.unique(places, return_index=True)
        if len(new := first[distinct >= before]):
            self._pieces.append(self._program.evaluator(ScenarioTree.unchecked_fan(fan.names, values[new])))

        def costs(root: Floats) -> Floats:
            found = self._costs.setdefault(root.tobytes(), [])
            found += [piece(root) for piece in self._pieces[len(found) :]]
            return np.concatenate(found)[places]

        return costs


class Bundle:
    """Fans that are evaluated side by side, which costs far less; or one tree.

    With several periods, the root is fixed and the rest is solved again. Auxiliary variables are optimised
    again on the tree, unless `keeps_auxiliary`.
    """

    def __init__(
        self,
        program: Program,
        trees: list[ScenarioTree],
        keeps_auxiliary: bool = False,
        seen: _Seen | None = None,
    ) -> None:
        self.trees, self._program, tree = trees, program, trees[0]
        if len(trees) > 1:
            tree = ScenarioTree.unchecked_fan(tree.names, np.vstack([fan.values[1:] for fan in trees]))
        self._ends = np.cumsum([fan.size for fan in trees[:-1]], dtype=int)
        if program.outline.limits:
            assert len(trees) == 1 and not keeps_auxiliary, "limits tie one tree's scenarios and its root"
            self._limited = limited_on(program, tree)
        elif seen:
            self._evaluate = seen.evaluator(tree)
        elif program.outline.periods == 1 and keeps_auxiliary:
            self._evaluate = program.evaluator(tree)
        elif program.outline.periods == 1:
            fixed = FixedRoot(program, tree)
            self._evaluate = lambda root: fixed.costs(root)[0]

    def costs(self, root: Floats) -> list[Costs]:
        """On each tree."""
        stop_if_late()
        tree = self.trees[0]
        if self._program.outline.limits:
            reached = self._limited.reach(root)
            return [Costs(expected_cost(reached.costs, tree.probability[1:]), reached.costs, reached.violation)]
        if self._program.outline.periods == 1:
            parts = zip(self.trees, np.split(self._evaluate(root), self._ends), strict=True)
            return [Costs(expected_cost(costs, fan.probability[1:]), costs) for fan, costs in parts]
        solution = self._program.solve(tree, np.where(self._program.outline.auxiliary, np.nan, root))
        cost = solution.cost if solution.status == OPTIMAL else COST_OF_STATUS.get(solution.status, np.nan)
        return [Costs(cost, np.full(tree.size, cost) if solution.path_costs is None else solution.path_costs)]


def next_piece(done: int) -> int:
    """How many to take next. The first piece has two, as one gives no interval."""
    return max(int(GROWTH * done), 1) if done else 2


def bundles(program: Program, trees: Iterable[ScenarioTree], keeps_auxiliary: bool = False) -> Iterator[Bundle]:
    """The trees in their order, holding one bundle at a time. Costly ones begin small, and grow."""
    # Optimising an auxiliary variable ties a tree's scenarios together, as a limit does.
    outline = program.outline
    is_tied = outline.periods > 1 or outline.limits or (outline.auxiliary.any() and not keeps_auxiliary)
    # To a simulator, equal scenarios are further draws, and its random numbers follow from the whole bundle.
    is_simulated = isinstance(program, BlackBoxProgram) and not program.box.same_model
    seen = None if is_tied or is_simulated or not is_costly(program, SCENARIOS_AT_ONCE) else _Seen(program)
    waiting: list[ScenarioTree] = []
    scenarios = done = 0
    for tree in trees:
        is_full = scenarios + tree.size > SCENARIOS_AT_ONCE or (seen and len(waiting) >= next_piece(done))
        if waiting and (is_tied or is_full):
            yield Bundle(program, waiting, keeps_auxiliary, seen)
            waiting, scenarios, done = [], 0, done + len(waiting)
            if seen and len(seen.places) > SCENARIOS_AT_ONCE:
                seen = _Seen(program)
        waiting.append(tree)
        scenarios += tree.size
    if waiting:
        yield Bundle(program, waiting, keeps_auxiliary, seen)
