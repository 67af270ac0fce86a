"""Stability of the root decisions themselves. A flat objective lets them vary while its value does not."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.evaluation.runs import cells_of
from sceneval.evaluation.stability import mean_of, std_of
from sceneval.storage.tables import Table

# Decisions that differ by this share of the largest are one, found with different rounding.
SAME_WITHIN = 1e-6


def roots_of(decisions: Table) -> tuple[list[str], Floats]:
    """The names of the true decisions of one cell, and (solved trees, names) their values."""
    decided = decisions.where(~decisions["auxiliary"])
    names = list(dict.fromkeys(decided["variable"]))
    roots = decided["value"].reshape(-1, max(len(names), 1))
    return names, roots[np.isfinite(roots).all(axis=1)]


def solution_rows(decisions: Table, optimum: Table) -> Iterator[dict[str, Any]]:
    """Distances are Euclidean, in the variables' own units."""
    optimal = optimum["root"][0][~np.array(optimum.about["auxiliary"])]
    if optimum["status"][0] != "optimal":
        optimal = optimal * np.nan
    for cell, of_cell in cells_of(decisions):
        names, roots = roots_of(of_cell)
        spreads = np.array([std_of(column) for column in roots.T])
        total, length = float(np.linalg.norm(spreads)), np.sqrt(mean_of((roots**2).sum(axis=1)))
        grid = SAME_WITHIN * (np.abs(roots).max(initial=0) or 1)
        yield {
            **cell,
            "solved": len(roots),
            "distinct": len(np.unique(np.round(roots / grid), axis=0)),
            "spread": total,
            "relative_spread": total / (length or 1),
            "distance_to_optimum": mean_of(np.linalg.norm(roots - optimal, axis=1)),
            "most_variable": names[int(np.argmax(spreads))] if total > grid else "",
            "most_variable_std": float(spreads.max(initial=0)),
        }
