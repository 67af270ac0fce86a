from sceneval.evaluation.progress import progress_in
from sceneval.evaluation.wasserstein import with_bounds
from sceneval.jobs.job import Job
from sceneval.report.results import write_result
from sceneval.storage.tables import read_table, read_tables


def main(job: Job, *, lipschitz: float | None, is_nested: bool) -> None:
    distances, runs = read_tables(job.input.cells, "distances"), read_table(job.input.runs, "runs")
    columns = with_bounds(distances, runs, None if is_nested else lipschitz)
    write_result(job.output.wasserstein, columns, {"nested": is_nested, **progress_in(job.input.cells)})
