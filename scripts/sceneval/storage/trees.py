"""Trees in our Parquet files: a row a node, a row group a tree."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sceneval.errors import DataError
from sceneval.storage.tables import Table, read_groups
from sceneval.tree import ScenarioTree, StagewiseTree

RESERVED = ("replication", "node", "parent", "stage", "probability")


def check_names(names: Sequence[str], source: str) -> None:
    for name in names:
        if name.lower() in RESERVED:
            hint = " For weighted scenarios, use `data.scenarios`." if name.lower() == "probability" else ""
            raise DataError(
                f"{source}: a variable cannot be called '{name}', a column of every tree file.{hint}"
            )


def distinct_names(labels: Iterable[str], prefix: str) -> list[str]:
    """They differ in more than case, which is ignored in a user's columns. Reserved ones get the prefix."""
    names: dict[str, str] = {}
    for label in labels:
        name = plain = prefix + label if label.lower() in RESERVED else label
        count = 1
        while name.casefold() in names:
            count += 1
            name = f"{plain}#{count}"
        names[name.casefold()] = name
    return list(names.values())


def tree_columns(tree: ScenarioTree, replication: int | None = None) -> dict[str, Any]:
    numbered = {} if replication is None else {"replication": np.full(len(tree.parent), replication)}
    return {**numbered, **tree.node_columns()}


def tree_of(table: Table) -> ScenarioTree:
    names = tuple(name for name in table.columns if name not in RESERVED)
    values = np.column_stack([table[name] for name in names])
    if "parent" not in table.columns:
        return StagewiseTree(names, np.full(len(table), -1), table["stage"], table["probability"], values)
    return ScenarioTree(names, table["parent"], table["stage"], table["probability"], values)


def read_trees(paths: Sequence[str | Path]) -> Iterator[tuple[int, ScenarioTree]]:
    """Each (replication, tree) in the files, holding one at a time."""
    for path in paths:
        for table in read_groups(path, "trees"):
            yield int(table["replication"][0]), tree_of(table)
