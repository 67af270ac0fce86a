"""Discretisation by k-means."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.config.base import Count
from sceneval.generators.protocol import Scalable

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class Quantization(Scalable):
    """k-means: the discretisation nearest in Wasserstein distance."""

    fixed_traits = ("converges",)
    imports = (f"{__name__}.clusters", "sklearn.cluster")

    generator: Literal["quantization"] = "quantization"
    restarts: Count = 1
    """Runs of k-means, of which the best is kept."""

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.generators.methods.quantization.clusters import generate

        return generate(truth, size, rng, scale=self.scale, restarts=self.restarts)
