"""A generator that looks at the model, through each scenario's cost and subgradient alone.

1. Find the best root decision for a large training sample, without solving on it: solve a pilot tree whose
   weights reproduce the sample's expected subgradient at the best decision so far, and repeat.
2. Choose the tree that has that decision as its own optimum. Its expected subgradient there is the sample's,
   and a few of its scenarios have a kink just there, which pins the optimum of a piecewise-linear cost.
"""

from dataclasses import dataclass

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.methods.problem_driven.selection import Features, coarse, select
from sceneval.generators.protocol import Oracle

NO_PINS = np.empty(0, np.int64)
# One random direction may run along a kink and miss it; each further one costs two evaluations.
PROBES = 2
# A probe's step as a share of the decision: short, so that the kinks that it crosses are next to it.
KINK_SHARE = 0.002
# A smaller sample has its kinks further apart, so the step grows in proportion.
DENSE_SAMPLE = 20_000
# A decision near 0 still needs a step, so its unit is at least this share of the largest.
LEAST_UNIT = 0.1
# Of the subgradients' spread. A smooth cost bends by far less over so short a step.
LEAST_JUMP = 0.05
# An extreme scenario is there for its constraints, so it has at most this share of an even weight.
EXTREME_WEIGHT = 0.1
# A decision that is infeasible somewhere earns up to this many times the rounds.
ROUNDS_IF_INFEASIBLE = 4
# A tree whose solution loses less than this share of the mean absolute cost ends the attempts.
CLOSE_ENOUGH = 1e-5
# No one weight suits every model's pins, so attempts go through this many, each half the last.
PIN_WEIGHTS = 5


@dataclass(frozen=True, eq=False)
class Point:
    """A root decision, evaluated on the training sample."""

    x: Floats
    costs: Floats
    gradients: Floats
    merit: tuple[float, float]  # the probability of infeasibility, and the cost elsewhere


