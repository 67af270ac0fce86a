"""The bad tree that no replication gave: twenty-five good trees do not exclude one in nine.

A few poor solutions are set against the cell's usual one, on its trees. A tree that prefers a poor solution
would give one like it. Where that could happen rarely and cost much, many more trees are drawn and asked.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.branching import branching_of
from sceneval.clock import NO_DEADLINE, Deadline, stop_if_late
from sceneval.distributions.process import Process, no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import GeneratorError, ModelError
from sceneval.evaluation.fixed_roots import SCENARIOS_AT_ONCE, Bundle, bundles
from sceneval.evaluation.rivals import CAUTIOUS, SAME, Rival, poor_solutions, poor_trees
from sceneval.evaluation.runs import BASELINE, solved
from sceneval.evaluation.tail_costs import tail_costs
from sceneval.generators.building import Replication
from sceneval.generators.method import Method
from sceneval.solvers.black_box.program import announce
from sceneval.solvers.program import Program
from sceneval.storage.tables import Table
from sceneval.tree import ScenarioTree

# On a smooth objective, a poor solution's loss times the root of its chance stays below 2.5 times the usual
# loss, and the replications show that spread themselves. Beyond this, the solutions jump.
JUMP = 4.0
# More trees are drawn only for a spread that could reach a tenth of the default tolerance, which can itself
# change without a new job. That is this share of the objective,
SHARE_OF_OBJECTIVE = 0.001
# or this share of the gain over the mean scenario.
SHARE_OF_GAIN = 0.02
# The part of the probability that trees of a usual size seldom hold.
TAIL = 0.001
# Costs have a heavy tail if that part holds this much of their variance. A normal's holds about a hundredth.
TAIL_VARIANCE = 0.2
# Roots are compared on a grid coarser than the solvers' rounding, as a share of the largest decision.
ROOT_GRID = 10 * SAME
# Trees whose distances from the median root agree to this many digits tie, so that rounding picks none.
DISTANCE_DIGITS = 4
# The objective's size counts its spread divided by this, so that it has a size even where its mean is 0.
SPREAD_DIVISOR = 10
# Solutions repeat if at most this share of them are distinct, which no smooth objective would give.
DISTINCT_SHARE = 0.5
# With a heavy tail, or where one scenario moves the solution far, this many of the trees that lean most
# to a poor solution are solved.
SUSPECTS = 4
COLUMNS = {
    **{"rival": object, "loss": float, "loss_error": float, "trees": int, "preferred": int},
    **{"regret": float, "regret_std": float, "matters": bool, "cut_short": bool},
}


def _costs_on_each(
    program: Program, trees: Iterable[ScenarioTree], roots: list[Floats]
) -> Iterator[list[Floats]]:
    """For each tree, each root's cost by scenario."""
    announce(program, roots)
    distinct = {root.tobytes(): root for root in roots}
    for bundle in bundles(program, trees):
        found = {key: bundle.costs(root) for key, root in distinct.items()}
        for of_roots in zip(*(found[root.tobytes()] for root in roots), strict=True):
            yield [costs.by_scenario for costs in of_roots]


def _has_heavy_tail(costs: Floats, probabilities: Floats) -> bool:
    if not np.isfinite(costs).all() or np.ptp(costs) <= SAME * np.abs(costs).max():
        return False
    squares = (costs - probabilities @ costs) ** 2
    order = np.argsort(-squares)
    tail = order[np.cumsum(probabilities[order]) <= TAIL]
    return bool(probabilities[tail] @ squares[tail] > TAIL_VARIANCE * (probabilities @ squares))


