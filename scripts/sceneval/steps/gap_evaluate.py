import numpy as np

from sceneval.config.slices import ModelSlice
from sceneval.evaluation.gap_samples import gap_samples
from sceneval.evaluation.out_of_sample import NOT_EVALUATED
from sceneval.jobs.job import Job
from sceneval.steps._program import program_for
from sceneval.storage.tables import read_table, read_tables, write_table
from sceneval.storage.trees import read_trees


def main(job: Job, *, model: ModelSlice) -> None:
    values = read_table(job.input.candidates, "values")
    candidates = np.where((values["evaluation_status"] == NOT_EVALUATED)[:, None], np.nan, values["root"])
    trees, solutions = (
        (tree for _, tree in read_trees(job.input.trees)),
        read_tables(job.input.solutions, "solutions"),
    )
    write_table(
        job.output[0], "gap_samples", gap_samples(program_for(job, model), trees, solutions, candidates)
    )
