"""Scenario trees. A two-stage problem's fan is the tree with one period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sceneval.arrays import Floats, Ints
from sceneval.errors import DataError

PROBABILITY_TOLERANCE = 1e-9


def _in_order(values: Any, names: Sequence[str]) -> tuple[Any, Any]:
    """Named columns as rows in the order of `names`, and their `probability`. Anything else as it is."""
    is_named = isinstance(values, Mapping) or any(
        isinstance(name, str) for name in getattr(values, "columns", ())
    )
    if not is_named:
        return values, None
    for name in names:
        if name not in values:
            raise DataError(f"`values` has no column '{name}'")
        if np.ndim(values[name]) != 1 or np.asarray(values[name]).dtype.kind not in "biuf":
            raise DataError(f"'{name}' must be a column of numbers")
    if len({len(values[name]) for name in names}) > 1:
        raise DataError("the columns must be of equal length")
    weights = next((values[key] for key in values if str(key).lower() == "probability"), None)
    return np.transpose([values[name] for name in names]), weights


@dataclass(frozen=True, eq=False)
class ScenarioTree:
    """Nodes in breadth-first order: stage by stage, and within a stage by parent.

    Attributes:
        names: the random variables.
        parent: (nodes,) the parent's position; -1 at the root, which is node 0.
        stage: (nodes,) 0 at the root. Every leaf is at the last stage.
        probability: (nodes,) the probability of reaching the node, so each stage sums to 1.
        values: (nodes, variables) what is revealed on reaching the node; NaN at the root.
    """

    names: tuple[str, ...]
    parent: Ints
    stage: Ints
    probability: Floats
    values: Floats

    @classmethod
    def fan(
        cls, names: Sequence[str], values: ArrayLike, probabilities: ArrayLike | None = None
    ) -> "ScenarioTree":
        """A one-period tree, equally likely by default.

        `values` is (scenarios, variables), or a DataFrame or dict whose columns are matched by name, and
        may include `probability`.
        """
        if isinstance(names, str) or len(set(names)) < len(names):
            raise DataError(f"`names` must be a list of different names, and is {names!r}")
        values, own_probabilities = _in_order(values, names)
        probabilities = own_probabilities if probabilities is None else probabilities
        try:
            leaves = np.array(values, float)
            weights = None if probabilities is None else np.array(probabilities, float)
        except (TypeError, ValueError) as error:
            raise DataError(
                "a tree's values and probabilities must be numbers, in rows of equal length"
            ) from error
        leaves = leaves[:, None] if leaves.ndim == 1 and len(names) == 1 else leaves
        if leaves.ndim != 2 or not leaves.size or leaves.shape[1] != len(names):
            raise DataError(f"`values` has shape {leaves.shape}, and needs rows of {len(names)} value(s)")
        if weights is not None and weights.shape != (len(leaves),):
            raise DataError(f"there are {len(leaves)} scenarios, but probabilities of shape {weights.shape}")
        return cls.unchecked_fan(names, leaves, weights).check()

    @classmethod
    def unchecked_fan(
        cls, names: Sequence[str], values: ArrayLike, probabilities: ArrayLike | None = None
    ) -> "ScenarioTree":
        leaves = np.asarray(values, dtype=float)
        count = len(leaves)
        weights = np.full(count, 1 / count) if probabilities is None else np.asarray(probabilities, float)
        return cls.from_stages(names, [(np.zeros(count, np.int64), weights, leaves)])

    @classmethod
    def path(cls, names: Sequence[str], values: ArrayLike) -> "ScenarioTree":
        """The tree of one scenario, from (periods, variables) values."""
        rows = np.asarray(values, dtype=float)
        return cls.from_stages(names, [(np.zeros(1, np.int64), np.ones(1), row[None]) for row in rows])

    @classmethod
    def from_stages(cls, names: Sequence[str], stages: Sequence[tuple[Ints, Floats, Floats]]) -> "ScenarioTree":
        """Build from each stage's (parent within the stage before, conditional probability, values)."""
        parents, probabilities = [np.array([-1])], [np.ones(1)]
        values = [np.full((1, len(names)), np.nan)]
        start = 0
        for parent, conditional, revealed in stages:
            parents.append(start + parent)
            start += len(probabilities[-1])
            probabilities.append(probabilities[-1][parent] * conditional)
            values.append(revealed)
        stage = np.repeat(np.arange(len(parents)), [len(level) for level in parents])
        return cls(
            tuple(names), np.concatenate(parents), stage, np.concatenate(probabilities), np.vstack(values)
        )

    @property
    def periods(self) -> int:
        return int(self.stage[-1])

    @property
    def size(self) -> int:
        """The number of leaves, that is, of scenarios."""
        return self.count(self.periods)

    @cached_property
    def _starts(self) -> list[int]:
        return np.searchsorted(self.stage, np.arange(self.periods + 2)).tolist()

    def nodes(self, stage: int) -> slice:
        """Where one stage's nodes are in the arrays."""
        return slice(self._starts[stage], self._starts[stage + 1])

    def count(self, stage: int) -> int:
        return self._starts[stage + 1] - self._starts[stage]

    def children(self, node: int) -> slice:
        first, end = np.searchsorted(self.parent, [node, node + 1])
        return slice(int(first), int(end))

    def lineage(self, stage: int) -> list[Ints]:
        """For the nodes of `stage`: their ancestors at stages 0, 1, ..., and last the nodes themselves."""
        line = [np.arange(self._starts[stage], self._starts[stage + 1])]
        for _ in range(stage):
            line.append(self.parent[line[-1]])
        return line[::-1]

    def subtree(self, node: int) -> "ScenarioTree":
        """What can follow `node`, with probabilities conditional on reaching it."""
        stages = []
        level = slice(node, node + 1)
        for _ in range(self.periods - int(self.stage[node])):
            below = slice(self.children(level.start).start, self.children(level.stop - 1).stop)
            parent = self.parent[below]
            conditional = self.probability[below] / self.probability[parent]
            stages.append((parent - level.start, conditional, self.values[below]))
            level = below
        return ScenarioTree.from_stages(self.names, stages)

    def node_columns(self) -> dict[str, Any]:
        """A row a node."""
        nodes = {"node": np.arange(len(self.parent)), "parent": self.parent, "stage": self.stage}
        return {**nodes, "probability": self.probability, **dict(zip(self.names, self.values.T, strict=True))}

    def exported_columns(self) -> dict[str, Any]:
        """With one period, a row a scenario; otherwise a row a node."""
        if self.periods > 1:
            return self.node_columns()
        return {"probability": self.probability[1:], **dict(zip(self.names, self.values[1:].T, strict=True))}

    def to_frame(self) -> Any:
        """The DataFrame of the table that `sceneval export` writes."""
        import pandas as pd

        return pd.DataFrame(self.exported_columns())

    def check(self) -> "ScenarioTree":
        """Return the tree if it keeps the rules above; otherwise say which it breaks."""
        count = len(self.parent)
        if count < 2 or self.values.shape != (count, len(self.names)):
            raise DataError(f"a tree needs at least one scenario, each with {len(self.names)} values")
        parent = self.parent[1:]
        ordered = self.parent[0] == -1 and (np.diff(self.parent) >= 0).all() and parent[0] == 0
        if not ordered or (parent >= np.arange(1, count)).any():
            raise DataError("a tree's nodes must be in breadth-first order, below one root")
        if self.stage[0] != 0 or (self.stage[1:] != self.stage[parent] + 1).any():
            raise DataError("each node's stage must be one more than its parent's")
        if not np.isfinite(self.values[1:]).all():
            node, column = np.argwhere(~np.isfinite(self.values[1:]))[0]
            raise DataError(f"'{self.names[column]}' is {self.values[node + 1, column]} at node {node + 1}")
        if not (self.probability > 0).all():
            raise DataError(f"node {np.argmin(self.probability > 0)} has no positive probability")
        inner = slice(0, self._starts[-2])
        share = np.bincount(parent, self.probability[1:], count)[inner] / self.probability[inner]
        worst = int(np.argmax(np.abs(share - 1)))
        if max(abs(share[worst] - 1), abs(self.probability[0] - 1)) > PROBABILITY_TOLERANCE:
            raise DataError(f"the children of node {worst} hold {share[worst]:.10g} of its probability, not 1")
        return self
