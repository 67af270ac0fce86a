"""One period's true distribution, as a generator sees it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.moments import Moments
from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import GeneratorError


class Distribution(Protocol):
    """Anything that can be sampled."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """(size, variables) independent draws."""


class Truth:
    """Three views of one distribution: its moments, a way to sample it, and a large set of scenarios.

    Each view is given as a function and built on first use, so a job pays only for what its generator
    reads. Without a `source`, the scenarios are what is sampled; without `moments`, theirs are used.
    """

    def __init__(
        self,
        names: Sequence[str],
        *,
        scenarios: Callable[[], Scenarios] | None = None,
        source: Callable[[], Distribution] | None = None,
        moments: Callable[[], Moments] | None = None,
        fresh: Callable[[int, np.random.Generator], Scenarios] | None = None,
    ) -> None:
        self.names = tuple(names)
        self._scenarios, self._source, self._moments = scenarios, source, moments
        self._fresh = fresh

    @classmethod
    def finite(cls, scenarios: Scenarios) -> "Truth":
        return cls(scenarios.names, scenarios=lambda: scenarios)

    @property
    def has_scenarios(self) -> bool:
        return self._scenarios is not None

    @cached_property
    def scenarios(self) -> Scenarios:
        if self._scenarios is None:
            raise GeneratorError("it needs a distribution to draw from, and the data give only moments")
        return self._scenarios()

    @cached_property
    def source(self) -> Distribution:
        return self._source() if self._source else self.scenarios

    @cached_property
    def moments(self) -> Moments:
        return self._moments() if self._moments else self.scenarios.moments

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """(size, variables) independent draws."""
        return self.source.sample(size, rng)

    def training_sample(self, size: int, rng: np.random.Generator) -> Scenarios:
        """Scenarios to learn from: new ones if there is a way to draw them."""
        if self._fresh:
            return self._fresh(size, rng)
        return Scenarios.equally_likely(self.names, self.sample(size, rng)) if self._source else self.scenarios
