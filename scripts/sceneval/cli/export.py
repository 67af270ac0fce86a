"""`sceneval export`: one tree of a finished study, for use elsewhere."""

import shlex
from contextlib import chdir
from pathlib import Path
from typing import Any

from sceneval.api.chosen_tree import as_tested, has_passed, method_and_size, tested_tree
from sceneval.api.time_series import DatedTree
from sceneval.cli.configs import config_file
from sceneval.cli.export_network import export_network, is_of_network
from sceneval.config.study import Study
from sceneval.config.yaml_file import read_yaml
from sceneval.errors import ScenevalError, listing
from sceneval.evaluation.chosen_periods import date_texts
from sceneval.plan.cost.choice import with_last_choice
from sceneval.plan.reads import changed_reads
from sceneval.plan.startup import plan_study
from sceneval.report.grid import csv_text
from sceneval.storage.atomic import write_text
from sceneval.storage.tables import Columns, read_header, read_table, write_table
from sceneval.tree import StagewiseTree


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
        now = plan_study([file], {}, choosing=with_last_choice).verdict_rests_on
    then = read_header(folder / "verdict.parquet")["provenance"]["settings"].get("rests_on", {})
    changed = [scope for scope in now | then if now.get(scope) != then.get(scope)]
    changed += changed_reads(folder)
    if changed:
        raise ScenevalError(
            f"{folder} was not made from {config} as it is now ({listing(changed)}). Run the study again, or "
            f"take the results as they are: sceneval export {shlex.quote(str(folder))}"
        )


def _refuse_existing(*paths: Path) -> None:
    for path in filter(Path.exists, paths):
        raise ScenevalError(f"{path} exists already, and is left as it is. Choose another --output.")


def _write(path: Path, kind: str, columns: Columns, about: dict[str, Any]) -> None:
    if path.suffix.lower() == ".csv":
        write_text(path, csv_text(columns))
    else:
        write_table(path, kind, columns, about)


def _files_beside(output: Path, dated: DatedTree) -> dict[Path, tuple[Columns, str]]:
    """Each one's columns and what they are. The tree's own file has no room: it is read as scenarios."""
    files: dict[Path, tuple[Columns, str]] = {}
    periods = dated.periods
    if dated.real_count:
        told = f"each scenario's {'date' if any(periods['start']) else 'number in the history'} and weight."
        told += f" The weights add up to the history's {periods['weight'].sum():,.0f} periods."
        remarks = {
            "Not from the history": dated.tree.size - dated.real_count,
            "Adjusted, so that their values differ from the history's": periods["adjusted"].sum(),
            "Equal to several periods, of which the first is named": (periods["equal_periods"] > 1).sum(),
        }
        told += "".join(f" {remark}: {count:,}." for remark, count in remarks.items() if count)
        files[output.with_stem(f"{output.stem}_dates")] = dated.date_columns(), told
    if dated.is_cut:
        series = {
            name: date_texts(column) if column.dtype.kind == "M" else column
            for name, column in dated.series_columns().items()
        }
        told = f"the scenarios as time series with their weights, {periods.about['steps']:,} rows each."
        files[output.with_stem(f"{output.stem}_series")] = series, told
    return files


def export_tree(
    study: Path | None,
    output: Path | None,
    method: str | None,
    size: str | None,
    replication: int | None,
    best: bool = False,
) -> None:
    if best and replication:
        raise ScenevalError("give --best or --replication, not both")
    if output and output.suffix.lower() not in (".csv", ".parquet", ".nc"):
        raise ScenevalError(f"{output} must end in .csv or .parquet, or for a PyPSA network in .nc")
    _refuse_existing(*filter(None, [output]))
    folder = _results_folder(study)
    _refuse_existing(output := output or Path("scenarios.nc" if is_of_network(folder) else "scenarios.csv"))
    if (as_network := output.suffix.lower() == ".nc") and not is_of_network(folder):
        raise ScenevalError(f"{output} must end in .csv or .parquet, as the model is no PyPSA network")
    method, size = method_and_size(
        read_table(folder / "verdict.parquet", "verdict"), method, as_tested(folder, size)
    )
    tree, measured = tested_tree(folder, method, size, replication := replication or 1), ""
    if best:
        from sceneval.cli.best_tree import BestTree

        chosen = BestTree(folder, method, size)
        tree, measured = (
            tested_tree(folder, method, size, replication := chosen.replication),
            f"\n{chosen.described()}",
        )
    dated = DatedTree.read(folder, tree, method, size, replication)
    beside = _files_beside(output, dated) if dated and not as_network else {}
    # Without `period` the dates are an aside, which must not stop a script that only removes its last output.
    if dated and dated.is_cut:
        _refuse_existing(*beside)
    about = {"method": method, "branching": size, "replication": replication}
    if dated and as_network:
        export_network(folder, output, dated)
    else:
        _write(output, "export", tree.exported_columns(), about)
    passed = has_passed(read_table(folder / "verdict_checks.parquet", "verdict_checks"), method, size)
    each = " a stage" * isinstance(tree, StagewiseTree)
    print(
        f"Wrote {output}: {method} at {size}, replication {replication}, with {tree.size:,} scenarios{each}. "
        f"It {'passed' if passed else 'did NOT pass'} at that size.{measured}"
    )
    for path, (columns, told) in beside.items():
        if path.exists():
            print(f"Warning: {path} exists already and is left as it is, so it may be about another tree.")
        else:
            _write(path, f"export_{path.stem.rpartition('_')[2]}", columns, about)
            print(f"Wrote {path}: {told}")
