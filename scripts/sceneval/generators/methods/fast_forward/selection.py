"""Forward selection with optimal redistribution (Heitsch and Römisch 2003), for distances of order 1.

Each step keeps the scenario that lowers the Wasserstein distance most. No matrix of distances is held.
"""

import heapq

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.shared.preparation import prepared
from sceneval.generators.shared.reduction import coordinates, distinct, redistributed, unreduced

# The work grows with the square of the truth's scenarios.
MOST_SCENARIOS = 50_000
# At 10 bytes a pair.
MOST_PAIRS_KEPT = 80_000_000


def generate(truth: Truth, size: int, rng: np.random.Generator, *, scale: bool) -> Scenarios:
    """The scenarios come in the order of their selection."""
    check(truth, size)
    data = distinct(truth)
    if size >= len(data):
        return unreduced(data)
    selection = prepared(Selection, data, scale)
    return redistributed(data, selection.points, selection.first(size))


def check(truth: Truth, size: int) -> None:
    if (count := len(distinct(truth))) > max(size, MOST_SCENARIOS):
        raise GeneratorError(
            f"it compares all pairs of the truth's {count:,} distinct scenarios, and the limit is "
            f"{MOST_SCENARIOS:,}. Use a smaller benchmark, or `k_medoids` or `quantization`."
        )


class Selection:
    """The order of selection, worked out as far as it is asked for.

    A candidate's gain can only fall as others are kept. So an old gain is a bound, and only the candidate
    with the best bound needs a new one.
    """

    def __init__(self, data: Scenarios, scale: bool) -> None:
        from scipy.spatial.distance import cdist

        self.points = points = coordinates(data, scale)
        self._weights = data.probabilities
        self._distances = lambda row: cdist(points[row : row + 1], points)[0]
        self._kept = [self._median()]
        self._to_kept = self._distances(self._kept[0])
        # (minus the gain, the candidate, how many were kept when that was its gain)
        self._bounds = [(-np.inf, row, 0) for row in range(len(points)) if row != self._kept[0]]
        # The scenarios that a candidate would bring nearer, with its distances to them. These only get fewer.
        self._served: dict[int, tuple[np.ndarray, Floats]] = {}
        self._row_type = np.min_scalar_type(len(points))

    def first(self, size: int) -> Ints:
        while len(self._kept) < size:
            _, row, when = self._bounds[0]
            if when < len(self._kept):
                heapq.heapreplace(self._bounds, (-self._gain(row), row, len(self._kept)))
            else:
                np.minimum(self._to_kept, self._distances(row), out=self._to_kept)
                self._kept.append(heapq.heappop(self._bounds)[1])
        return np.array(self._kept[:size])

    def _gain(self, row: int) -> float:
        if row in self._served:
            rows, distances = self._served[row]
            nearer = (distances < self._to_kept.take(rows)).nonzero()[0]
            rows = rows.take(nearer)
        else:
            distances = self._distances(row)
            rows = nearer = (distances < self._to_kept).nonzero()[0]
        distances = distances.take(nearer)
        if len(rows) * len(self.points) <= MOST_PAIRS_KEPT:
            self._served[row] = rows.astype(self._row_type, copy=False), distances
        return float(self._weights.take(rows) @ (self._to_kept.take(rows) - distances))

    def _median(self) -> int:
        """The scenario with the least mean distance to all.

        That mean is convex, so its tangent plane at each scenario tried rules out others.
        """
        bounds = np.zeros(len(self.points))
        least, best = np.inf, 0
        while bounds[row := int(bounds.argmin())] < least:
            distances, steps = self._distances(row), self.points - self.points[row]
            mean = self._weights @ distances
            if mean < least:
                least, best = mean, row
            downhill = (self._weights / np.where(distances > 0, distances, np.inf)) @ steps
            np.maximum(bounds, mean - steps @ downhill, out=bounds)
            bounds[row] = np.inf
        return best
