"""Trees of any number of periods, grown node by node from the conditional distributions."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from importlib import import_module
from math import prod
from typing import Any

import numpy as np

from sceneval.arrays import Bools, Floats
from sceneval.clock import off_the_clock, working_time
from sceneval.config.slices import MethodSlice
from sceneval.config.traits import Trait
from sceneval.distributions.moments import WholeNumbers
from sceneval.distributions.process import Independent, Innovations, Process, no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError, ScenevalError
from sceneval.generators.adjustments import adjusted, check_correction, limits_of
from sceneval.generators.layout import are_kept, divided, joined
from sceneval.generators.neighbours import neighbouring_sizes
from sceneval.generators.protocol import Generator, Layout, ModelGenerator, Oracle, StoredTrees, UsersOwn
from sceneval.generators.rounding import in_whole_numbers
from sceneval.generators.shared.preparation import prepared
from sceneval.seeds import stream, tree_stream
from sceneval.tree import ScenarioTree

# Told of each node's truth and of the children that were made for it.
Observer = Callable[[Truth, Scenarios], None]
# A value this near a whole number, or relatively this near the support, is off only by rounding.
ROUNDING = 1e-9


@contextmanager
def naming(label: str, shape: str, replication: int | None = None) -> Iterator[None]:
    """Say which tree an error is about."""
    try:
        yield
    except ScenevalError as error:
        which = f", replication {replication}" if replication else ""
        raise GeneratorError(
            f"method '{label}', {'branching' if 'x' in shape else 'size'} {shape}{which}: {error}"
        ) from error


@contextmanager
def _within(part: str, size: int) -> Iterator[None]:
    try:
        yield
    except ScenevalError as error:
        raise GeneratorError(f"for {part}, which gets {size} of the scenarios: {error}") from error


def grow(
    method: "Method",
    truth_after: Callable[[Floats], Truth],
    path: Floats,
    branching: Sequence[int],
    rng: np.random.Generator,
    observe: Observer | None = None,
) -> ScenarioTree:
    """The tree that follows `path`."""
    stages, paths = [], path[None]
    for size in branching:
        fans: list[Scenarios] = []
        previous = None
        for node_path in paths:
            truth = truth_after(node_path)
            repeats = method.has("deterministic") and truth is previous
            fans.append(fans[-1] if repeats else method.generate(truth, size, rng))
            if observe and not repeats:
                observe(truth, fans[-1])
            previous = truth
        parent, values = (
            np.repeat(np.arange(len(fans)), list(map(len, fans))),
            np.vstack([f.values for f in fans]),
        )
        stages.append((parent, np.concatenate([fan.probabilities for fan in fans]), values))
        paths = np.concatenate([paths[parent], values[:, None]], axis=1)
    return ScenarioTree.from_stages(fans[0].names, stages)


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
        self._traits, self._is_loaded = given.section.traits, False
        # The values of a user's own generator are theirs.
        self._rounds = not (isinstance(given.section, UsersOwn) or getattr(given.section, "fractions", True))

    @classmethod
    def built_in(cls, kind: type[Generator], seed: int = 0) -> "Method":
        """One that a test uses for its own ends. Its label is none that a config can have."""
        section = kind.model_construct()
        return cls(MethodSlice(f" {section.generator}", seed, section))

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


class Replication:
    """The trees of one replication: its first, and those rooted at later nodes when it is rolled.

    A tree's random numbers depend on its root's stage, not on which node that is. So a replication is one
    policy, whose decision at a node depends on nothing but the path that led there.
    """

    def __init__(self, method: Method, shape: str, number: int) -> None:
        self._method = method
        self._seed, self._name = method.seed, (method.label, shape, number)
        self.branching = [int(size) for size in shape.split("x")]
        if method.has("deterministic"):
            self.branching[0] = method.sizes_near(self.branching[0])[number - 1]
        self._innovations: dict[int, ScenarioTree] = {}

    def tree(
        self,
        process: Process,
        path: Floats,
        stage: int = 0,
        shrinking: bool = False,
        observe: Observer | None = None,
    ) -> ScenarioTree:
        """The tree for a node at `stage`, to which `process` came by `path`."""

        def grown(truth_after: Callable[[Floats], Truth]) -> ScenarioTree:
            rng = (
                stream(self._seed, "roll", *self._name, stage)
                if stage
                else tree_stream(self._seed, *self._name)
            )
            with naming(*self._name):
                return grow(self._method, truth_after, path, self.branching[stage * shrinking :], rng, observe)

        if self._method.has("stored"):
            return self._stored(process, observe)
        if not isinstance(process, Innovations if self._method.has("equivariant") else Independent):
            return grown(process.conditional)
        # The same random numbers give the same innovations at every node of a stage: make them once.
        if stage not in self._innovations:
            self._innovations[stage] = grown(lambda node_path: process.innovation(len(node_path)))
        return process.place(self._innovations[stage], path)

    def _stored(self, process: Process, observe: Observer | None) -> ScenarioTree:
        with naming(*self._name):
            tree = self._method.stored_tree(process.names, self.branching, self._name[2])
        for stage in range(tree.periods if observe else 0):
            for line in np.column_stack(tree.lineage(stage)):
                children = tree.children(line[-1])
                fan = Scenarios(
                    tree.names, tree.values[children], tree.probability[children] / tree.probability[line[-1]]
                )
                observe(process.conditional(tree.values[line[1:]]), fan)  # type: ignore[misc]
        return tree


def replicate(
    method: Method, process: Process, shape: str, numbers: Sequence[int], watch: Observer | None = None
) -> Iterator[tuple[ScenarioTree, dict[str, Any]]]:
    """Each replication's first tree, with its row for the table of tree quality."""
    errors: list[tuple[float, float]] = []

    def observe(truth: Truth, fan: Scenarios) -> None:
        errors.append(truth.moments.errors(fan.moments))
        if watch:
            watch(truth, fan)

    least_seconds = 0.0
    for number in numbers:
        errors.clear()
        started = working_time()
        tree = Replication(method, shape, number).tree(process, no_path(process), observe=observe).check()
        seconds = max(working_time() - started, least_seconds)
        # A deterministic method may answer from what it computed for a neighbouring size; that work counts.
        least_seconds = seconds * method.has("deterministic")
        moment_error, correlation_error = np.max(errors, axis=0)
        yield (
            tree,
            {
                "method": method.label,
                "size": prod(map(int, shape.split("x"))),
                "branching": shape,
                "replication": number,
                "scenarios": tree.size,
                "moment_error": moment_error,
                "correlation_error": correlation_error,
                **_beyond(tree, method.support),
                "fraction_example": _fraction(tree, method.whole.whole if method.whole else None),
                "digest": tree_digest(tree),
                "generate_seconds": seconds,
            },
        )


