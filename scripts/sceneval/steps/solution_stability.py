from sceneval.evaluation.solution_stability import solution_rows
from sceneval.jobs.job import Job
from sceneval.report.results import write_result
from sceneval.storage.tables import columns_of, read_table


def main(job: Job) -> None:
    rows = solution_rows(
        read_table(job.input.decisions, "decisions"), read_table(job.input.reference, "reference")
    )
    write_result(job.output.solution_stability, columns_of(list(rows)))
