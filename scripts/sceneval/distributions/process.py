"""Truths over several periods: the distribution of the next values, given the path so far.

A path is a (periods so far, variables) array; at the root it has no rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.config import data as config
from sceneval.distributions.sampler import Sampler
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Distribution, Truth
from sceneval.readers.code.loading import load_with_options
from sceneval.seeds import stream
from sceneval.tree import ScenarioTree


class Process(Protocol):
    @property
    def names(self) -> tuple[str, ...]: ...

    def conditional(self, path: Floats) -> Truth: ...


def no_path(process: Process) -> Floats:
    return np.empty((0, len(process.names)))


def mean_path(process: Process, periods: int) -> Floats:
    path = no_path(process)
    for _ in range(periods):
        path = np.vstack([path, process.conditional(path).moments.mean])
    return path


def sampled_truth(source: Distribution, size: int, seed: int, period: int, **known: Any) -> Truth:
    """Where a generator needs scenarios or unknown moments, a sample stands in for the distribution.

    It uses the same random numbers at every node, so that its noise is not taken for the method's.
    """

    def scenarios() -> Scenarios:
        return Scenarios.equally_likely(source.names, source.sample(size, stream(seed, "conditional", period)))

    return Truth(source.names, source=lambda: source, scenarios=scenarios, **known)


class Innovations:
    """A process whose next values are shift + scale · innovation, where only those two depend on the path."""

    names: tuple[str, ...]

    def innovation(self, period: int) -> Truth:
        """That of the step after `period` periods."""
        raise NotImplementedError

    def placement(self, last: Floats | None, period: int) -> tuple[Floats, Floats]:
        """The (nodes, variables) shift and positive scale, from the nodes' own values; None at the root."""
        raise NotImplementedError

    def conditional(self, path: Floats) -> Truth:
        shift, scale = (part[0] for part in self.placement(path[-1:] if len(path) else None, len(path)))
        base = self.innovation(len(path))
        return Truth(
            self.names,
            source=lambda: Rescaled(base.source, shift, scale),
            scenarios=lambda: replace(base.scenarios, values=shift + scale * base.scenarios.values),
            moments=lambda: replace(
                base.moments, mean=shift + scale * base.moments.mean, std=scale * base.moments.std
            ),
        )

    def place(self, innovations: ScenarioTree, path: Floats) -> ScenarioTree:
        """The tree that follows `path`, from a tree of innovations."""
        values = innovations.values.copy()
        values[0] = path[-1] if len(path) else np.nan
        for level in range(innovations.periods):
            nodes, period = innovations.nodes(level + 1), len(path) + level
            shift, scale = self.placement(values[innovations.parent[nodes]] if period else None, period)
            values[nodes] = shift + scale * values[nodes]
        values[0] = np.nan
        return replace(innovations, values=values)


@dataclass(frozen=True, eq=False)
class Rescaled:
    base: Any
    shift: Floats
    scale: Floats

    @property
    def names(self) -> tuple[str, ...]:
        return self.base.names

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self.shift + self.scale * self.base.sample(size, rng)


class Independent(Innovations):
    """Every period has the same distribution, whatever came before."""

    def __init__(self, truth: Truth) -> None:
        self.names, self._truth = truth.names, truth

    def innovation(self, period: int) -> Truth:
        return self._truth

    def conditional(self, path: Floats) -> Truth:
        return self.innovation(len(path))

    def place(self, innovations: ScenarioTree, path: Floats) -> ScenarioTree:
        return innovations


class Simulator:
    """A user's function `simulate(path, size, rng, **options)`."""

    def __init__(self, source: config.Simulator, seed: int) -> None:
        assert source.file
        self._function = load_with_options(source.file, source.function, source.options)
        self._what = f"{source.file}, {source.function}()"
        self._size, self._seed = source.conditional_size, seed
        self.names = self.sampler(np.empty((0, len(source.names or ()))), source.names).names

    def sampler(self, path: Floats, names: Sequence[str] | None) -> Sampler:
        return Sampler(lambda size, rng: self._function(path.copy(), size, rng), names, self._what)

    def conditional(self, path: Floats) -> Truth:
        return sampled_truth(self.sampler(path, self.names), self._size, self._seed, len(path))


class TreeProcess:
    """A tree as the truth.

    A generated node need not be one of its nodes. It continues as the nearest child of its parent's
    counterpart does, in standard deviations; as all of them, where several are equally near.
    """

    def __init__(self, tree: ScenarioTree) -> None:
        self.names, self.tree = tree.names, tree
        self._truths: dict[tuple[int, ...], Truth] = {}

    @cached_property
    def _units(self) -> list[Floats]:
        spreads = [self.tree.values[self.tree.nodes(t)].std(axis=0) for t in range(1, self.tree.periods + 1)]
        return [np.where(spread > 0, spread, 1) for spread in spreads]

    def _children(self, nodes: Any) -> np.ndarray:
        return np.r_[tuple(map(self.tree.children, nodes))]

    def _counterparts(self, path: Floats) -> tuple[int, ...]:
        nodes: Any = [0]
        for values, unit in zip(path, self._units, strict=False):
            children = self._children(nodes)
            distance = (((self.tree.values[children] - values) / unit) ** 2).sum(axis=1)
            nodes = children[distance == distance.min()].tolist()
        return tuple(nodes)

    def conditional(self, path: Floats) -> Truth:
        return self.after(self._counterparts(path))

    @cached_property
    def _to_leaves(self) -> tuple[list[Ints], Floats]:
        return self.tree.lineage(self.tree.periods), self.tree.paths()

    def continuations(self, path: Floats) -> tuple[Floats, Floats]:
        """(leaves, periods left, variables) and their probabilities."""
        lineage, paths = self._to_leaves
        below = np.isin(lineage[len(path)], self._counterparts(path))
        mass = self.tree.probability[lineage[-1][below]]
        return paths[below, len(path) :], mass / mass.sum()

    def after(self, nodes: tuple[int, ...]) -> Truth:
        if nodes not in self._truths:
            children = self._children(nodes)
            mass = self.tree.probability[children]
            self._truths[nodes] = Truth.finite(
                Scenarios(self.names, self.tree.values[children], mass / mass.sum())
            )
        return self._truths[nodes]
