"""Fitting the moments by least squares."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.config.base import Count
from sceneval.generators.protocol import Generator

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class MomentOptimization(Generator):
    """The same targets by least squares over values and probabilities (Høyland and Wallace 2001)."""

    fixed_traits = ("takes_moments", "matches_moments", "equivariant")
    imports = (f"{__name__}.fitting", "scipy.optimize")

    generator: Literal["moment_optimization"] = "moment_optimization"
    restarts: Count = 3
    """Further starts, of which the best is kept."""
    equal_probabilities: bool = False
    """Optimise only the values."""

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.generators.methods.moment_optimization.fitting import generate

        return generate(truth, size, rng, restarts=self.restarts, equal_probabilities=self.equal_probabilities)

    def check(self, truth: Truth, size: int) -> None:
        from sceneval.distributions.feasibility import check_moments

        check_moments(truth.moments)
