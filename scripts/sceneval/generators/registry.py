"""The protocol of a generator, and how one is found by name.

A generator is a module of this folder with a `generate` function, and a `check` if it can tell early
that it will fail. Its options, which both take as keywords, are declared in `sceneval.config.methods`.
"""

from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Any, Protocol

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.adjustments import adjusted, check_correction, limits_of

_FOR_THE_WORKFLOW = ("generator", "deterministic", "inputs", "replications", "correct", "bounds")


class GeneratorModule(Protocol):
    def generate(self, truth: Truth, size: int, rng: np.random.Generator, **options: Any) -> Scenarios:
        """`size` scenarios that stand for `truth`, using no randomness but `rng`."""


class Generator:
    """A generator with one method's options. `oracle` is the model, for one that looks at it."""

    def __init__(
        self,
        method: Mapping[str, Any],
        traits: Collection[str] = (),
        support: Floats | None = None,
        oracle: Any = None,
    ) -> None:
        self.deterministic, self.equivariant = "deterministic" in traits, "equivariant" in traits
        self.options = {key: value for key, value in method.items() if key not in _FOR_THE_WORKFLOW}
        self.options |= {"oracle": oracle} if oracle else {}
        self.module: GeneratorModule = import_module(f"{__package__}.methods.{method['generator']}")
        self._correct, self._bounds, self._support = method.get("correct"), method.get("bounds"), support

    def check(self, truth: Truth, size: int) -> None:
        limits_of(self._bounds, truth.names, self._support)
        if self._correct:
            check_correction(self._correct, truth.moments, size)
        if hasattr(self.module, "check"):
            self.module.check(truth, size, **self.options)

    def generate(self, truth: Truth, size: int, rng: np.random.Generator) -> Scenarios:
        scenarios = self.module.generate(truth, size, rng, **self.options)
        if not (self._correct or self._bounds):
            return scenarios
        return adjusted(
            scenarios, truth.moments, self._correct, limits_of(self._bounds, truth.names, self._support)
        )
