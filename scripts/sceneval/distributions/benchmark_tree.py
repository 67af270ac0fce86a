"""The benchmark of several periods, on which all methods are rolled: a tree, or sampled paths."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sceneval.config.slices import BenchmarkTreeSlice
from sceneval.config.study import MOST_BENCHMARK_NODES
from sceneval.distributions.historical_paths import HistoricalPaths
from sceneval.distributions.process import Process, TreeProcess, no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import DataError
from sceneval.seeds import stream
from sceneval.tree import ScenarioTree, StagewiseTree


def sampled_tree(process: Process, branching: Sequence[int], rng: np.random.Generator) -> ScenarioTree:
    """Plain sampling at every node. Paths are the tree with branching (paths, 1, 1, ...)."""
    stages, paths = [], no_path(process)[None]
    for children in branching:
        values = np.concatenate([process.conditional(path).sample(children, rng) for path in paths])
        parent = np.repeat(np.arange(len(paths)), children)
        stages.append((parent, np.full(len(parent), 1 / children), values))
        paths = np.concatenate([paths[parent], values[:, None]], axis=1)
    return ScenarioTree.from_stages(process.names, stages)


def product_tree(periods: Sequence[Scenarios]) -> ScenarioTree:
    """Every combination of independent periods' outcomes."""
    nodes = np.cumprod([float(len(period)) for period in periods]).sum()
    if nodes > MOST_BENCHMARK_NODES:
        raise DataError(
            f"the whole tree would have {nodes:.3g} nodes, and the limit is {MOST_BENCHMARK_NODES:,}. "
            "Set `benchmark.paths` or `benchmark.branching` to sample it."
        )
    return StagewiseTree.of(periods[0].names, [(p.values, p.probabilities) for p in periods]).written_out()


def make_benchmark_tree(process: Process, settings: BenchmarkTreeSlice) -> ScenarioTree:
    if settings.branching:
        return sampled_tree(process, settings.branching, stream(settings.seed, "reference"))
    if isinstance(process, TreeProcess | HistoricalPaths):
        return process.tree
    # Where a period has a large distribution, its `scenarios` are only a sample of it.
    whole = getattr(process, "enumerated", lambda _: process.conditional(no_path(process)).scenarios)
    return product_tree([whole(period) for period in range(settings.periods)])


def about_benchmark_tree(benchmark: ScenarioTree, settings: BenchmarkTreeSlice) -> dict[str, Any]:
    """As for a benchmark. The subtrees of the root's children are the independent draws, as real years are."""
    is_drawn = bool(settings.branching) or settings.is_historical
    return {
        "method": "history" if settings.is_historical else "sample" if is_drawn else "enumerate",
        "independent": is_drawn,
        "draws": benchmark.count(1),
    }
