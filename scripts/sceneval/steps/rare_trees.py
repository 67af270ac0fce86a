from itertools import islice

from sceneval.evaluation.rare_trees import rare_tree_columns
from sceneval.evaluation.runs import with_cell
from sceneval.jobs.job import Job
from sceneval.steps._program import program_for
from sceneval.steps._truth import method_for, process_for
from sceneval.storage.tables import read_tables, write_table
from sceneval.storage.trees import read_trees


def main(job: Job) -> None:
    count, solutions = int(job.wildcards.first), read_tables(job.input.solutions, "solutions")
    columns = rare_tree_columns(
        *(program_for(job), method_for(job), process_for(job), job.wildcards.shape),
        islice(read_trees(job.input.trees), count),
        solutions.where(solutions["replication"] <= count),
        job.params.most_trees,
    )
    write_table(job.output[0], "rare_trees", with_cell(job.params.cell, columns))
