from sceneval.config.slices import ModelSlice
from sceneval.evaluation.solutions import about_model, solution_row
from sceneval.jobs.job import Job
from sceneval.steps._program import program_for
from sceneval.storage.tables import columns_of, write_table
from sceneval.storage.trees import read_trees


def main(job: Job, *, model: ModelSlice) -> None:
    program = program_for(job, model)
    rows = [
        {"replication": number, **solution_row(program, tree)} for number, tree in read_trees([job.input.trees])
    ]
    write_table(job.output[0], "solutions", columns_of(rows), about_model(program.outline))
