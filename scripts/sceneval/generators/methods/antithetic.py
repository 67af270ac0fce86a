"""Pairs of draws from opposite points of the unit cube, u and 1 - u.

Reflecting the values about their mean instead would erase skewness, and leave the support.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.generators.protocol import Generator

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class Antithetic(Generator):
    """Draws in opposite pairs."""

    fixed_traits = ("equivariant", "converges")
    imports = ("sceneval.generators.shared.cube",)

    generator: Literal["antithetic"] = "antithetic"

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        """Scenarios 2k and 2k + 1 are a pair; with an odd size, the last has no partner."""
        import numpy as np

        from sceneval.distributions.scenarios import Scenarios
        from sceneval.generators.shared.cube import cube_of

        cube = cube_of(truth)
        uniform = np.repeat(rng.random(((size + 1) // 2, cube.dimension)), 2, axis=0)[:size]
        uniform[1::2] = 1 - uniform[1::2]
        return Scenarios.equally_likely(truth.names, cube.from_uniform(uniform))
