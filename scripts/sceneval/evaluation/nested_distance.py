"""The nested distance between two trees (Pflug and Pichler 2012): the transport distance of their paths, by
plans that at no node use what is not yet known there. Two paths are as far apart as the sum of their periods
are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sceneval.config.tests import MOST_NESTED_PROBLEMS
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.wasserstein import Distances
from sceneval.tree import ScenarioTree

# The distances between all nodes of a stage are held at once.
MOST_PAIRS = 20_000_000
UNKNOWN = {"distance": np.nan, "estimated": False, "at_least": np.nan}


def _children(tree: ScenarioTree, stage: int) -> list[tuple[slice, np.ndarray]]:
    """For each node: where its children are within the next stage, and their conditional probabilities."""
    below = tree.nodes(stage + 1)
    ends = np.append(np.flatnonzero(np.diff(tree.parent[below])) + 1, tree.count(stage + 1)).tolist()
    places, mass = list(map(slice, [0, *ends], ends)), tree.probability[below]
    return [(place, mass[place] / mass[place].sum()) for place in places]


def is_small_enough(one: ScenarioTree, other: ScenarioTree) -> bool:
    pairs = [one.count(stage) * other.count(stage) for stage in range(one.periods + 1)]
    return sum(pairs[:-1]) <= MOST_NESTED_PROBLEMS and pairs[-1] <= MOST_PAIRS


def nested_distance(one: ScenarioTree, other: ScenarioTree) -> float:
    """Backwards, from the leaves."""
    import ot
    from scipy.spatial.distance import cdist

    later = np.zeros((one.size, other.size))
    for stage in range(one.periods - 1, -1, -1):
        costs = later + cdist(one.values[one.nodes(stage + 1)], other.values[other.nodes(stage + 1)])
        later, theirs = np.empty((one.count(stage), other.count(stage))), _children(other, stage)
        for row, (rows, p) in enumerate(_children(one, stage)):
            for column, (columns, q) in enumerate(theirs):
                part = np.ascontiguousarray(costs[rows, columns])
                later[row, column] = p @ part @ q if 1 in part.shape else ot.emd2(p, q, part, numItermax=10**9)
    return float(later[0, 0])


def nested_row(tree: ScenarioTree, benchmark: ScenarioTree) -> dict[str, Any]:
    """There is none for a look-ahead, which lacks the later periods."""
    if tree.periods != benchmark.periods or not is_small_enough(tree, benchmark):
        return UNKNOWN
    return {**UNKNOWN, **dict.fromkeys(("distance", "at_least"), nested_distance(tree, benchmark))}


def stagewise_row(tree: ScenarioTree, periods: Sequence[Distances], rng: np.random.Generator) -> dict[str, Any]:
    """Between independent periods, it is the sum of their own distances."""
    rows = [
        distances.row(Scenarios(tree.names, tree.values[nodes], tree.probability[nodes]), rng)
        for distances, nodes in zip(periods, map(tree.nodes, range(1, tree.periods + 1)), strict=True)
    ]
    total = {name: sum(row[name] for row in rows) for name in UNKNOWN}
    return {**total, "estimated": bool(total["estimated"])}