class Search:
    def __init__(self, oracle: Oracle, sample: Scenarios, rng: np.random.Generator) -> None:
        self.oracle, self.sample, self.rng = oracle, sample, rng
        self.linearise = oracle.on(sample)
        moments = sample.moments
        self.standard = (sample.values - moments.mean) / np.where(moments.std > 0, moments.std, 1)
        # Scenarios in which some decision was infeasible, the latest last. Every later tree holds them.
        self.extremes: list[int] = []

    def tried(self, tree: Scenarios) -> Point | None:
        if (x := self.oracle.solve(tree)) is None:
            return None
        costs, gradients = self.linearise(x)
        finite, probabilities = np.isfinite(costs), self.sample.probabilities
        if not finite.all():
            outside = np.flatnonzero(~finite)
            direction = self.standard[outside].mean(axis=0)
            self.extremes.append(int(outside[np.argmax(self.standard[outside] @ direction)]))
            costs, gradients = (
                np.where(finite, costs, costs[finite].max(initial=0)),
                np.where(finite[:, None], gradients, 0),
            )
        return Point(x, costs, gradients, (float(probabilities @ ~finite), float(probabilities @ costs)))

    def matching(
        self, groups: list[Floats], size: int, pins: Ints = NO_PINS, pin_weight: float = 0.0
    ) -> Scenarios:
        sample = self.sample
        extremes = np.array(self.extremes[::-1][: max(size - len(pins) - 1, 0)], np.int64)
        weights = np.concatenate(
            [np.full(len(pins), pin_weight), np.minimum(sample.probabilities[extremes], EXTREME_WEIGHT / size)]
        )
        features = Features(groups, sample.probabilities, self.rng)
        chosen, weights = select(features, size, np.concatenate([pins, extremes]), weights, self.rng)
        return Scenarios(sample.names, sample.values[chosen], weights / weights.sum())

    def best_decision(self, pilot: int, rounds: int) -> Point:
        best = None
        if len(self.sample) <= pilot:
            best, rounds = self.tried(self.sample), 0
        for attempt in range(ROUNDS_IF_INFEASIBLE * rounds):
            if attempt >= rounds and best is not None and not best.merit[0]:
                break
            point = self.tried(self.matching([best.gradients if best else self.standard], pilot))
            if point is not None and (best is None or point.merit < best.merit):
                best = point
        if best is None:
            raise GeneratorError(
                "no pilot tree could be solved: the model is infeasible, unbounded or out of time"
            )
        return best

    def kinks(self, point: Point, most: int) -> tuple[Ints, Floats]:
        """Scenarios whose subgradient jumps next to `point`, in different directions; and their mid-slopes."""
        unit = np.maximum(np.abs(point.x), LEAST_UNIT * np.abs(point.x).max() or 1)
        step = max(KINK_SHARE * DENSE_SAMPLE / len(self.sample), KINK_SHARE) * unit / np.sqrt(len(unit))
        jumps, middles = np.zeros_like(point.gradients), point.gradients.copy()
        for _ in range(PROBES):
            move = step * self.rng.standard_normal(len(unit))
            (above, rising), (below, falling) = self.linearise(point.x + move), self.linearise(point.x - move)
            with np.errstate(invalid="ignore"):
                jump = np.where(np.isfinite(above + below)[:, None], (rising - falling) * unit, 0)
            larger = (jump**2).sum(axis=1) > (jumps**2).sum(axis=1)
            jumps[larger], middles[larger] = jump[larger], (rising + falling)[larger] / 2
        least = LEAST_JUMP * np.sqrt(
            self.sample.probabilities
            @ (((point.gradients - self.sample.probabilities @ point.gradients) * unit) ** 2).sum(axis=1)
        )
        candidates = np.flatnonzero(np.linalg.norm(jumps, axis=1) > least)
        rest = jumps[candidates]
        pins: list[int] = []
        while len(pins) < most and len(rest) and (lengths := np.linalg.norm(rest, axis=1)).max() > least:
            pins.append(candidates[longest := int(np.argmax(coarse(lengths / lengths.max())))])
            rest = rest - np.outer(rest @ rest[longest], rest[longest]) / lengths[longest] ** 2
        return np.array(pins, np.int64), middles

    def pinned_tree(self, goal: Point, size: int, rounds: int) -> Scenarios:
        pins, middles = self.kinks(goal, size // 2)
        gradients = goal.gradients.copy()
        gradients[pins] = middles[pins]
        groups = [gradients, goal.costs[:, None], self.standard, self.standard**2]
        found: list[tuple[tuple[float, float], Scenarios]] = []
        close_enough = goal.merit[1] + CLOSE_ENOUGH * (self.sample.probabilities @ np.abs(goal.costs))
        for attempt in range(rounds):
            tree = self.matching(groups, size, pins, 0.5 ** (attempt % PIN_WEIGHTS + 1) / size)
            point = self.tried(tree)
            found.append((point.merit if point else (np.inf, np.inf), tree))
            if found[-1][0] <= (goal.merit[0], close_enough):
                break
        return min(found, key=lambda entry: entry[0])[1]


def generate(
    oracle: Oracle, truth: Truth, size: int, rng: np.random.Generator, *, training: int, pilot: int, rounds: int
) -> Scenarios:
    search = Search(oracle, truth.training_sample(training, rng), rng)
    if len(search.sample) <= size:
        return search.sample
    return _padded(search.pinned_tree(search.best_decision(pilot, rounds), size, rounds), size)


def _padded(tree: Scenarios, size: int) -> Scenarios:
    """Where fewer scenarios were enough, the likeliest is split, so that the tree has the size asked for."""
    copies = np.ones(len(tree), np.int64)
    copies[np.argmax(tree.probabilities)] += size - len(tree)
    return Scenarios(
        tree.names, np.repeat(tree.values, copies, axis=0), np.repeat(tree.probabilities / copies, copies)
    )
