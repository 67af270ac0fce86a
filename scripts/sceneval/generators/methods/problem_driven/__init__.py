"""Choosing scenarios by what they do to the model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from sceneval.config.base import Count
from sceneval.generators.protocol import Layout, ModelGenerator, Oracle

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class ProblemDriven(ModelGenerator):
    """Scenarios chosen with the model's own costs and subgradients. Two stages, continuous recourse."""

    imports = (f"{__name__}.search",)

    generator: Literal["problem_driven"] = "problem_driven"
    training: Annotated[Count, Field(ge=100, le=2_000_000)] = 50_000
    """The size of the sample that it learns from. Each tree costs up to 2·rounds + 4 evaluations on it."""
    pilot: Annotated[Count, Field(ge=10)] = 2000
    """The size of the pilot trees, which it solves to find a good root decision."""
    rounds: Annotated[Count, Field(le=100)] = 5
    """How many pilot trees are solved, and then how many attempts are made at the final tree."""

    def generate_for(
        self, oracle: Oracle, truth: Truth, size: int, rng: Rng, layout: Layout | None
    ) -> Scenarios:
        from sceneval.generators.methods.problem_driven.search import generate

        return generate(oracle, truth, size, rng, training=self.training, pilot=self.pilot, rounds=self.rounds)
