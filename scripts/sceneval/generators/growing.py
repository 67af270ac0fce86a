"""Three ways to grow a tree of several periods from a method that makes one node's children."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.process import Independent, Process
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import DataError
from sceneval.generators.method import Method
from sceneval.generators.protocol import PathGenerator
from sceneval.tree import ScenarioTree, StagewiseTree

# Told of each node's truth and of the children that were made for it.
Observer = Callable[[Truth, Scenarios], None]


def _fans(
    method: Method, nodes: Iterable[tuple[Truth, int]], rng: np.random.Generator, observe: Observer | None
) -> list[Scenarios]:
    """For each truth, so many children."""
    fans: list[Scenarios] = []
    previous = None
    for truth, size in nodes:
        repeats, previous = method.has("deterministic") and previous == (truth, size), (truth, size)
        fans.append(fans[-1] if repeats else method.generate(truth, size, rng))
        if observe and not repeats:
            observe(truth, fans[-1])
    return fans


def _stage(fans: Sequence[Scenarios]) -> tuple[np.ndarray, Floats, Floats]:
    parent = np.repeat(np.arange(len(fans)), list(map(len, fans)))
    return parent, np.concatenate([fan.probabilities for fan in fans]), np.vstack([fan.values for fan in fans])


def by_nodes(
    method: Method,
    truth_after: Callable[[Floats], Truth],
    path: Floats,
    branching: Sequence[int],
    rng: np.random.Generator,
    observe: Observer | None,
) -> ScenarioTree:
    """The tree that follows `path`, from the conditional distribution at each node."""
    stages, paths = [], path[None]
    for size in branching:
        fans = _fans(method, ((truth_after(to_node), size) for to_node in paths), rng, observe)
        stages.append(_stage(fans))
        parent, _, values = stages[-1]
        paths = np.concatenate([paths[parent], values[:, None]], axis=1)
    return ScenarioTree.from_stages(fans[0].names, stages)


def by_stages(
    method: Method,
    process: Process,
    branching: Sequence[int],
    rng: np.random.Generator,
    observe: Observer | None,
) -> StagewiseTree:
    """One set of children for each stage."""
    if not isinstance(process, Independent):
        raise DataError("SDDP needs independent periods, and these data are a tree of scenarios")
    nodes = [(process.innovation(period), size) for period, size in enumerate(branching)]
    fans = _fans(method, nodes, rng, observe)
    return StagewiseTree.of(process.names, [(fan.values, fan.probabilities) for fan in fans])


def by_clusters(
    method: Method,
    names: tuple[str, ...],
    paths: Floats,
    probabilities: Floats,
    branching: Sequence[int],
    rng: np.random.Generator,
    observe: Observer | None,
) -> ScenarioTree:
    """From (paths, periods, variables). A cluster of fewer paths than the branching has fewer children."""
    assert isinstance(method.section, PathGenerator)
    stages, clusters = [], [np.arange(len(paths))]
    for period, size in enumerate(branching):
        fans, divided = [], []
        for members in clusters:
            mass = probabilities[members]
            cluster = Scenarios(names, paths[members, period], mass / mass.sum())
            (fan,) = _fans(method, [(Truth.finite(cluster), size)], rng, observe)
            children, owners = np.unique(method.section.owners(cluster, fan), return_inverse=True)
            shares = np.bincount(owners, cluster.probabilities).astype(float)
            fans.append(Scenarios(names, fan.values[children], shares))
            divided += [members[owners == child] for child in range(len(children))]
        stages.append(_stage(fans))
        clusters = divided
    return ScenarioTree.from_stages(names, stages)
