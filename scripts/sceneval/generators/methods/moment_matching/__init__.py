"""Matching the moments exactly."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator

from sceneval.config.base import Count, Positive, in_key_order
from sceneval.generators.protocol import Generator

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class MomentMatching(Generator):
    """Four moments of each margin and the correlations (Høyland, Kaut and Wallace 2003)."""

    fixed_traits = ("takes_moments", "matches_moments", "equivariant")
    imports = (f"{__name__}.matching",)

    generator: Literal["moment_matching"] = "moment_matching"
    tolerance: Positive = 1e-8
    """The largest error accepted in any moment or correlation, with each variable scaled to variance 1."""
    restarts: Count = 20
    """Fresh starts before giving up."""
    probabilities: (
        list[Positive] | Annotated[dict[Count, list[Positive]], AfterValidator(in_key_order)] | None
    ) = None
    """Unequal scenario probabilities: a list, or a list for each size."""

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.generators.methods.moment_matching.matching import generate

        return generate(truth, size, rng, self)

    def check(self, truth: Truth, size: int) -> None:
        from sceneval.generators.methods.moment_matching.matching import check

        check(truth, size, self)
