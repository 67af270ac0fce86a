from sceneval.generators.building import replicate
from sceneval.jobs.job import Job
from sceneval.plan.cells import batch_range
from sceneval.steps._truth import method_for, process_for
from sceneval.storage.tables import columns_of, table_writer, write_table
from sceneval.storage.trees import tree_columns


def main(job: Job) -> None:
    rows, numbers = [], batch_range(job.wildcards.batch)
    with table_writer(job.output.trees, "trees") as append:
        for tree, row in replicate(method_for(job), process_for(job), job.wildcards.shape, numbers):
            append(tree_columns(tree, row["replication"]))
            rows.append(row)
    write_table(job.output.quality, "tree_quality", columns_of(rows))
