"""The trees of a replication, and how well they fit the truth."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np

from sceneval.arrays import Bools, Floats
from sceneval.branching import branching_of, has_periods, outcomes_a_stage, shape_of
from sceneval.clock import working_time
from sceneval.distributions.process import Independent, Innovations, Process, no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError, ScenevalError
from sceneval.generators.growing import Observer, by_clusters, by_nodes, by_stages
from sceneval.generators.method import Method
from sceneval.generators.protocol import (
    PathGenerator,
)
from sceneval.seeds import stream, tree_stream
from sceneval.tree import ScenarioTree, StagewiseTree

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
            f"method '{label}', {'branching' if has_periods(shape) else 'size'} {shape}{which}: {error}"
        ) from error


class Replication:
    """The trees of one replication: its first, and those rooted at later nodes when it is rolled.

    A tree's random numbers depend on its root's stage, not on which node that is. So a replication is one
    policy, whose decision at a node depends on nothing but the path that led there.
    """

    def __init__(self, method: Method, shape: str, number: int) -> None:
        self._method = method
        self._seed, self._name, self.branching = method.seed, (method.label, shape, number), branching_of(shape)
        # However the shape is written, the random numbers are the same.
        self._key = method.label, shape_of(self.branching), number
        if method.has("deterministic"):
            # Among many stages, a change in one would hardly show.
            for stage in range(len(self.branching) if method.is_stagewise else 1):
                near = method.sizes_near(self.branching[stage])
                self.branching[stage] = near[(number - 1) % len(near)]
        self._innovations: dict[int, ScenarioTree] = {}

    def tree(
        self,
        process: Process,
        path: Floats,
        stage: int = 0,
        entries: slice = slice(None),
        observe: Observer | None = None,
    ) -> ScenarioTree:
        """For a node at `stage`, to which `process` came by `path`, with these `entries` of the branching."""
        method = self._method

        def grown(grow: Callable[..., ScenarioTree], *source: Any) -> ScenarioTree:
            rng = (
                stream(self._seed, "roll", *self._key, stage) if stage else tree_stream(self._seed, *self._key)
            )
            with naming(*self._name):
                return grow(method, *source, self.branching[entries], rng, observe)

        if method.has("stored"):
            return self._stored(process, observe)
        if method.is_stagewise:
            return grown(by_stages, process)
        if isinstance(method.section, PathGenerator) and hasattr(process, "continuations"):
            return grown(by_clusters, process.names, *process.continuations(path))
        if not isinstance(process, Innovations if method.has("equivariant") else Independent):
            return grown(by_nodes, process.conditional, path)
        # The same random numbers give the same innovations at every node of a stage: make them once.
        if stage not in self._innovations:
            self._innovations[stage] = grown(by_nodes, lambda to_node: process.innovation(len(to_node)), path)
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
                "size": (outcomes_a_stage if method.is_stagewise else prod)(branching_of(shape)),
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
    if isinstance(tree, StagewiseTree):
        mass = 1 - np.prod(1 - np.bincount(tree.stage, tree.probability * outside))
    else:
        leaves = np.any([outside[nodes] for nodes in tree.lineage(tree.periods)], axis=0)
        mass = tree.probability[tree.nodes(tree.periods)] @ leaves
    node, column = np.unravel_index(np.argmax(excess), excess.shape)
    return {
        "outside_support": float(mass),
        "outside_example": f"{tree.names[column]} = {values[node, column]:.4g}" if outside.any() else "",
    }
