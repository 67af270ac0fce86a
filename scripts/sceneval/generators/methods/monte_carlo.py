"""Independent draws from the truth: the control that every other method should beat."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.generators.protocol import Generator

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class MonteCarlo(Generator):
    """Independent draws."""

    fixed_traits = ("equivariant", "converges")

    generator: Literal["monte_carlo"] = "monte_carlo"

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.distributions.scenarios import Scenarios

        return Scenarios.equally_likely(truth.names, truth.sample(size, rng))
