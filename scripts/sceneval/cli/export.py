"""`sceneval export`: one tree of a finished study, for use elsewhere."""

import shlex
from contextlib import chdir
from pathlib import Path

import numpy as np

from sceneval.cli.configs import config_file
from sceneval.config.loading import read_yaml
from sceneval.config.study import Study
from sceneval.errors import ScenevalError, listing, suggestion
from sceneval.generators.building import tree_digest
from sceneval.plan.cells import batch_range, slug
from sceneval.plan.reads import changed_reads
from sceneval.plan.startup import plan_study
from sceneval.report.grid import csv_text
from sceneval.storage.atomic import write_text
from sceneval.storage.tables import Table, read_header, read_table, write_table
from sceneval.storage.trees import read_trees, tree_columns
from sceneval.tree import ScenarioTree


def _results_folder(study: Path | None) -> Path:
    if study and (study / "verdict.parquet").exists():
        return study
    if study and study.suffix == ".parquet":
        raise ScenevalError(f"give a config or a folder of results, such as {study.parent}, and not a table")
    config = config_file(study)
    name = str(read_yaml(config).get("name", Study.model_fields["name"].default))
    for folder in (Path("results", name), config.parent / "results" / name):
        if (folder / "verdict.parquet").exists():
            _check_current(folder, config)
            return folder
    raise ScenevalError(
        f"results/{name} holds no finished study. Run it first, or give the folder of its results."
    )


def _check_current(folder: Path, config: Path) -> None:
    """Sizes and replications may differ, as they may have been overridden for the run."""
    file = config.resolve()
    with chdir(folder.parent.parent):
        now = plan_study([file], {}).verdict_rests_on
    then = read_header(folder / "verdict.parquet")["provenance"]["settings"].get("rests_on", {})
    changed = [scope for scope in now | then if now.get(scope) != then.get(scope)]
    changed += changed_reads(folder)
    if changed:
        raise ScenevalError(
            f"{folder} was not made from {config} as it is now ({listing(changed)}). Run the study again, or "
            f"take the results as they are: sceneval export {shlex.quote(str(folder))}"
        )


def _choice(verdict: Table, method: str | None, size: str | None) -> tuple[str, str]:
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


def _passed(checks: Table, method: str, size: str) -> bool:
    """For decisions, where those were tested apart."""
    found = checks.where((checks["method"] == method) & (checks["branching"] == size))
    if "question" in found.columns and "decisions" in found["question"]:
        found = found.where(found["question"] == "decisions")
    return bool(found["passes"].all())


def _tree(folder: Path, method: str, size: str, replication: int) -> ScenarioTree:
    quality = read_table(folder / "tree_quality.parquet", "tree_quality")
    trees = quality.where(quality["method"] == method)
    if size not in trees["branching"]:
        raise ScenevalError(
            f"{method} was not run at {size}, but at {listing(dict.fromkeys(trees['branching']))}"
        )
    digests = trees["digest"][trees["branching"] == size]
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


def export_tree(
    study: Path | None,
    output: Path,
    method: str | None,
    size: str | None,
    replication: int | None,
    best: bool = False,
) -> None:
    if best and replication:
        raise ScenevalError("give --best or --replication, not both")
    if output.suffix.lower() not in (".csv", ".parquet"):
        raise ScenevalError(f"{output} must end in .csv or .parquet")
    if output.exists():
        raise ScenevalError(f"{output} exists already, and is left as it is. Choose another --output.")
    folder = _results_folder(study)
    method, size = _choice(read_table(folder / "verdict.parquet", "verdict"), method, size)
    tree, measured = _tree(folder, method, size, replication := replication or 1), ""
    if best:
        from sceneval.cli.best_tree import BestTree

        chosen = BestTree(folder, method, size)
        tree, measured = (
            _tree(folder, method, size, replication := chosen.replication),
            f"\n{chosen.described()}",
        )
    columns = tree_columns(tree)
    if tree.periods == 1:
        columns = {
            name: column[1:] for name, column in columns.items() if name not in ("node", "parent", "stage")
        }
    if output.suffix.lower() == ".csv":
        write_text(output, csv_text(columns))
    else:
        write_table(
            output, "export", columns, {"method": method, "branching": size, "replication": replication}
        )
    passed = _passed(read_table(folder / "verdict_checks.parquet", "verdict_checks"), method, size)
    print(
        f"Wrote {output}: {method} at {size}, replication {replication}, with {tree.size:,} scenarios. It "
        f"{'passed' if passed else 'did NOT pass'} at that size.{measured}"
    )
