"""Which tree of a finished study is meant, for `sceneval export` and for `Results.tree`."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from sceneval.arrays import Floats
from sceneval.branching import branching_of, is_shape
from sceneval.errors import ScenevalError, listing, suggestion
from sceneval.generators.building import tree_digest
from sceneval.plan.cells import batch_range, slug
from sceneval.storage.tables import Table, read_table
from sceneval.storage.trees import read_trees
from sceneval.tree import ScenarioTree
from sceneval.verdict.misses import price_of


def method_and_size(verdict: Table, method: str | None, size: str | None) -> tuple[str, str]:
    """Results from before the verdict had an answer for decisions have only the joint test's."""
    has_answer = "recommended" in verdict.columns and any(verdict["recommended"])
    preferred = [name for name in ("recommended", "decision_branching", "branching") if name in verdict.columns]
    sizes = [next(filter(None, (row[name] for name in preferred)), "") for row in verdict.rows()]
    if method is None and has_answer:
        method = str(verdict["method"][verdict["recommended"] != ""][0])
    elif method is None:
        passing = verdict.where(verdict["passes"])
        if not len(passing):
            raise ScenevalError("no method passed, so choose a tree yourself, with --method and --size")
        method = str(passing["method"][np.lexsort([~passing["best"], passing["size"]])[0]])
    if method not in verdict["method"]:
        raise ScenevalError(f"the study has no method '{method}'. {suggestion(method, verdict['method'])}")
    if not (size := size or dict(zip(verdict["method"], sizes, strict=True))[method]):
        raise ScenevalError(f"{method} passed at no size, so choose one with --size")
    return method, size


def as_tested(folder: Path, size: str | None) -> str | None:
    """A branching as the study writes it, with or without powers. SDDP's is also named by its size."""
    if not (size and is_shape(size)):
        return size
    quality = read_table(folder / "tree_quality.parquet", "tree_quality")
    with suppress(ValueError):
        wanted = branching_of(size)
        for shape, count in dict(zip(quality["branching"], quality["size"].tolist(), strict=True)).items():
            children = branching_of(shape)
            if children == wanted or (count > 1 and [*set(children)] == [count] == wanted):
                return str(shape)
    return size


def has_passed(checks: Table, method: str, size: str) -> bool:
    """For decisions, where those were tested apart."""
    rows = checks.where((checks["method"] == method) & (checks["branching"] == size))
    if "question" in rows.columns and "decisions" in rows["question"]:
        rows = rows.where(rows["question"] == "decisions")
    return bool(rows["passes"].all())


def tested_tree(folder: Path, method: str, size: str, replication: int) -> ScenarioTree:
    quality = read_table(folder / "tree_quality.parquet", "tree_quality")
    of_method = quality.where(quality["method"] == method)
    if size not in of_method["branching"]:
        raise ScenevalError(
            f"{method} was not run at {size}, but at {listing(dict.fromkeys(of_method['branching']))}"
        )
    digests = of_method["digest"][of_method["branching"] == size]
    if replication > len(digests):
        raise ScenevalError(
            f"{method} has {len(digests)} trees at {size}, so there is no replication {replication}"
        )
    # Batches of earlier settings may lie beside the current one; the digest tells which tree was tested.
    for path in (folder / "work" / "trees" / slug(method) / size).glob("*.parquet"):
        for number, tree in read_trees([path] if replication in batch_range(path.stem) else []):
            if number == replication and tree_digest(tree) == digests[replication - 1]:
                return tree
    raise ScenevalError(f"the tree that was tested is no longer in {folder / 'work'}. Run the study again.")


def best_row(runs: Table, verdict: Table, method: str, size: str) -> int:
    """The row of the tree whose solution has the best true value. Under limits, it is ranked as a method is."""
    costs = runs.about["sign"] * runs["out_of_sample"]
    rows = np.flatnonzero((runs["method"] == method) & (runs["branching"] == size) & (costs < np.inf))
    if not len(rows):
        raise ScenevalError(
            f"no tree of {method} at {size} has a true value, so none is best. Use --replication."
        )
    violations, tolerance = violations_of(runs), verdict.columns.get("violation_tolerance", [0])[0]
    charged = costs + 2 * price_of(violations, costs) * violations
    return int(rows[np.lexsort([charged[rows], np.fmax(violations[rows], tolerance)])[0]])


def violations_of(table: Table) -> Floats:
    """Results of release 1.0.0 have no such column, and no limits."""
    return np.nan_to_num(table.columns.get("violation", np.zeros(len(table))))
