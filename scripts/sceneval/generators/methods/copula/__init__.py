"""Matching each pair's copula, and then the margins."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.generators.protocol import Generator

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class CopulaMatching(Generator):
    """The bivariate rank structure, then the margins (Kaut 2014)."""

    fixed_traits = ("equivariant",)
    imports = (f"{__name__}.ranks",)

    generator: Literal["copula"] = "copula"

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.generators.methods.copula.ranks import generate

        return generate(truth, size, rng)

    def check(self, truth: Truth, size: int) -> None:
        from sceneval.generators.methods.copula.ranks import check

        check(truth, size)
