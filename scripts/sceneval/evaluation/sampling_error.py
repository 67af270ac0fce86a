"""The benchmark's own sampling error, by batch means.

Each solution's values are averaged over the same few blocks of the benchmark. The standard error of any
difference between solutions then follows from the stored block means, with no further evaluation.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sceneval.arrays import Floats

# Enough for a standard error that is good to an eighth, and few enough to store for every solution.
BLOCKS = 32
# A direction of the benchmark this much shorter than the longest is only rounding.
FLAT_DIRECTION = 1e-8


class BlockMeans:
    def __init__(self, values: Floats, about: Mapping[str, Any]) -> None:
        """`values` (draws, variables) are the benchmark's; `about` says how it was made."""
        count = len(values)
        blocks = min(BLOCKS, count) if about["method"] != "enumerate" else 0
        self._starts = np.arange(blocks) * count // max(blocks, 1)
        self._lengths = np.diff(self._starts, append=count) if blocks else np.empty(0)
        self._linear = np.empty((count, 0))
        if about["method"] == "pca":
            # Its mean is exact, so whatever is linear in the variables has no sampling error.
            centred = values - values.mean(axis=0)
            basis, sizes, _ = np.linalg.svd(
                centred / np.maximum(centred.std(axis=0), 1e-300), full_matrices=False
            )
            self._linear = basis[:, sizes > FLAT_DIRECTION * sizes[0]]

    def __call__(self, outcomes: Floats) -> Floats:
        """(blocks,) none where the benchmark is the whole distribution."""
        if not len(self._starts) or not np.isfinite(outcomes).all():
            return np.full(len(self._starts), np.nan)
        residual = outcomes - self._linear @ (outcomes @ self._linear)
        return np.add.reduceat(residual, self._starts) / self._lengths


def standard_error(block_means: Floats) -> Floats:
    """Of the mean over the last axis; 0 if there are no blocks."""
    blocks = block_means.shape[-1]
    if blocks < 2:
        return np.zeros(block_means.shape[:-1])
    return block_means.std(axis=-1, ddof=1) / np.sqrt(blocks)
