"""Pairs of draws from opposite points of the unit cube, u and 1 - u.

Reflecting the values about their mean instead would erase skewness, and leave the support.
"""

import numpy as np

from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.shared.cube import cube_of
from sceneval.generators.shared.preparation import check_counts


def generate(truth: Truth, size: int, rng: np.random.Generator) -> Scenarios:
    """Scenarios 2k and 2k + 1 are a pair; with an odd size, the last has no partner."""
    check_counts(size)
    cube = cube_of(truth)
    uniform = np.repeat(rng.random(((size + 1) // 2, cube.dimension)), 2, axis=0)[:size]
    uniform[1::2] = 1 - uniform[1::2]
    return Scenarios.equally_likely(truth.names, cube.from_uniform(uniform))
