from sceneval.config.slices import BaselineSlice, BenchmarkSlice, DataSlice, ModelSlice
from sceneval.distributions.benchmark import read_benchmark
from sceneval.evaluation.baseline import baseline_table
from sceneval.jobs.job import Job
from sceneval.steps._program import program_for
from sceneval.steps._truth import benchmark_process_for
from sceneval.storage.tables import write_table


def main(
    job: Job, *, model: ModelSlice, data: DataSlice, made_by: BenchmarkSlice, settings: BaselineSlice
) -> None:
    benchmark = read_benchmark(job.input.benchmark_tree) if job.input.benchmark_tree else None
    table = baseline_table(
        program_for(job, model), benchmark_process_for(job, data, made_by), benchmark, settings
    )
    write_table(job.output[0], "baseline", table.columns, table.about)
