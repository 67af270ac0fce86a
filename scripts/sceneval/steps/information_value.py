from sceneval.config.slices import ModelSlice
from sceneval.distributions.benchmark import read_benchmark
from sceneval.evaluation.information import information_row
from sceneval.jobs.job import Job
from sceneval.report.results import write_result
from sceneval.steps._program import program_for
from sceneval.storage.tables import columns_of, read_table


def main(job: Job, *, model: ModelSlice) -> None:
    optimum = read_table(job.input.reference, "reference")["objective"][0]
    baseline = next(read_table(job.input.baseline, "baseline").rows())
    row = information_row(program_for(job, model), read_benchmark(job.input.benchmark)[0], optimum, baseline)
    write_result(job.output.information_value, columns_of([row]))
