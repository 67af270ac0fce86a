from sceneval.evaluation.gap_intervals import bound_row, interval_columns
from sceneval.jobs.job import Job
from sceneval.report.results import write_result
from sceneval.storage.tables import columns_of, read_table, read_tables


def main(job: Job, *, size: int, confidence: float) -> None:
    runs, samples = read_table(job.input.runs, "runs"), read_tables(job.input.samples, "gap_samples")
    write_result(job.output.gap_intervals, interval_columns(runs, samples, size, confidence))
    bound = bound_row(read_tables(job.input.solutions, "solutions"), size, confidence)
    write_result(job.output.lower_bound, columns_of([bound]))
