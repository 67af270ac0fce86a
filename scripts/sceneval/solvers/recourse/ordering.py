"""An order of scenarios in which each takes few pivots from the basis of the one before."""

import numpy as np

from sceneval.arrays import Floats

# Scenarios are ordered this many at a time, since the work and memory grow with the square of their number.
WINDOW = 2000
# A limit that never varies is divided by this in place of 0.
LEAST_SPREAD = 1e-300


def short_order(limits: Floats, duals: Floats) -> list[int]:
    """Each scenario followed by the nearest one left.

    `limits` is (scenarios, varying limits), and `duals` holds their prices in a few solved scenarios. A limit
    whose price never changes is seldom what changes the basis, so distance counts where the prices vary.
    """
    spread = np.maximum(limits.std(axis=0), LEAST_SPREAD)
    _, sizes, directions = np.linalg.svd((duals - duals.mean(axis=0)) * spread, full_matrices=False)
    points = (limits - limits.mean(axis=0)) / spread @ directions.T * np.sqrt(sizes)
    pieces = np.array_split(np.arange(len(points)), -(-len(points) // WINDOW))
    return [int(piece[stop]) for piece in pieces for stop in _tour(points[piece])]


def _tour(points: Floats) -> list[int]:
    # Any order is correct, so single precision will do.
    small = (points / (np.abs(points).max() or 1)).astype(np.float32)
    # The nearest point to p has the largest p·q - |q|²/2.
    products, halves = small @ np.ascontiguousarray(small.T), (small * small).sum(axis=1) / 2
    order = [0]
    for _ in range(len(points) - 1):
        halves[order[-1]] = np.inf
        order.append(int((products[order[-1]] - halves).argmax()))
    return order
