"""Scenario trees. A two-stage problem's fan is the tree with one period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sceneval.arrays import Floats, Ints
from sceneval.branching import outcomes_a_stage
from sceneval.errors import DataError, suggestion

# Children may miss their parent's probability by this share: above rounding in a sum, and below a mistake.
PROBABILITY_TOLERANCE = 1e-9


def column_keys(columns: Any, names: Sequence[str], what: str) -> list[Any]:
    """Each variable's key in a dict or DataFrame: its name, or else the same but for case and spaces."""
    folded = {str(key).strip().casefold(): key for key in columns}
    keys = []
    for name in names:
        key = name if name in columns else folded.get(str(name).casefold())
        if key is None:
            raise DataError(f"{what} has no column '{name}'. {suggestion(str(name), list(map(str, columns)))}")
        # NumPy would take these as counts of microseconds.
        if getattr(getattr(columns[key], "dtype", None), "kind", "") in ("M", "m"):
            raise DataError(f"{what} has dates or times in column '{name}', and a variable needs numbers")
        keys.append(key)
    return keys


def _rows_and_weights(values: Any, names: Sequence[str]) -> tuple[Any, Any]:
    """Named columns as rows in the order of `names`, and their `probability`. Anything else as it is."""
    is_named = isinstance(values, Mapping) or any(
        isinstance(name, str) for name in getattr(values, "columns", ())
    )
    if not is_named:
        return values, None
    keys = column_keys(values, names, "`values`")
    if len(set(keys)) < len(keys):
        raise DataError("`values` needs a column for each of the names that differ only in case")
    for key in keys:
        if np.ndim(values[key]) != 1 or np.asarray(values[key]).dtype.kind not in "biuf":
            raise DataError(f"'{key}' must be a column of numbers")
    if len({len(values[key]) for key in keys}) > 1:
        raise DataError("the columns must be of equal length")
    weights = next((values[key] for key in values if str(key).lower() == "probability"), None)
    return np.transpose([values[key] for key in keys]), weights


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
        values, from_column = _rows_and_weights(values, names)
        probabilities = from_column if probabilities is None else probabilities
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
    def of_paths(cls, names: Sequence[str], values: Floats) -> "ScenarioTree":
        """The fan of equally likely (paths, periods, variables), which branches only at the root."""
        count, (first, *later) = len(values), values.transpose(1, 0, 2)
        stages = [(np.zeros(count, np.int64), np.full(count, 1 / count), first)]
        return cls.from_stages(names, stages + [(np.arange(count), np.ones(count), rows) for rows in later])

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

    def paths(self) -> Floats:
        """(leaves, periods, variables)."""
        return np.stack([self.values[nodes] for nodes in self.lineage(self.periods)[1:]], axis=1)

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


class StagewiseTree(ScenarioTree):
    """A tree of independent periods that is not written out: every node of a stage has the same children.

    So a row is one outcome of a stage, with its probability there, and no `parent`.
    """

    @classmethod
    def of(cls, names: Sequence[str], stages: Sequence[tuple[Floats, Floats]]) -> "StagewiseTree":
        """From each period's (values, probabilities)."""
        stage = np.repeat(np.arange(len(stages) + 1), [1, *(len(values) for values, _ in stages)])
        values = np.vstack([np.full(len(names), np.nan), *(values for values, _ in stages)])
        probability = np.concatenate([[1.0], *(probabilities for _, probabilities in stages)])
        return cls(tuple(names), np.full(len(stage), -1), stage, probability, values)

    @property
    def branching(self) -> list[int]:
        return [self.count(stage) for stage in range(1, self.periods + 1)]

    @property
    def size(self) -> int:
        return outcomes_a_stage(self.branching)

    def children(self, node: int) -> slice:
        stage = int(self.stage[node])
        return self.nodes(stage + 1) if stage < self.periods else slice(0, 0)

    def lineage(self, stage: int) -> list[Ints]:
        raise DataError("a tree that is stored as its stages' outcomes lists no paths")

    def node_columns(self) -> dict[str, Any]:
        return {name: column for name, column in super().node_columns().items() if name != "parent"}

    def exported_columns(self) -> dict[str, Any]:
        """A row for each outcome of each stage."""
        return {name: column[1:] for name, column in self.node_columns().items() if name != "node"}

    def written_out(self) -> ScenarioTree:
        stages, count = [], 1
        for rows in map(self.nodes, range(1, self.periods + 1)):
            parent = np.repeat(np.arange(count), rows.stop - rows.start)
            stages.append(
                (parent, np.tile(self.probability[rows], count), np.tile(self.values[rows], (count, 1)))
            )
            count = len(parent)
        return ScenarioTree.from_stages(self.names, stages)

    def check(self) -> "StagewiseTree":
        for rows in map(self.nodes, range(1, self.periods + 1)):
            ScenarioTree.unchecked_fan(self.names, self.values[rows], self.probability[rows]).check()
        return self
