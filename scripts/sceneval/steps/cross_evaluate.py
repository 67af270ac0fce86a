from itertools import islice

from sceneval.config.slices import ModelSlice
from sceneval.evaluation.cross_test import cross_columns
from sceneval.evaluation.runs import with_cell
from sceneval.jobs.job import Job
from sceneval.plan.cells import Cell
from sceneval.steps._program import program_for
from sceneval.storage.tables import read_tables, write_table
from sceneval.storage.trees import read_trees


def main(job: Job, *, model: ModelSlice, cell: Cell) -> None:
    count, solutions = int(job.wildcards.first), read_tables(job.input.solutions, "solutions")
    trees = islice(read_trees(job.input.trees), count)
    columns = cross_columns(program_for(job, model), trees, solutions.where(solutions["replication"] <= count))
    write_table(job.output[0], "cross_test", with_cell(cell.columns, columns))
