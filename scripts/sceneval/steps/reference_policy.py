import numpy as np

from sceneval.config.slices import BenchmarkSlice, DataSlice, ModelSlice, ReferenceSlice, TimeShare
from sceneval.distributions.benchmark import read_benchmark
from sceneval.evaluation.cut_policies import convergence_columns
from sceneval.evaluation.progress import progress
from sceneval.evaluation.reference_policy import reference_policy
from sceneval.evaluation.solutions import about_model
from sceneval.jobs.job import Job
from sceneval.steps._deadline import deadline_of
from sceneval.steps._program import program_for, with_time_limit
from sceneval.steps._truth import benchmark_process_for
from sceneval.storage.tables import columns_of, write_table


def main(
    job: Job,
    *,
    model: ModelSlice,
    data: DataSlice,
    made_by: BenchmarkSlice,
    settings: ReferenceSlice,
    time: TimeShare,
) -> None:
    # It stops by itself, since its policy and its bound are wanted.
    program = program_for(job, with_time_limit(model, time.seconds))
    with deadline_of(time) as deadline:
        on = read_benchmark(job.input.benchmark_tree)
        found = reference_policy(program, benchmark_process_for(job, data, made_by), on, settings)
        deadline.was_reached = found.progress.ran_out_of_time
    about = about_model(program.outline) | found.about | progress(time.test, not deadline.was_reached, 1)
    write_table(job.output[0], "reference", columns_of([found.row]), about)
    write_table(job.output.rounds, "rounds", convergence_columns(found.progress, program.outline.sign, 1))
    write_table(job.output.luck, "luck", {"luck": np.empty(0) if found.luck is None else found.luck})
