import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sceneval.jobs.job import Job
from sceneval.report.files import ResultFiles
from sceneval.report.page import page
from sceneval.storage.atomic import write_text
from sceneval.storage.tables import Table, read_table

LARGE_AND_UNUSED = (
    "benchmark",
    "reference_tree",
    "cross_test",
    "decisions",
    "blocks",
    "chosen_periods",
    "convergence",
    "states",
)


def _files_of_limits(folder: Path, tables: Mapping[str, Table], settings: Mapping[str, Any]) -> list[Path]:
    """Only the model knows of limits, so no rule can name these. `provenance` has removed the last figure."""
    if "limits" not in tables["runs"].about or not tables["runs"].about["evaluated"]:
        return []
    from sceneval.report.figures.saving import save
    from sceneval.report.figures.violation import violation_figure

    paths = [folder / "figures" / f"violation.{kind}" for kind in settings["formats"]]
    optimum = tables["reference"]["objective"][0]
    figure = violation_figure(tables["runs"], tables["verdict_checks"], optimum, tables["baseline"])
    save(figure, list(map(str, paths)), settings["dpi"])
    return [*paths, *folder.glob("limits.*")]


def main(job: Job) -> None:
    paths = list(map(Path, job.input.results))
    tables = {
        path.stem: read_table(path)
        for path in paths
        if path.suffix == ".parquet" and path.stem not in LARGE_AND_UNUSED
    }
    record = json.loads(Path(job.input.provenance).read_text(encoding="utf-8"))
    paths += _files_of_limits(Path(job.output[0]).parent, tables, record["config"]["figures"])
    figures = {path.stem: path for path in paths if path.suffix == ".png"}
    files = ResultFiles(Path(job.output[0]).parent, [*paths, Path(job.input.provenance)])
    sentences = Path(job.input.sentences).read_text(encoding="utf-8").splitlines()
    write_text(job.output[0], page(tables, sentences, figures, files, record))
