"""Each file in a folder is one tree, and serves the size that it has."""

import warnings
from collections.abc import Sequence
from functools import cache
from math import prod

import numpy as np

from sceneval.distributions.tree_file import read_tree_file
from sceneval.errors import GeneratorError, ScenevalWarning, listing
from sceneval.generators.shared.tree_files import plain_rows, read_fan, without_options
from sceneval.tree import ScenarioTree


def _read(
    file: str, names: tuple[str, ...], periods: int, columns: tuple[str, ...] | None
) -> tuple[ScenarioTree, int]:
    if periods > 1:
        with without_options():
            tree = read_tree_file(file, columns=names)
        if tree.periods != periods:
            raise GeneratorError(f"{file} has {tree.periods} period(s), not {periods}")
        return tree, tree.size
    if columns is None and len(names) > 1 and plain_rows(file):
        message = (
            f"plain-text trees have no names, so their values are taken as {listing(names)}; `columns` "
            "sets the order"
        )
        warnings.warn(message, ScenevalWarning, 2)
    scenarios, rows = read_fan(file, names, columns)
    return scenarios.tree(), rows


@cache
def _shape(file: str, names: tuple[str, ...], periods: int, columns: tuple[str, ...] | None) -> str:
    """An even tree's branching; otherwise the number of scenarios."""
    tree, size = _read(file, names, periods, columns)
    children = np.bincount(tree.parent[1:])
    counts = [np.unique(children[tree.nodes(stage)]) for stage in range(periods)]
    is_even = periods > 1 and all(len(distinct) == 1 for distinct in counts)
    return "x".join(str(distinct[0]) for distinct in counts) if is_even else str(size)


def stored_tree(
    names: tuple[str, ...],
    branching: Sequence[int],
    number: int,
    *,
    path: str,
    files: Sequence[str],
    columns: list[str] | None,
) -> ScenarioTree:
    """The `number`th file, in the order of their names, with that branching; if uneven, with as many leaves."""
    reading, wanted = (
        (names, len(branching), tuple(columns) if columns else None),
        "x".join(map(str, branching)),
    )
    shapes, fitting = [], 0
    for file in files:
        shapes.append(_shape(file, *reading))
        fitting += shapes[-1] in (wanted, str(prod(branching)))
        if fitting == number:
            return _read(file, *reading)[0]
    found = listing(
        f"{shapes.count(other)} of {other}"
        for other in sorted(set(shapes), key=lambda shape: (len(shape), shape))
    )
    raise GeneratorError(
        f"{path} has {fitting} tree(s) of {wanted} scenarios, and {number} are needed (it has {found}). "
        "Add files, or set this method's `replications`."
    )
