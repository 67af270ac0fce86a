from itertools import islice

import numpy as np

from sceneval.config.slices import ModelSlice, TimeShare
from sceneval.evaluation.cross_test import cross_columns
from sceneval.evaluation.cut_policies import read_planes
from sceneval.evaluation.progress import progress
from sceneval.evaluation.runs import solved, with_cell
from sceneval.jobs.job import Job
from sceneval.plan.cells import Cell
from sceneval.steps._deadline import deadline_of
from sceneval.steps._program import program_for
from sceneval.storage.tables import read_tables, write_table
from sceneval.storage.trees import read_trees


def main(job: Job, *, model: ModelSlice, cell: Cell, time: TimeShare) -> None:
    count, solutions = int(job.wildcards.first), read_tables(job.input.solutions, "solutions")
    trees, program = islice(read_trees(job.input.trees), count), program_for(job, model)
    solutions = solutions.where(solutions["replication"] <= count)
    cuts = read_planes(job.input.cuts, solved(solutions)["replication"])
    with deadline_of(time) as deadline:
        columns = cross_columns(program, trees, solutions, deadline, cuts)
    done = planned = len(solved(solutions))
    if deadline.was_reached:
        done = len(np.union1d(columns["tree_k"], columns["tree_l"]))
    write_table(
        job.output[0], "cross_test", with_cell(cell.columns, columns), progress(time.test, done, planned)
    )
