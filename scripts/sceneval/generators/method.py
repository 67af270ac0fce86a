"""A generator with all its options at work: the children of one node."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from importlib import import_module

import numpy as np

from sceneval.arrays import Floats
from sceneval.clock import off_the_clock
from sceneval.config.slices import MethodSlice
from sceneval.config.traits import Trait
from sceneval.distributions.moments import WholeNumbers
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError, ScenevalError
from sceneval.generators.adjustments import adjusted, check_correction, limits_of
from sceneval.generators.layout import are_kept, divided, joined
from sceneval.generators.neighbours import neighbouring_sizes
from sceneval.generators.protocol import Generator, Layout, ModelGenerator, Oracle, StoredTrees, UsersOwn
from sceneval.generators.rounding import in_whole_numbers
from sceneval.generators.shared.preparation import prepared
from sceneval.tree import ScenarioTree


@contextmanager
def _within(part: str, size: int) -> Iterator[None]:
    try:
        yield
    except ScenevalError as error:
        raise GeneratorError(f"for {part}, which gets {size} of the scenarios: {error}") from error


class Method:
    """A method under test, ready to make trees. `oracle` is the model, for one that looks at it."""

    def __init__(
        self,
        given: MethodSlice,
        support: Floats | None = None,
        whole: WholeNumbers | None = None,
        oracle: Oracle | None = None,
    ) -> None:
        self.label, self.seed, self.section = given.label, given.seed, given.section
        self.support, self.whole, self._oracle = support, whole, oracle
        self.is_stagewise = given.is_stagewise
        self._traits, self._is_loaded = given.section.traits, False
        # The values of a user's own generator are theirs.
        self._rounds = not (isinstance(given.section, UsersOwn) or getattr(given.section, "fractions", True))

    @classmethod
    def built_in(cls, kind: type[Generator], seed: int = 0, is_stagewise: bool = False) -> "Method":
        """One that a test uses for its own ends. Its label is none that a config can have."""
        section = kind.model_construct()
        return cls(MethodSlice(f" {section.generator}", seed, section, is_stagewise))

    def has(self, trait: Trait) -> bool:
        return trait in self._traits

    def _load(self) -> None:
        if not self._is_loaded:
            with off_the_clock():
                for name in self.section.imports:
                    import_module(name)
            self._is_loaded = True

    def sizes_near(self, size: int) -> list[int]:
        """Those of a deterministic method's replications."""
        return neighbouring_sizes(size, self.section.least_size)

    def check(self, truth: Truth, size: int) -> None:
        if not isinstance(generator := self.section, Generator):
            return
        limits_of(generator.bounds, truth.names, self.support)
        if not generator.is_divided:
            if generator.correct:
                check_correction(generator.correct, truth.moments, size)
            generator.check(truth, size)
            return
        division = prepared(divided, truth.scenarios, generator.extremes_kept, generator.stratify)
        sizes = division.sizes(size)
        if generator.correct and division.rest:
            with _within("what `keep` leaves", sum(sizes)) if len(division.layout.kept) else nullcontext():
                check_correction(generator.correct, division.rest.moments, sum(sizes))
        if isinstance(generator, ModelGenerator):
            generator.check(truth, size)
            return
        for part, count in zip(division.parts, sizes, strict=True):
            with _within(part.name, count):
                generator.check(part.truth, count)

    def generate(self, truth: Truth, size: int, rng: np.random.Generator) -> Scenarios:
        self._load()
        generator = self.section
        assert isinstance(generator, Generator)
        if not generator.is_divided:
            scenarios = self._made(truth, size, rng)
            return replace(self._finished(scenarios, truth, truth, rng), unadjusted=scenarios.picked)
        data = truth.scenarios
        division = prepared(divided, data, generator.extremes_kept, generator.stratify)
        sizes = division.sizes(size)
        if isinstance(generator, ModelGenerator):
            scenarios = self._made(truth, size, rng, division.layout)
        else:
            fans = []
            for part, count in zip(division.parts, sizes, strict=True):
                with _within(part.name, count):
                    fans.append(self._made(part.truth, count, rng))
            scenarios = joined(data, division, fans)
        # Only `bounds` may change a kept scenario.
        values, free = scenarios.values.copy(), ~are_kept(scenarios, data.values[division.layout.kept])
        if division.rest and free.any():
            others = scenarios.given(np.flatnonzero(free))
            values[free] = self._finished(others, truth, Truth.finite(division.rest), rng).values
        if generator.bounds and not free.all():
            kept = scenarios.given(np.flatnonzero(~free))
            values[~free] = self._finished(kept, truth, None, rng).values
        return replace(scenarios, values=values, unadjusted=scenarios.picked)

    def _made(
        self, truth: Truth, size: int, rng: np.random.Generator, layout: Layout | None = None
    ) -> Scenarios:
        generator = self.section
        assert isinstance(generator, Generator)
        if isinstance(generator, ModelGenerator):
            assert self._oracle
            return generator.generate_for(self._oracle, truth, size, rng, layout)
        return generator.generate(truth, size, rng)

    def _finished(
        self, scenarios: Scenarios, truth: Truth, goal: Truth | None, rng: np.random.Generator
    ) -> Scenarios:
        """Corrected to the moments of `goal`, clipped and rounded."""
        generator = self.section
        assert isinstance(generator, Generator)
        limits = limits_of(generator.bounds, truth.names, self.support)
        if generator.correct and goal:
            scenarios = adjusted(scenarios, goal.moments, generator.correct, limits)
        elif limits is not None:
            scenarios = replace(scenarios, values=np.clip(scenarios.values, *limits))
        if not self._rounds or self.whole is None or not self.whole.rounded.any():
            return scenarios
        lots = None if self.has("deterministic") else rng
        known = [limit for limit in (self.support, limits) if limit is not None]
        return in_whole_numbers(scenarios, truth, self.whole.rounded, known, lots)

    def stored_tree(self, names: tuple[str, ...], branching: Sequence[int], number: int) -> ScenarioTree:
        self._load()
        assert isinstance(self.section, StoredTrees)
        return self.section.tree(names, branching, number)
