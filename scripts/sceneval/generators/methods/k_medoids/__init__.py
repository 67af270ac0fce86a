"""Scenario reduction by k-medoids."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.config.base import Count
from sceneval.generators.protocol import Scalable

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class KMedoids(Scalable):
    """Clusters, each represented by one of its own scenarios."""

    fixed_traits = ("converges",)
    imports = (f"{__name__}.medoids", "kmedoids", "scipy.spatial.distance")

    generator: Literal["k_medoids"] = "k_medoids"
    candidates: Count = 2000
    """How many scenarios the medoids are chosen from."""

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.generators.methods.k_medoids.medoids import generate

        return generate(truth, size, rng, scale=self.scale, candidates=self.candidates)

    def check(self, truth: Truth, size: int) -> None:
        from sceneval.generators.methods.k_medoids.medoids import check

        check(truth, size, candidates=self.candidates)
