"""A policy's true value, from its cost along each path of the benchmark tree."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.evaluation.out_of_sample import unevaluated_row, value_row
from sceneval.evaluation.sampling_error import BlockMeans
from sceneval.tree import ScenarioTree


class PathValues:
    def __init__(
        self, sign: int, benchmark: ScenarioTree, about: Mapping[str, Any], luck: Floats | None = None
    ) -> None:
        """`luck` is what each path's outcomes add to a good policy's cost. Its expectation is 0, so taking it
        from every policy's costs leaves their differences as they are, and removes most of the sampling
        error."""
        self._sign, self._luck = sign, np.zeros(benchmark.size) if luck is None else luck
        lineage = benchmark.lineage(benchmark.periods)
        self._first, self.probabilities = lineage[1] - 1, benchmark.probability[lineage[-1]]
        # The subtrees of the root's children are what is independent in a sampled benchmark.
        self._blocks = BlockMeans(benchmark.values[benchmark.nodes(1)], about)

    def blocks(self, by_path: Floats) -> Floats:
        weights = self.probabilities
        return self._blocks(np.bincount(self._first, weights * by_path) / np.bincount(self._first, weights))

    def row(self, costs: Floats, describe: Callable[[int], str]) -> dict[str, Any]:
        row = value_row(costs, self.probabilities, self._sign, describe)
        row["out_of_sample"] -= self._sign * float(self.probabilities @ self._luck)
        return {**row, "blocks": self.blocks(self._sign * (costs - self._luck))}

    def no_row(self) -> dict[str, Any]:
        return {**unevaluated_row(), "blocks": self._blocks(np.array([np.nan]))}
