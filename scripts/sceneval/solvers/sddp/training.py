"""Rounds of SDDP: forward along a few paths, and back with a cut at each state that they met."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.branching import nodes_in
from sceneval.errors import ModelError, listing
from sceneval.solvers.problem import FAILED, INFEASIBLE, UNBOUNDED
from sceneval.solvers.sddp.duals import Duals
from sceneval.solvers.sddp.layout import Numbers
from sceneval.solvers.sddp.policy import CutPolicy
from sceneval.solvers.sddp.stage import Solved
from sceneval.tree import ScenarioTree

# Fewer paths a round would spend the time outside HiGHS, and more would share too few of each other's cuts.
PATHS = 8
# At each state so many outcomes of a kind are solved. The others take known duals.
SOLVED_OF_A_KIND = 3
SELECT_EVERY = 10
# While new cuts still gain much, a solve may miss an old one by this share of that, and is spared its repeat.
SLACK_IN_GAINS = 0.3
# Cuts that need no solve are tried at this many states, fewer where outcomes are many, and the best few kept.
FREE_STATES, FREE_PAIRS, KEPT_ONE_IN = (16, 128), 3000, 4
# They are taken from so many of the last states that a stage has handed on.
REMEMBERED = 500
# A stage that is unbounded gets a cut at a far state: so often for each state variable, before it is given up.
FAR_CUTS = 24
# Far is this many times the model's own numbers, at first and at last.
NEAREST, FURTHEST = 10, 1e6
# An outcome less likely than this can escape the paths of all rounds and of a check.
RARE = 0.01
NO_OUTCOMES = np.empty(0, np.int64)


class Unsolved(Exception):
    """With the status of the whole solve."""


class IncompleteRecourse(ModelError):
    def __init__(self, message: str, outcome: Floats) -> None:
        super().__init__(message)
        self.outcome = outcome


@dataclass(frozen=True, eq=False)
class Replay:
    """For each path: its `costs`, and its `excess` over what the cuts had foreseen at its start.

    The excess is without the luck of the path's outcomes, which has mean 0. So its mean is that of the costs
    less the bound, and its variance is far smaller.
    """

    costs: Floats
    excess: Floats


def _extremes(points: Floats, most: int) -> Ints:
    """Of the points that are the least or the greatest in some coordinate, those that stand out most."""
    ends = np.union1d(points.argmin(axis=0), points.argmax(axis=0))
    spread = points.std(axis=0)
    distances = np.abs(points[ends] - np.median(points, axis=0)) / np.where(spread > 0, spread, 1)
    return ends[np.argsort(-distances.max(axis=1, initial=0), kind="stable")[:most]]


class Training:
    def __init__(
        self, policy: CutPolicy, tree: ScenarioTree, others: Sequence[Floats], rng: np.random.Generator
    ) -> None:
        """`others` hold further outcomes of each period. They add no cut's content, but lead to states at which
        the policy will be used, and which the tree's own paths may never reach."""
        self.policy, self._rng, self.rounds = policy, rng, 0
        self._stages, self._last = policy.stages, tree.periods
        layouts = [stage.layout for stage in policy.stages]
        self._duals = [
            Duals(layout, layout.numbers(tree.names, values), tree.probability[tree.nodes(layout.stage)])
            for layout, values in zip(layouts, policy.outcomes, strict=True)
        ]
        self._others = {
            period: layouts[period].numbers(tree.names, values) for period, values in enumerate(others, 1)
        }
        self._seen = [np.empty((0, len(layout.handed_on))) for layout in layouts]
        self._slack = [0.0] * len(layouts)
        self._rare = [np.flatnonzero(duals.probabilities < RARE) for duals in self._duals]
        most_kinds = max(len(duals.kinds) for duals in self._duals)
        self._paths = max(PATHS * SOLVED_OF_A_KIND // max(most_kinds, SOLVED_OF_A_KIND), 2)

    @property
    def explores(self) -> bool:
        return bool(self._others)

    @property
    def has_rare_outcomes(self) -> bool:
        return any(map(len, self._rare))

    @property
    def nodes(self) -> float:
        """Of the tree, if it were written out."""
        return nodes_in([len(duals.probabilities) for duals in self._duals[1:]])

    def root(self) -> Solved:
        return self._solve(0, np.empty((1, 0)), np.zeros(1, np.int64))

    def round(self, starts: Floats) -> None:
        """From some of these states, which the root hands on."""
        self.rounds += 1
        turn = np.arange(self._paths) + self.rounds * self._paths
        self._sweep(1, starts[turn // 2 % len(starts)], self._paths // 2 * self.explores)
        if not self.rounds % SELECT_EVERY:
            for stage in self._stages[:-1]:
                stage.select_cuts()

    def follow_rare(self, starts: Floats) -> None:
        """A round along one ordinary path, and from there to the furthest states that rare outcomes lead to.

        The first solves them all. After that, only those that had an extreme value or state count as rare.
        """
        met = [starts[:1]]
        for period, drawn in enumerate(self.draw(1)[0], 1):
            states, rare = met[-1], self._rare[period]
            origins = np.vstack([states, np.repeat(states[:1], len(rare), axis=0)])
            solved = self._solve(period, origins, np.append(np.full(len(states), drawn), rare))
            if len(rare) > self._paths:
                effects = np.column_stack([solved.values, solved.states])[len(states) :]
                self._rare[period] = rare[_extremes(effects, self._paths)]
            met.append(solved.states[np.append(0, _extremes(solved.states, self._paths))])
        for period in range(self._last, 0, -1):
            self._cut(period, np.unique(met[period - 1], axis=0), self._rare[period])

    def expected(self, states: Floats) -> Floats:
        """The bound on all costs after the root, for each state that it hands on, with every outcome solved."""
        probabilities = self._duals[1].probabilities
        outcomes = np.tile(np.arange(len(probabilities)), len(states))
        solved = self._solve(1, np.repeat(states, len(probabilities), axis=0), outcomes)
        return solved.values.reshape(len(states), -1) @ probabilities

    def draw(self, paths: int) -> Ints:
        """(paths, periods) of the tree's outcomes."""
        chances = [duals.probabilities for duals in self._duals[1:]]
        return np.column_stack([self._rng.choice(len(p), paths, p=p / p.sum()) for p in chances])

    def replay(self, starts: Floats, outcomes: Ints, strays: bool = False) -> Replay:
        """Along paths of the tree's `outcomes`. If it `strays`, it moves on by the other outcomes instead."""
        states, future = starts, self._stages[0].cuts.height(starts)
        costs, excess, going = np.zeros(len(starts)), np.zeros(len(starts)), np.arange(len(starts))
        for period in range(1, self._last + 1):
            duals, met = self._duals[period], outcomes[going, period - 1]
            # Before the solves, which must not tell the duals what was drawn.
            bounds = duals.below(states)[0]
            solved = self._solve(period, states, met)
            luck = bounds[np.arange(len(going)), met] - bounds @ duals.probabilities
            excess[going] += solved.values - luck - future
            costs[going] += solved.costs
            if strays and period < self._last:
                solved = self._stray(period, states)
            is_going = np.isfinite(solved.values)
            going, states, future = going[is_going], solved.states[is_going], solved.future[is_going]
            if not len(going):
                break
        return Replay(costs, excess)

    def exact_excess(self, start: Floats, allowed: float) -> float:
        """The policy's mean cost from this one state, over every node, less what the cuts foresee.

        If that is more than `allowed`, each inner node gets the cut that its children's solves give.
        """
        states, reach, cost, found = start, np.ones(1), 0.0, []
        for period, duals in enumerate(self._duals[1:], 1):
            outcomes, handed_on = np.arange(len(duals.probabilities)), []
            for state, chance in zip(states[:, None], reach, strict=True):
                # So many alike would crowd out the duals that the rounds have gathered.
                own = Duals(self._stages[period].layout, duals.numbers, duals.probabilities)
                solved = self._solve(period, np.repeat(state, len(outcomes), axis=0), outcomes, learner=own)
                cost += float(chance * duals.probabilities @ solved.costs)
                handed_on.append(solved.states)
                found.append((self._stages[period - 1], own.below(state)[1], state))
            states, reach = np.vstack(handed_on), np.outer(reach, duals.probabilities).ravel()
        excess = float(cost - self._stages[0].cuts.height(start)[0])
        if excess > allowed:
            for stage, cut, state in found:
                stage.add_cuts(cut, state)
        return excess

    def _stray(self, period: int, states: Floats, slack: float = 0.0) -> Solved:
        """Where one finds no decision, the policy's evaluation will tell."""
        numbers = self._others[period]
        outcomes = self._rng.integers(len(numbers.lower), size=len(states))
        return self._stages[period].solve(states, numbers, outcomes, slack)

    def _sweep(self, first: int, starts: Floats, strays: int = 0) -> None:
        """The first few paths are `strays`."""
        met = {first: starts}
        for period in range(first, self._last):
            states, chances = met[period], self._duals[period].probabilities
            # Every outcome gets its turn, as a rare one can lead to the costliest states.
            outcomes = self._rng.choice(
                len(chances), len(states), p=(chances / chances.sum() + 1 / len(chances)) / 2
            )
            met[period + 1] = self._solve(
                period, states[strays:], outcomes[strays:], self._slack[period]
            ).states
            if strays:
                strayed = self._stray(period, states[:strays], self._slack[period])
                found = strayed.states[np.isfinite(strayed.values)]
                met[period + 1], strays = np.vstack([found, met[period + 1]]), len(found)
        for period in range(self._last, first - 1, -1):
            self._cut(period, np.unique(met[period], axis=0))

    def _cut(self, period: int, states: Floats, wanted: Ints = NO_OUTCOMES) -> None:
        """At each state the `wanted` outcomes are solved, and a few others."""
        duals, each = self._duals[period], -(-SOLVED_OF_A_KIND * PATHS // len(states))
        chosen = [np.append(duals.some_of_each_kind(each, self._rng), wanted) for _ in states]
        repeated = np.repeat(states, len(chosen[0]), axis=0)
        solved = self._solve(period, repeated, np.concatenate(chosen), self._slack[period])
        self._seen[period] = np.vstack([self._seen[period], solved.states])[-REMEMBERED:]
        before, cuts = self._stages[period - 1], duals.below(states)[1]
        if len(before.cuts):
            self._slack[period - 1] = SLACK_IN_GAINS * max(float(np.median(before.cuts.gains(cuts, states))), 0)
        before.add_cuts(cuts, states)
        if len(self._seen[period - 1]):
            self._cut_without_solving(period)

    def _cut_without_solving(self, period: int) -> None:
        """The known duals give a cut at any state, so some are tried at and between those seen lately."""
        duals, before, seen = self._duals[period], self._stages[period - 1], self._seen[period - 1]
        count = int(np.clip(FREE_PAIRS // len(duals.probabilities), *FREE_STATES))
        one, other, third = seen[self._rng.integers(len(seen), size=(3, count))]
        states = before.within_bounds(one + self._rng.random((count, 1)) ** 2 * (other - third))
        gains = before.cuts.gains(cuts := duals.below(states)[1], states)
        best = np.argsort(-gains, kind="stable")[: count // KEPT_ONE_IN]
        if len(best := best[gains[best] > self._slack[period - 1]]):
            before.add_cuts(cuts[best], states[best])

    def _solve(
        self, period: int, states: Floats, outcomes: Ints, slack: float = 0.0, learner: Duals | None = None
    ) -> Solved:
        """In the tree's own outcomes, where each solve must succeed."""
        stage, duals = self._stages[period], self._duals[period]
        # Without a cut its future costs nothing, and its value bounds nothing.
        is_myopic = period < self._last and not len(stage.cuts)
        tries = FAR_CUTS * len(stage.layout.handed_on)
        for attempt in count():
            solved = stage.solve(states, duals.numbers, outcomes, slack)
            self._check(period, states, outcomes, solved)
            if not (unbounded := solved.values == -np.inf).any():
                break
            if attempt == tries:
                raise Unsolved(UNBOUNDED)
            if is_myopic:
                return self._boxed(period, states, duals.numbers, outcomes, 1)
            distance = NEAREST * (FURTHEST / NEAREST) ** (attempt / tries)
            far = self._boxed(period, states[unbounded][:1], duals.numbers, outcomes[unbounded][:1], distance)
            self._sweep(period + 1, far.states)
        if period and not is_myopic:
            (learner or duals).learn(states, outcomes, solved)
        return solved

    def _boxed(self, period: int, states: Floats, numbers: Numbers, outcomes: Ints, distance: float) -> Solved:
        """With the state within that many times the model's own numbers, or as many more as it must have."""
        limits = [limit for duals in self._duals for limit in (duals.numbers.lower, duals.numbers.upper)]
        limits += [self._stages[period].problem.row_lower, self._stages[period].problem.row_upper, states]
        size = max(np.abs(limit[np.isfinite(limit)]).max(initial=1) for limit in limits)
        while distance <= FURTHEST:
            with self._stages[period].boxed(distance * size):
                solved = self._stages[period].solve(states, numbers, outcomes)
            if np.isfinite(solved.values).all():
                return solved
            distance *= NEAREST
        raise Unsolved(UNBOUNDED)

    def _check(self, period: int, states: Floats, outcomes: Ints, solved: Solved) -> None:
        if np.isnan(solved.values).any():
            raise Unsolved(FAILED)
        if not (infeasible := np.flatnonzero(solved.values == np.inf)).size:
            return
        if not period:
            raise Unsolved(INFEASIBLE)
        layout, outcome = self._stages[period].layout, self.policy.outcomes[period][outcomes[infeasible[0]]]
        names = [*self.policy.names, *(layout.template.column_names[column] for column in layout.incoming)]
        told = [
            f"{name} = {value:.6g}"
            for name, value in zip(names, [*outcome, *states[infeasible[0]]], strict=True)
        ]
        after = f", after {listing(told[len(outcome) :])}" * bool(len(layout.incoming))
        raise IncompleteRecourse(
            f"recourse is not complete at stage {period}: no decision is feasible there with "
            f"{listing(told[: len(outcome)])}{after}. SDDP needs one for every state that the earlier stages "
            "allow. Add a slack with a penalty, or bound the earlier decisions.",
            outcome,
        )
