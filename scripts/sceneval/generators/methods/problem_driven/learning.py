"""Trying decisions on the training sample, or on the part of it that says most about the rest."""

from dataclasses import dataclass

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.scenarios import Scenarios
from sceneval.generators.methods.problem_driven.selection import Feature, coarse, standardised
from sceneval.generators.protocol import Oracle

# Of a part's scenarios, this share is spread evenly, since what was ordinary so far may not stay so.
EVEN_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Point:
    """A root decision: its cost and subgradient in each scenario tried, and their means on the whole sample."""

    x: Floats
    costs: Feature
    gradients: Feature
    # The scenarios tried in which it is infeasible, and their probability.
    infeasible: Ints
    risk: float

    @property
    def merit(self) -> tuple[float, float]:
        return self.risk, float(self.costs.mean[0])


class Part:
    """Some `rows` of the sample, with weights. An `anchor` was tried on all, and leaves them only its bends."""

    def __init__(
        self, oracle: Oracle, sample: Scenarios, rows: Ints, weights: Floats, anchor: Point | None = None
    ) -> None:
        self.rows, self.scenarios = rows, Scenarios(sample.names, sample.values[rows], weights / weights.sum())
        self.linearise = oracle.on(self.scenarios)
        self._anchor = anchor and self.seen(anchor)

    def __len__(self) -> int:
        return len(self.rows)

    def seen(self, point: Point) -> Point:
        """A point that was tried on the whole sample, as if on this part."""
        infeasible = np.flatnonzero(np.isin(self.rows, point.infeasible))
        return Point(point.x, point.costs.on(self.rows), point.gradients.on(self.rows), infeasible, point.risk)

    def point(self, x: Floats) -> Point:
        costs, gradients = self.linearise(x)
        finite, weights = np.isfinite(costs), self.scenarios.probabilities
        costs = np.where(finite, costs, costs[finite].max(initial=0))[:, None]
        gradients = np.where(finite[:, None], gradients, 0)
        cost, gradient = weights @ costs, weights @ gradients
        if anchor := self._anchor:
            # What this part misses at the anchor, it is taken to miss along the anchor's tangent too.
            missed = anchor.gradients.mean - weights @ anchor.gradients.values
            cost += anchor.costs.mean - weights @ anchor.costs.values + missed @ (x - anchor.x)
            gradient += missed
        risk = float(weights @ ~finite)
        return Point(x, Feature(costs, cost), Feature(gradients, gradient), np.flatnonzero(~finite), risk)


def importance(points: list[Point], probabilities: Floats) -> Floats:
    """How far each scenario stands out in cost and subgradient, and how much its subgradient has changed."""
    last = points[-1]
    marks = [last.costs.values, last.gradients.values]
    marks += [last.gradients.values - point.gradients.values for point in points[:-1]]
    lengths = [np.linalg.norm(standardised(mark, probabilities), axis=1) for mark in marks]
    return np.sum([length / (probabilities @ length or 1) for length in lengths], axis=0)


def drawn_by(
    scores: Floats, probabilities: Floats, count: int, certain: Ints, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """About `count` distinct rows, the likelier the higher their score, and weights that undo the bias."""
    shares = probabilities * (EVEN_SHARE + (1 - EVEN_SHARE) * coarse(scores / (probabilities @ scores or 1)))
    chances = np.zeros(len(shares))
    chances[certain] = 1
    while True:
        free = chances < 1
        chances[free] = np.minimum(shares[free] * max(count - (~free).sum(), 1) / shares[free].sum(), 1)
        if (chances[free] < 1).all() or (chances == 1).all():
            break
    # At even steps through the ranking, so that every level of score gets its due.
    order = np.argsort(chances, kind="stable")
    is_drawn = np.diff(np.floor(np.cumsum(chances[order]) + rng.random()), prepend=0) > 0
    rows = np.sort(order[is_drawn | (chances[order] == 1)])
    return rows, probabilities[rows] / chances[rows]
