"""`sceneval export`: one tree of a finished study, for use elsewhere."""

import shlex
from contextlib import chdir
from pathlib import Path

from sceneval.api.chosen_tree import has_passed, method_and_size, tested_tree
from sceneval.cli.configs import config_file
from sceneval.config.study import Study
from sceneval.config.yaml_file import read_yaml
from sceneval.errors import ScenevalError, listing
from sceneval.plan.reads import changed_reads
from sceneval.plan.startup import plan_study
from sceneval.report.grid import csv_text
from sceneval.storage.atomic import write_text
from sceneval.storage.tables import read_header, read_table, write_table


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
    method, size = method_and_size(read_table(folder / "verdict.parquet", "verdict"), method, size)
    tree, measured = tested_tree(folder, method, size, replication := replication or 1), ""
    if best:
        from sceneval.cli.best_tree import BestTree

        chosen = BestTree(folder, method, size)
        tree, measured = (
            tested_tree(folder, method, size, replication := chosen.replication),
            f"\n{chosen.described()}",
        )
    columns = tree.exported_columns()
    if output.suffix.lower() == ".csv":
        write_text(output, csv_text(columns))
    else:
        write_table(
            output, "export", columns, {"method": method, "branching": size, "replication": replication}
        )
    passed = has_passed(read_table(folder / "verdict_checks.parquet", "verdict_checks"), method, size)
    print(
        f"Wrote {output}: {method} at {size}, replication {replication}, with {tree.size:,} scenarios. It "
        f"{'passed' if passed else 'did NOT pass'} at that size.{measured}"
    )
