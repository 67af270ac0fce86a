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

    imports = (f"{__name__}.making",)

    generator: Literal["problem_driven"] = "problem_driven"
    training: Annotated[Count, Field(ge=100, le=2_000_000)] = 50_000
    """The size of the sample that it learns from, where the truth can be sampled."""
    pilot: Annotated[Count, Field(ge=10)] | None = None
    """The size of the pilot trees, which it solves to find a good root decision. By default from 12 for a
    large model to 2,000 for a small one, and within that more than there are root variables."""
    rounds: Annotated[Count, Field(le=100)] = 5
    """The most pilot trees that are solved in a row, and the attempts of each kind at the final tree."""

    def generate_for(
        self, oracle: Oracle, truth: Truth, size: int, rng: Rng, layout: Layout | None
    ) -> Scenarios:
        from sceneval.generators.methods.problem_driven.making import generate

        sample = truth.scenarios if layout else truth.training_sample(self.training, rng)
        return generate(oracle, sample, size, rng, layout, pilot=self.pilot, rounds=self.rounds)
