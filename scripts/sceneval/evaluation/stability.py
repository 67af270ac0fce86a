"""In-sample and out-of-sample stability (section 3.1), and the gap (equation 2.1), for each method and size."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.branching import branching_of
from sceneval.evaluation.out_of_sample import NOT_EVALUATED
from sceneval.evaluation.runs import cells_of
from sceneval.evaluation.sampling_error import error_of_mean, without_noise
from sceneval.solvers.problem import INFEASIBLE, OPTIMAL
from sceneval.storage.tables import Table


def mean_of(values: Floats) -> float:
    """Nothing is dropped: one infinite value makes the mean infinite, and one unknown makes it unknown."""
    with np.errstate(invalid="ignore"):
        return float(values.mean()) if len(values) else np.nan


def mean_and_max(name: str, values: Floats) -> dict[str, float]:
    return {f"{name}_mean": mean_of(values), f"{name}_max": values.max() if len(values) else np.nan}


def std_of(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 and np.isfinite(values).all() else np.nan


def counts_of(statuses: np.ndarray) -> dict[str, int]:
    """How often each kind of failure occurs."""
    names, counts = np.unique(statuses[(statuses != OPTIMAL) & (statuses != NOT_EVALUATED)], return_counts=True)
    return dict(zip(names.tolist(), counts.tolist(), strict=True))


def listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in counts.items())


def tally(statuses: np.ndarray) -> str:
    return listed(counts_of(statuses))


def stability_rows(runs: Table, best: float = np.nan, gain: float = np.nan) -> list[dict[str, Any]]:
    """Statistics are over the trees that were solved; those that were not are counted beside them.

    `best` is the optimum or the best true value found, and `gain` what that gains over the mean scenario.
    Where the runs have a subsample's `noise`, the spreads are without it, and the means get its error.
    """
    rows = []
    for cell, trees in cells_of(runs):
        solved = trees.where(trees["status"] == OPTIMAL)
        row = {**cell, "trees": len(trees), "solved": len(solved), "unsolved": tally(trees["status"])}
        for name in ("in_sample", "out_of_sample", "gap"):
            row |= {f"{name}_mean": mean_of(solved[name]), f"{name}_std": std_of(solved[name])}
        if "noise" in runs.columns:
            row |= {
                name: without_noise(row[name], solved["noise"]) for name in ("out_of_sample_std", "gap_std")
            }
            row["out_of_sample_error"] = error_of_mean(solved["noise"])
            row["evaluated_scenarios"] = mean_of(solved["evaluated_scenarios"])
        row |= {
            "gap_max": float(solved["gap"].max()) if len(solved) else np.nan,
            "optimism": runs.about["sign"] * (row["out_of_sample_mean"] - row["in_sample_mean"]),
            "out_of_sample_failures": tally(trees["evaluation_status"]),
            "infeasible_solutions": int((trees["evaluation_status"] == INFEASIBLE).sum()),
            "infeasible_probability": mean_of(solved["infeasible_probability"]),
            "seconds": mean_of(trees["generate_seconds"] + trees["solve_seconds"]),
        }
        if len(branching_of(cell["branching"])) < runs.about.get("periods", 1):
            row["optimism"] = np.nan
        if "unconverged" in runs.columns:
            row["unconverged_mean"] = mean_of(solved["unconverged"])
        if "violation" in runs.columns:
            row |= mean_and_max("violation", solved["violation"])
        behind = runs.about["sign"] * (row["out_of_sample_mean"] - best)
        rows.append(
            {**row, "behind_best": behind, "share_of_gain": behind / gain if 0 < gain < np.inf else np.nan}
        )
    return rows
