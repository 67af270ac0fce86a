"""Refusing objectives that are not convex, on which every engine could stop at a false optimum."""

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.errors import ModelError, listing
from sceneval.model.template import NONE, Past, Template
from sceneval.tree import ScenarioTree

# Negative curvature below this, for each variable at unit diagonal, is rounding in a convex objective.
TOLERANCE = 1e-9
# Scenarios' Hessians are checked together up to this many entries (32 MB), which bounds the memory.
CELLS_AT_ONCE = 4_000_000
# The message names the variables that have this share of the largest weight; the others hardly take part.
CULPRIT_SHARE = 0.1


def has_random_curvature(template: Template) -> bool:
    return any((block.objective.second[block.objective.random] != NONE).any() for block in template.blocks)


def check_convex(template: Template, tree: ScenarioTree, past: Past | None = None) -> None:
    """Check the objective of each scenario of `tree` as a function of all its variables."""
    if not template.is_quadratic:
        return
    count = tree.size if has_random_curvature(template) else 1
    inputs = template.inputs(tree, [nodes[:count] for nodes in tree.lineage(tree.periods)], past)
    seen = template.blocks[: (past.stage if past else 0) + tree.periods + 1]
    parts = [(block, block.objective[block.objective.second != NONE]) for block in seen]
    values = np.hstack([terms.values(block.evaluate(inputs), count) for block, terms in parts])
    first = np.concatenate([terms.first for _, terms in parts])
    second = np.concatenate([terms.second for _, terms in parts])
    group = linked_groups(template.starts[-1], first, second)[first]
    for label in np.unique(group):
        in_group = group == label
        if len(culprits := _negative_direction(first[in_group], second[in_group], values[:, in_group])):
            shape = "convex" if template.sign > 0 else "concave"
            verb = "minimised" if template.sign > 0 else "maximised"
            raise ModelError(
                f"the objective is non-convex: it is {verb}, so it must be {shape} in every scenario, "
                f"and it is not in {listing(template.column_names[column] for column in culprits)}"
            )


def linked_groups(count: int, first: Ints, second: Ints) -> Ints:
    """A label for each of `count` items, shared by those that the pairs (first, second) connect."""
    label = np.arange(count)
    while (label[first] != label[second]).any():
        lowest = np.minimum(label[first], label[second])
        np.minimum.at(label, label[first], lowest)
        np.minimum.at(label, label[second], lowest)
        while (label[label] != label).any():
            label = label[label]
    return label


def _negative_direction(first: Ints, second: Ints, values: Floats) -> Ints:
    """The columns of a direction of negative curvature; none if there is no such direction."""
    columns, local = np.unique(np.concatenate([first, second]), return_inverse=True)
    size = len(columns)
    step = max(CELLS_AT_ONCE // size**2, 1)
    for start in range(0, len(values), step):
        chunk = values[start : start + step]
        half = np.zeros((len(chunk), size, size))
        np.add.at(half, (np.arange(len(chunk))[:, None], local[: len(first)], local[len(first) :]), chunk)
        hessian = half + half.transpose(0, 2, 1)
        # At unit diagonal, a small negative term cannot hide beside a large positive one.
        unit = np.sqrt(np.abs(np.einsum("nii->ni", hessian)))
        # A variable without a square has no unit of its own, and any product with it is a saddle.
        least = np.sqrt(TOLERANCE * np.abs(hessian).max(axis=(1, 2)))[:, None]
        unit = np.where(unit > 0, unit, np.where(least > 0, least, 1))
        curvature, directions = np.linalg.eigh(hessian / unit[:, :, None] / unit[:, None, :])
        worst = int(np.argmin(curvature[:, 0]))
        if curvature[worst, 0] < -TOLERANCE * size:
            weight = np.abs(directions[worst, :, 0])
            return columns[weight > CULPRIT_SHARE * weight.max()]
    return columns[:0]
