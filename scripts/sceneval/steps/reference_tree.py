from sceneval.config.slices import BenchmarkSlice, BenchmarkTreeSlice, DataSlice
from sceneval.distributions.benchmark_tree import about_benchmark_tree, make_benchmark_tree
from sceneval.jobs.job import Job
from sceneval.steps._truth import benchmark_process_for
from sceneval.storage.tables import read_header, write_table
from sceneval.storage.trees import tree_columns


def main(job: Job, *, data: DataSlice, made_by: BenchmarkSlice, settings: BenchmarkTreeSlice) -> None:
    benchmark = make_benchmark_tree(benchmark_process_for(job, data, made_by), settings)
    about = about_benchmark_tree(benchmark, settings)
    if job.input.benchmark and settings.periods == 1 and not settings.branching:
        about = read_header(job.input.benchmark)["about"]
    write_table(job.output[0], "reference_tree", tree_columns(benchmark), about)