def tree_digest(tree: ScenarioTree) -> str:
    return hashlib.sha256(tree.values[1:].tobytes() + tree.probability.tobytes()).hexdigest()[:16]


def _fraction(tree: ScenarioTree, whole: Bools | None) -> str:
    """The value furthest from a whole number, of the variables that take only those."""
    values = tree.values[1:]
    off = np.abs(values - values.round()) * (False if whole is None else whole)
    node, column = np.unravel_index(np.argmax(off), off.shape)
    return f"{tree.names[column]} = {values[node, column]:.4g}" if off[node, column] > ROUNDING else ""


def _beyond(tree: ScenarioTree, support: Floats | None) -> dict[str, Any]:
    """The probability of the scenarios that leave the support, and the worst case."""
    values = tree.values[1:]
    excess = 0 * values if support is None else np.abs(values - np.clip(values, *support))
    excess /= np.maximum(np.abs(values).max(axis=0), 1e-300)
    outside = np.concatenate([[False], (excess > ROUNDING).any(axis=1)])
    leaves = np.any([outside[nodes] for nodes in tree.lineage(tree.periods)], axis=0)
    node, column = np.unravel_index(np.argmax(excess), excess.shape)
    return {
        "outside_support": float(tree.probability[tree.nodes(tree.periods)] @ leaves),
        "outside_example": f"{tree.names[column]} = {values[node, column]:.4g}" if leaves.any() else "",
    }
