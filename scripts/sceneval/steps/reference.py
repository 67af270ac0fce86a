from sceneval.config.slices import ModelSlice
from sceneval.distributions.benchmark import read_benchmark
from sceneval.evaluation.optimum import optimum_row, unsolved_row
from sceneval.evaluation.solutions import about_model
from sceneval.jobs.job import Job
from sceneval.steps._program import program_for
from sceneval.storage.tables import columns_of, write_table


def main(job: Job, *, model: ModelSlice) -> None:
    program, path = program_for(job, model), job.input.benchmark_tree
    row, about = unsolved_row(program.outline), about_model(program.outline)
    if path:
        tree, origin = read_benchmark(path)
        row = optimum_row(program, tree, origin)
        about = {**about, "foresees": tree.periods > 1 and origin["method"] == "sample"}
    write_table(job.output[0], "reference", columns_of([row]), about)