class Search:
    """For one method and size, from at least two of its solved trees."""

    def __init__(
        self,
        program: Program,
        method: Method,
        process: Process,
        shape: str,
        trees: dict[int, ScenarioTree],
        good: Table,
        deadline: Deadline = NO_DEADLINE,
    ) -> None:
        self._deadline = deadline
        self._program, self._method, self._process, self._shape = program, method, process, shape
        roots = good["root"][:, ~program.outline.auxiliary]
        roots = np.round(roots / (ROOT_GRID * np.abs(roots).max(initial=0) or 1))
        offsets = (roots - np.median(roots, axis=0)) / np.maximum(roots.std(axis=0), 1)
        usual = int(np.argmin(np.abs(offsets).sum(axis=1).round(DISTANCE_DIGITS)))
        self._usual, tree = good["root"][usual], trees[good["replication"][usual]]
        size = float(np.median(np.abs(good["objective"]) + good["spread"] / SPREAD_DIVISOR))
        self._rounding = SAME * size

        self._outcomes: Scenarios | None = None
        with suppress(GeneratorError):  # Only moments may be known.
            self._outcomes = process.conditional(no_path(process)).scenarios
        costliest, self._is_heavy = deadline.attempt(partial(self._tail, program.outline.periods)) or (
            None,
            False,
        )
        seed = method.seed if self._outcomes else None
        poor = poor_trees(process, branching_of(shape), tree, costliest, seed)
        found = deadline.attempt(partial(poor_solutions, program, poor, self._usual)) or {}
        usual_costs, regrets = self._ask(trees, list(found.values()))
        self.rivals = [
            Rival(name, root, first, self._rounding)
            for (name, root), first in zip(found.items(), regrets, strict=True)
            if len(first) > 1
        ]
        self._at_once = max(SCENARIOS_AT_ONCE // tree.size, 1)

        losses = usual_costs - program.outline.sign * good["objective"]
        usual_loss = max(np.nanmean(losses), 0) if self.rivals else 0
        self._first, self._repeats = len(trees), len(np.unique(roots, axis=0)) <= DISTINCT_SHARE * len(roots)
        self._jump = usual_loss * (1 if self._repeats else JUMP)
        gains = [rival.loss for rival in self.rivals if rival.name == BASELINE and rival.loss > self._rounding]
        self._worth = min([SHARE_OF_OBJECTIVE * size, *(SHARE_OF_GAIN * gain for gain in gains)])
        self._is_heavy &= JUMP * usual_loss > self._worth

    def _tail(self, periods: int) -> tuple[Floats | None, bool]:
        """With two stages: the usual solution's costliest outcome, and whether that tail is heavy."""
        if periods == 1 and self._outcomes:
            with suppress(ModelError):
                costs = tail_costs(self._program, self._outcomes, self._usual)
                # Of those that differ only by rounding, the first.
                is_costliest = costs >= np.nanmax(costs, initial=-np.inf) - self._rounding
                heavy = _has_heavy_tail(costs, self._outcomes.probabilities)
                return self._outcomes.values[np.argmax(is_costliest)], heavy
        return None, False

    def _ask(
        self, trees: dict[int, ScenarioTree], roots: list[Floats]
    ) -> tuple[Floats, list[dict[int, Floats]]]:
        """The usual solution's cost on each tree, and for each root what `Rival.add` takes, by tree."""
        usual_costs = np.full(len(trees), np.nan)
        regrets: list[dict[int, Floats]] = [{} for _ in roots]
        costs = self._deadline.each(_costs_on_each(self._program, trees.values(), [self._usual, *roots]))
        for position, ((number, tree), (usual, *others)) in enumerate(zip(trees.items(), costs, strict=False)):
            if np.isfinite(usual).all():
                weights = tree.probability[tree.nodes(tree.periods)]
                usual_costs[position] = weights @ usual
                for found, other in zip(regrets, others, strict=True):
                    if (other > -np.inf).all():
                        found[number] = weights * (other - usual)
        return usual_costs, regrets

    def _trees(self, numbers: Iterable[int]) -> dict[int, ScenarioTree]:
        trees = {}
        for number in numbers:
            stop_if_late()
            with suppress(GeneratorError):  # A tree that cannot be made misleads nobody.
                trees[number] = Replication(self._method, self._shape, number).tree(
                    self._process, no_path(self._process)
                )
        return trees

    def _doubted(self) -> list[Rival]:
        return [
            rival
            for rival in self.rivals
            if self._is_heavy or rival.spreads()[1] > max(self._jump, self._worth)
        ]

    def ask_more(self, drawn: int, most: int) -> None:
        """In rounds that double the trees, for as long as they could change the finding."""
        while drawn < most and (doubted := self._doubted()) and not self._deadline.stops_work():
            numbers = range(drawn + 1, (drawn := min(2 * drawn, most)) + 1)
            for start in range(0, len(numbers), self._at_once):
                with suppress(ModelError):  # The model need not be defined on every tree.
                    trees = (
                        self._deadline.attempt(partial(self._trees, numbers[start : start + self._at_once]))
                        or {}
                    )
                    for rival, found in zip(
                        doubted, self._ask(trees, [rival.root for rival in doubted])[1], strict=True
                    ):
                        for number, weighted in found.items():
                            rival.add(number, weighted)

    def _leaning(self) -> list[Rival]:
        cautious = [
            rival for rival in self.rivals if rival.name == CAUTIOUS and len(rival.losses) > self._first
        ]
        return (self.rivals if self._is_heavy else cautious * (not self._repeats)) if self._outcomes else []

    def _suspects(self, leaning: list[Rival]) -> Iterator[dict[str, Any]]:
        """A heavy tail makes no jump, but a few solutions that carry most of the spread. They are told as
        one, with the same mean and mean square."""
        assert self._outcomes
        numbers = {
            n for rival in leaning for n in sorted(rival.losses, key=rival.losses.__getitem__)[:SUSPECTS]
        }
        solutions = map(self._program.solve, self._trees(sorted(numbers)).values())
        roots = [solution.root for solution in solutions if solution.root is not None]
        distinct = {root.tobytes(): root for root in (self._usual, *roots)}
        if len(distinct) == 1:
            return
        announce(self._program, distinct.values())
        outcomes = Bundle(self._program, [self._outcomes.tree()])
        costs = {key: outcomes.costs(root)[0].expected for key, root in distinct.items()}
        usual, *others = (costs[root.tobytes()] for root in (self._usual, *roots))
        losses = np.array([loss for cost in others if self._rounding < (loss := cost - usual) < np.inf])
        if len(losses):
            loss = losses @ losses / losses.sum()
            trees, count = max(len(rival.losses) for rival in self.rivals), round(losses.sum() / loss)
            row = {"rival": "its own worst trees", "loss": loss, "trees": trees, "preferred": count}
            yield {**row, "loss_error": np.nan, "regret": 0.0, "regret_std": 0.0, "matters": True}

    def rows(self, can_draw: bool) -> list[dict[str, Any]]:
        """Where the search was cut short, a rival that more trees were to clear still matters."""
        suspects = []
        if can_draw and (leaning := self._leaning()):
            suspects = self._deadline.attempt(lambda: list(self._suspects(leaning))) or []
        doubt = max(self._jump, self._worth) if (is_cut_short := self._deadline.was_reached) else np.inf
        rows = [
            {**rival.summary(), "matters": rival.spreads()[0] > self._jump or rival.spreads()[1] > doubt}
            for rival in self.rivals
        ]
        return [{**row, "cut_short": is_cut_short} for row in (*rows, *suspects)]


def rare_tree_columns(
    program: Program,
    method: Method,
    process: Process,
    shape: str,
    trees: Iterable[tuple[int, ScenarioTree]],
    solutions: Table,
    most: int,
    deadline: Deadline = NO_DEADLINE,
) -> dict[str, Any]:
    """A row for each poor solution, from a cell's first `trees` and, if need be, up to `most` in all.

    There are none for a model with limits in expectation; `limits.LEFT_OUT` says why.
    """
    rows = []
    if len(good := solved(solutions)) > 1 and not program.outline.limits:
        good_trees = {number: tree for number, tree in trees if number in good["replication"]}
        search = Search(program, method, process, shape, good_trees, good, deadline)
        is_fixed = method.has("deterministic") or method.has("stored")
        if can_draw := not (is_fixed or method.has("looks_at_model")):
            search.ask_more(len(solutions), most)
        rows = search.rows(can_draw)
    return {name: np.array([row[name] for row in rows], kind) for name, kind in COLUMNS.items()}
