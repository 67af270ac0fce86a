import json
from pathlib import Path

from sceneval.jobs.job import Job
from sceneval.report.files import ResultFiles
from sceneval.report.page import page
from sceneval.storage.atomic import write_text
from sceneval.storage.tables import read_table

LARGE_AND_UNUSED = ("benchmark", "reference_tree", "cross_test", "decisions", "blocks", "chosen_periods")


def main(job: Job) -> None:
    paths = list(map(Path, job.input.results))
    tables = {
        path.stem: read_table(path)
        for path in paths
        if path.suffix == ".parquet" and path.stem not in LARGE_AND_UNUSED
    }
    figures = {path.stem: path for path in paths if path.suffix == ".png"}
    files = ResultFiles(Path(job.output[0]).parent, [*paths, Path(job.input.provenance)])
    sentences = Path(job.input.sentences).read_text(encoding="utf-8").splitlines()
    record = json.loads(Path(job.input.provenance).read_text(encoding="utf-8"))
    write_text(job.output[0], page(tables, sentences, figures, files, record))
