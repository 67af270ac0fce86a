"""Every solution on every other tree of its size: the stability test that needs no truth.

With two stages this is section 3.1's weaker test. With more, it is section 5's: the root is fixed to another
tree's decision, and the rest is solved again.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, repeat
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.clock import NO_DEADLINE, Deadline
from sceneval.evaluation.fixed_roots import bundles
from sceneval.evaluation.runs import cells_of
from sceneval.evaluation.stability import mean_and_max
from sceneval.solvers.black_box.program import announce
from sceneval.solvers.problem import OPTIMAL
from sceneval.solvers.program import Program
from sceneval.solvers.sddp.policy import Planes
from sceneval.solvers.sddp.program import SddpProgram
from sceneval.storage.tables import Table
from sceneval.tree import ScenarioTree


def _costs_and_violations(
    program: Program, trees: Iterable[ScenarioTree], roots: Floats, deadline: Deadline
) -> Floats:
    """(2, trees, roots) for the first trees, as many as there is time for."""
    _, first, same_as = np.unique(
        roots[:, ~program.outline.auxiliary], axis=0, return_index=True, return_inverse=True
    )
    announce(program, roots)
    coming = (
        np.transpose(
            [[(costs.expected, costs.violation) for costs in bundle.costs(root)] for root in roots[first]]
        )
        for bundle in bundles(program, trees)
    )
    by_bundle = list(deadline.each(coming))
    return np.hstack(by_bundle)[:, :, same_as] if by_bundle else np.empty((2, 0, 0))


def _costs_by_cuts(
    program: SddpProgram,
    trees: Iterable[ScenarioTree],
    roots: Floats,
    cuts: Iterable[Planes],
    deadline: Deadline,
) -> Floats:
    """The same by SDDP, which starts from each tree's own cuts."""
    costs = np.reshape(
        list(deadline.each(map(program.root_costs, trees, repeat(roots), cuts))), (-1, len(roots))
    )
    return np.array([costs, np.zeros_like(costs)])


def cross_columns(
    program: Program,
    trees: Iterable[tuple[int, ScenarioTree]],
    solutions: Table,
    deadline: Deadline = NO_DEADLINE,
    cuts: Iterable[Planes] = repeat(()),
) -> dict[str, Any]:
    """A row for each pair k < l of solved trees. `k_with_l` is tree k's objective with tree l's root."""
    solved = solutions.where(solutions["status"] == OPTIMAL)
    numbers, sign = solved["replication"], program.outline.sign
    good_trees = (tree for number, tree in trees if number in numbers)
    if isinstance(program, SddpProgram) and len(solved):
        cost, violation = _costs_by_cuts(program, good_trees, solved["root"], cuts, deadline)
    else:
        cost, violation = _costs_and_violations(program, good_trees, solved["root"], deadline)
    k, el = np.array(list(combinations(range(len(cost)), 2)), np.int64).reshape(-1, 2).T
    with np.errstate(invalid="ignore"):
        between = np.where(
            np.isinf(cost[k, el]) | np.isinf(cost[el, k]), np.inf, np.abs(cost[k, el] - cost[el, k])
        )
    columns = {
        "tree_k": numbers[k],
        "tree_l": numbers[el],
        "k_with_k": sign * cost[k, k],
        "k_with_l": sign * cost[k, el],
        "l_with_l": sign * cost[el, el],
        "l_with_k": sign * cost[el, k],
        "loss_on_k": cost[k, el] - cost[k, k],
        "loss_on_l": cost[el, k] - cost[el, el],
        "cross_difference": between,
    }
    if program.outline.limits:
        for tree, missed in (("k", violation[k, el]), ("l", violation[el, k])):
            # What a missed limit saves is no gain, and must not cancel the losses of other pairs.
            columns[f"loss_on_{tree}"] = np.maximum(columns[f"loss_on_{tree}"], 0)
            columns[f"violation_on_{tree}"] = missed
    return columns


def loss_matrix(pairs: Table) -> tuple[np.ndarray, Floats]:
    """The replications, and what each tree (row) loses with each tree's solution (column)."""
    numbers, positions = np.unique(np.concatenate([pairs["tree_k"], pairs["tree_l"]]), return_inverse=True)
    k, el = positions.reshape(2, -1)
    loss = np.zeros((len(numbers), len(numbers)))
    loss[k, el], loss[el, k] = pairs["loss_on_k"], pairs["loss_on_l"]
    return numbers, loss


def loss_by_tree(pairs: Table) -> Floats:
    """Jackknife pseudo-values of the mean loss. Pairs share trees; these are close to independent."""
    numbers, loss = loss_matrix(pairs)
    count = len(numbers)
    if count < 3 or not np.isfinite(loss).all():
        return np.array([loss.sum() / max(count * (count - 1), 1)])
    without = (loss.sum() - loss.sum(axis=0) - loss.sum(axis=1)) / ((count - 1) * (count - 2))
    return loss.sum() / (count - 1) - (count - 1) * without


def summary_rows(pairs: Table, cells: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    found = {tuple(cell.values()): of_cell for cell, of_cell in cells_of(pairs)}
    for cell in cells:
        of_cell = found.get(tuple(cell.values()), pairs.where(np.zeros(len(pairs), bool)))
        losses = np.concatenate([of_cell["loss_on_k"], of_cell["loss_on_l"]])
        row = {**cell, "trees": len(loss_matrix(of_cell)[0]), "infeasible": int((losses == np.inf).sum())}
        for name, values in (("loss", losses), ("cross_difference", of_cell["cross_difference"])):
            row |= mean_and_max(name, values)
        if "violation_on_k" in pairs.columns:
            row |= mean_and_max("violation", np.append(of_cell["violation_on_k"], of_cell["violation_on_l"]))
        yield row
