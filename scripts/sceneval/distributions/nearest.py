"""For each of many points, the nearest of some others, by Euclidean distance."""

import numpy as np

from sceneval.arrays import Floats, Ints

# Few enough to stay in the processor's cache.
CELLS_AT_ONCE = 250_000
# With fewer rows at once, the loop costs more than the product.
LEAST_ROWS = 16


def nearest(points: Floats, targets: Floats) -> Ints:
    """The first target of the least distance, exactly as the distances computed one by one would have it.

    A matrix product in single precision ranks the targets. Where that cannot tell, the distances decide.
    """
    from scipy.spatial.distance import cdist

    # Centring keeps a large common level from drowning the differences.
    centre = targets.mean(axis=0)
    unit = max(np.abs(points - centre).max(), np.abs(targets - centre).max()) or 1.0
    moved, moved_targets = (points - centre) / unit, (targets - centre) / unit
    squares = (moved_targets**2).sum(axis=1)
    # (p, 1)·(-2t, |t|²) ranks the targets t as |p - t|² does.
    padded = np.column_stack([moved, np.ones(len(points))]).astype(np.float32)
    ranking = np.vstack([-2 * moved_targets.T, squares]).astype(np.float32)
    # Twice the most that rounding the factors and summing their products can move a rank.
    single = np.finfo(np.float32)
    reach = (np.linalg.norm(moved, axis=1) + np.sqrt(squares.max())) ** 2
    doubt = (len(ranking) + 3) * single.eps * reach + single.tiny

    found, step = np.empty(len(points), np.int64), max(CELLS_AT_ONCE // len(targets), LEAST_ROWS)
    for start in range(0, len(points), step):
        ranks = padded[start : start + step] @ ranking
        rows = np.arange(len(ranks))
        best = found[start + rows] = ranks.argmin(axis=1)
        lowest = ranks[rows, best]
        ranks[rows, best] = np.inf
        close = start + np.flatnonzero(ranks.min(axis=1) - lowest <= doubt[start + rows])
        if len(close):
            found[close] = cdist(points[close], targets, "sqeuclidean").argmin(axis=1)
    return found
