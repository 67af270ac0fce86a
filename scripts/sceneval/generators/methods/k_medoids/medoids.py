"""Scenarios of the truth, swapped until no swap lowers the Wasserstein distance of order 1 (FasterPAM)."""

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.shared.preparation import prepared
from sceneval.generators.shared.reduction import coordinates, distinct, redistributed, unreduced

# Their distances take 1.2 GB.
MOST_CANDIDATES = 12_000


def generate(truth: Truth, size: int, rng: np.random.Generator, *, scale: bool, candidates: int) -> Scenarios:
    check(truth, size, candidates=candidates)
    data = distinct(truth)
    if size >= len(data):
        return unreduced(data)
    points = prepared(coordinates, data, scale)
    rows, weights = _drawn(data.probabilities, _count(data, size, candidates), rng)
    return redistributed(data, points, np.sort(rows[_medoids(points[rows], weights, size)]))


def check(truth: Truth, size: int, *, candidates: int) -> None:
    data = distinct(truth)
    if size < len(data) and (count := _count(data, size, candidates)) > MOST_CANDIDATES:
        raise GeneratorError(
            f"it would hold the distances between {count:,} scenarios, and the limit is {MOST_CANDIDATES:,}. "
            f"Keep `candidates` within that and the size within {MOST_CANDIDATES // 2:,}, or use "
            "`fast_forward`."
        )


def _count(data: Scenarios, size: int, candidates: int) -> int:
    return min(max(candidates, 2 * size), len(data))


def _drawn(probabilities: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Distinct scenarios in random order, with weights whose expectation is their probability.

    This is priority sampling: likely scenarios keep their probability, and the others get equal weights.
    """
    priority = probabilities / (1 - rng.random(len(probabilities)))
    order = np.argsort(-priority)
    rows = order[:count]
    return rows, np.maximum(probabilities[rows], priority[order[count]] if count < len(order) else 0)


def _medoids(points: Floats, weights: Floats, size: int) -> Ints:
    """The search starts from the first points."""
    from kmedoids import fasterpam
    from scipy.spatial.distance import cdist

    # The package takes no weights, but reads entry (i, j) as the cost of serving i from medoid j. It goes
    # down the columns, so these are made contiguous.
    costs = cdist(points, points)
    costs *= weights / weights.max()
    if size == 1:
        # For one medoid alone, it reads the matrix the other way round.
        return costs.sum(axis=1).argmin(keepdims=True)
    return fasterpam(costs.T, np.arange(size), n_cpu=1).medoids.astype(np.int64)
