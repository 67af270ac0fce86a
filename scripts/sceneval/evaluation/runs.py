"""One row a tree: what the model promised, what the solution is really worth, and the gap."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from sceneval.errors import ScenevalWarning
from sceneval.evaluation.limits import limit_entries
from sceneval.evaluation.out_of_sample import unevaluated_row
from sceneval.solvers.problem import OPTIMAL
from sceneval.storage.tables import Table, columns_of

KEYS = ("method", "size", "branching", "replication")
BASELINE = "mean scenario"
# The columns that only true values of two stages have.
OF_THE_SUBSAMPLE = ("evaluated_scenarios", "out_of_sample_error", "evaluation_cut_short", "overlooked")
OF_SDDP = ("rounds", "converged", "unconverged")
OF_THE_BLOCKS = ("blocks", "furthest", "root", "noise", "is_hasty")
# Values that differ by this share of their size are equal, as far as solvers can tell.
ROUNDING = 1e-8
# A tree whose moments are this close to the truth's may be the whole distribution.
EXACT_MOMENTS = 1e-6


def no_values(solutions: Table) -> Table:
    """In place of the evaluations, where there is no benchmark to make them on."""
    limits = len(solutions.about.get("limits", ()))
    row = {**unevaluated_row(limits), "evaluate_seconds": 0.0, "blocks": np.empty(0)}
    kept = {name: solutions[name] for name in ("replication", "root")}
    return Table({**columns_of([row] * len(solutions)), **kept})


def runs_columns(quality: Table, solutions: Table, values: Table, optimum: Table) -> dict[str, Any]:
    """The three tables hold the same trees in the same order."""
    for table in (solutions, values):
        assert np.array_equal(table["replication"], quality["replication"])
    solved = solutions["status"] == OPTIMAL
    return {
        **{key: quality[key] for key in KEYS},
        "in_sample": np.where(solved, solutions["objective"], np.nan),
        "out_of_sample": values["out_of_sample"],
        "gap": solutions.about["sign"] * (values["out_of_sample"] - optimum["objective"][0]),
        **({"violation": values["violation"]} if "violation" in values.columns else {}),
        "scenarios": quality["scenarios"],
        "status": solutions["status"],
        **{key: values[key] for key in ("evaluation_status", "infeasible_probability", "infeasible_example")},
        "in_sample_bound": solutions["bound"],
        "in_sample_spread": solutions["spread"],
        "engine": solutions["engine"],
        "generate_seconds": quality["generate_seconds"],
        "solve_seconds": solutions["solve_seconds"],
        "evaluate_seconds": values["evaluate_seconds"],
        **{name: solutions[name] for name in OF_SDDP if name in solutions.columns},
        **{name: values[name] for name in OF_THE_SUBSAMPLE if name in values.columns},
    }


def blocks_columns(quality: Table, values: Table) -> dict[str, Any]:
    """What else later tests need of each evaluation, in the order of the runs."""
    kept = {name: column for name, column in values.columns.items() if name in OF_THE_BLOCKS}
    return {**{key: quality[key] for key in KEYS}, **kept, **limit_entries(values.columns)}


def decisions_columns(quality: Table, solutions: Table) -> dict[str, Any]:
    """One row for each tree and root variable."""
    names = solutions.about["root_names"]
    root = np.where((solutions["status"] == OPTIMAL)[:, None], solutions["root"], np.nan)
    return {
        **{key: np.repeat(quality[key], len(names)) for key in KEYS},
        "variable": np.tile(names, len(root)),
        "auxiliary": np.tile(solutions.about["auxiliary"], len(root)),
        "value": root.ravel(),
    }


def cells_of(table: Table) -> list[tuple[dict[str, Any], Table]]:
    """The rows of each method and size, with the columns that name the cell, in the table's order."""
    members: dict[tuple[Any, ...], list[int]] = {}
    for position, key in enumerate(zip(*(table[name].tolist() for name in KEYS[:3]), strict=True)):
        members.setdefault(key, []).append(position)
    return [(dict(zip(KEYS, key, strict=False)), table.where(np.array(rows))) for key, rows in members.items()]


def key_of(cell: Mapping[str, Any]) -> tuple[str, str]:
    return cell["method"], cell["branching"]


def by_cell(table: Table | None) -> dict[tuple[str, str], Table]:
    return {key_of(cell): rows for cell, rows in cells_of(table)} if table else {}


def solved(runs: Table) -> Table:
    return runs.where(runs["status"] == OPTIMAL)


def rounding_in(runs: Table) -> float:
    """Differences up to this are the solvers'. It follows the objective's own size, whatever its unit."""
    sizes = np.abs(runs["in_sample"]) + runs["in_sample_spread"]
    return ROUNDING * float(np.median(sizes[np.isfinite(sizes)])) if np.isfinite(sizes).any() else 0.0


def with_cell(cell: Mapping[str, Any], columns: Mapping[str, Any]) -> dict[str, Any]:
    count = len(next(iter(columns.values())))
    return {**{key: np.full(count, value) for key, value in cell.items()}, **columns}


def repeats_one_tree(quality: Table) -> bool:
    """For one cell. A tree that is the whole distribution does not count: it has a right to be the same."""
    return len(quality) > 1 and len(set(quality["digest"])) == 1 and quality["moment_error"][0] > EXACT_MOMENTS


def warn_of_identical_trees(quality: Table, users_methods: Collection[str]) -> None:
    """Only the generators in `users_methods` can be changed, or declared deterministic."""
    for cell, trees in cells_of(quality):
        if len(trees) > 2 and repeats_one_tree(trees):
            advice = " Use the random numbers that it is given, or set `deterministic: true`."
            message = (
                f"method '{cell['method']}' gave the same tree in every replication at {cell['branching']}, "
                f"so its spreads there say nothing.{advice * (cell['method'] in users_methods)}"
            )
            warnings.warn(message, ScenevalWarning, 2)


def warn_of_impossible_values(quality: Table) -> None:
    for method in dict.fromkeys(quality["method"]):
        trees = quality.where(quality["method"] == method)
        if count := (trees["outside_support"] > 0).sum():
            worst = int(np.argmax(trees["outside_support"]))
            message = (
                f"{count} of {len(trees)} trees of method '{method}' leave the support of the data, with "
                f"probability up to {trees['outside_support'][worst]:.2g} (for example "
                f"{trees['outside_example'][worst]}). The option `bounds: support` clips them."
            )
            warnings.warn(message, ScenevalWarning, 2)
