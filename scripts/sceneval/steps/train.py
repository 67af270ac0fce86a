from sceneval.config.slices import BenchmarkSlice, DataSlice, ModelSlice, TimeShare
from sceneval.distributions.moments import read_support
from sceneval.evaluation.cut_policies import convergence_columns, cut_columns, progress_of, trained_with_row
from sceneval.evaluation.progress import CUT_SHORT, progress
from sceneval.evaluation.solutions import about_model
from sceneval.jobs.job import Job
from sceneval.steps._deadline import deadline_of
from sceneval.steps._program import sddp_program_for
from sceneval.steps._truth import process_for
from sceneval.storage.tables import columns_of, table_writer, write_table
from sceneval.storage.trees import read_trees


def main(job: Job, *, model: ModelSlice, data: DataSlice, made_by: BenchmarkSlice, time: TimeShare) -> None:
    program = sddp_program_for(job, model).exploring(process_for(job, data, made_by))
    rows, support = [], read_support(job.input.targets)[0]
    with (
        deadline_of(time) as deadline,
        table_writer(job.output.cuts, "cuts") as add_cuts,
        table_writer(job.output.rounds, "rounds") as add_rounds,
    ):
        for number, tree in read_trees([job.input.trees]):
            solution, row = trained_with_row(program, tree, support, deadline)
            rows.append({"replication": number, **row})
            add_cuts(cut_columns(solution, program.template, number))
            add_rounds(convergence_columns(progress_of(solution), program.outline.sign, number))
    columns = columns_of(rows)
    done = progress(time.test, (columns["status"] != CUT_SHORT).sum(), len(rows))
    write_table(job.output[0], "solutions", columns, about_model(program.outline) | done)
