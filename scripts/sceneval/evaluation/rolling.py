"""Section 5's rolling horizon: a decision for each inner node of the benchmark, from a tree rooted there."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np

from sceneval.arrays import Floats
from sceneval.clock import Deadline
from sceneval.config.tests import Horizon
from sceneval.distributions.historical_paths import HistoricalPaths
from sceneval.distributions.process import Process, TreeProcess
from sceneval.errors import ScenevalError
from sceneval.evaluation.progress import CUT_SHORT
from sceneval.generators.building import Replication
from sceneval.model.rolling import StageAsRoot
from sceneval.model.template import Past, Template
from sceneval.solvers.problem import OPTIMAL, Outcome, Settings
from sceneval.solvers.repeated import RepeatedSolver
from sceneval.tree import ScenarioTree

# (the benchmark's node, or None off the benchmark; the path that led there) -> the tree to solve there.
Trees = Callable[[int | None, Floats], ScenarioTree]


def entries_at(horizon: Horizon, depth: int, periods_left: int) -> slice:
    """Those of a branching of this `depth` that a later node's tree has."""
    taken = depth if horizon == "full" else min(depth, periods_left)
    return slice(depth - taken, depth) if horizon == "shrinking" else slice(taken)


def generated_trees(
    replication: Replication, process: Process, benchmark: ScenarioTree, horizon: Horizon
) -> Trees:
    """From the simulator, given the path. Where the benchmark is all that is known: from the node's subtree, or
    from the historical paths other than the node's own, whose future the policy must not know."""
    is_all = isinstance(process, TreeProcess | HistoricalPaths) and np.array_equal(
        process.tree.values[1:], benchmark.values[1:]
    )

    def tree(node: int | None, path: Floats) -> ScenarioTree:
        known, stage = process, len(path)
        if is_all and node is not None and isinstance(process, HistoricalPaths):
            known = process.without((node - 1) % benchmark.size)
        elif is_all and node is not None:
            known, path = TreeProcess(benchmark.subtree(node)), path[:0]
        entries = entries_at(horizon, len(replication.branching), benchmark.periods - stage)
        return replication.tree(known, path, stage, entries)

    return tree


class Policy:
    """One replication's decisions: its first tree's at the root, and a new solve at every later node."""

    def __init__(
        self, template: Template, settings: Settings, trees: Trees, root: Floats, horizon: Horizon
    ) -> None:
        self._template, self._settings, self._trees, self._root = template, settings, trees, root
        self._starts_anew = horizon == "full"
        self._solvers: dict[int, RepeatedSolver] = {}

    def warm_up(self, path: Floats) -> None:
        """Find the bases that every solve starts from, along a path that is none of the benchmark's."""
        decisions = self._root
        with suppress(ScenevalError):  # Without a basis the solves are only slower.
            for stage in range(1, self._template.periods):
                outcome = self._decide(RepeatedSolver.anchor_at, None, path[:stage], decisions)
                if outcome.x is None:
                    return
                decisions = np.concatenate([decisions, outcome.x])

    def _solver(self, stage: int, depth: int) -> RepeatedSolver:
        if stage not in self._solvers:
            template = self._template.shorter.get(depth, self._template)
            self._solvers[stage] = RepeatedSolver(template, 0 if self._starts_anew else stage, self._settings)
        return self._solvers[stage]

    def _decide(
        self, solve: Callable[..., Outcome], node: int | None, path: Floats, earlier: Floats
    ) -> Outcome:
        tree, past = self._trees(node, path), Past(tuple(path), earlier)
        solver = self._solver(len(path), tree.periods)
        if not self._starts_anew:
            return solve(solver, tree, past)
        stage = StageAsRoot(self._template, len(path), self._template.inputs(tree, [], past), earlier)
        outcome = solve(solver, tree, Past(state=stage.state()))
        if outcome.status == OPTIMAL and outcome.x is not None:
            stage.check(outcome.x)
        return outcome

    def roll(
        self, benchmark: ScenarioTree, first_nodes: Iterable[int]
    ) -> Iterator[tuple[int, str, Floats | None]]:
        """Each (node, status, decision) at and below `first_nodes`, depth first; none below a failure."""
        waiting = [(node, benchmark.values[:0], self._root) for node in reversed(list(first_nodes))]
        while waiting and benchmark.periods > 1:
            node, before, earlier = waiting.pop()
            path = np.vstack([before, benchmark.values[node]])
            outcome = self._decide(RepeatedSolver.solve, node, path, earlier)
            decision = outcome.x if outcome.status == OPTIMAL else None
            yield node, outcome.status, decision
            if decision is not None and len(path) + 1 < benchmark.periods:
                children, decided = benchmark.children(node), np.concatenate([earlier, decision])
                waiting += [(child, path, decided) for child in reversed(range(children.start, children.stop))]

    def roll_until(
        self, deadline: Deadline, pilot: Floats, benchmark: ScenarioTree, first_nodes: Iterable[int]
    ) -> Iterator[tuple[int, str, Floats | None]]:
        """Warm up along `pilot`, and roll. A policy that is not finished in time ends with `CUT_SHORT`."""
        deadline.attempt(lambda: self.warm_up(pilot))
        yield from deadline.each(self.roll(benchmark, first_nodes))
        if deadline.was_reached:
            yield 0, CUT_SHORT, None
