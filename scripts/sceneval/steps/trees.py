from sceneval.config.slices import BenchmarkSlice, DataSlice, MethodSlice, ModelSlice
from sceneval.generators.building import replicate
from sceneval.jobs.job import Job
from sceneval.plan.cells import batch_range
from sceneval.steps._truth import method_for, process_for
from sceneval.storage.tables import columns_of, table_writer, write_table
from sceneval.storage.trees import tree_columns


def main(
    job: Job, *, data: DataSlice, made_by: BenchmarkSlice, method: MethodSlice, model: ModelSlice | None
) -> None:
    rows, numbers = [], batch_range(job.wildcards.batch)
    with table_writer(job.output.trees, "trees") as append:
        for tree, row in replicate(
            method_for(job, method, model), process_for(job, data, made_by), job.wildcards.shape, numbers
        ):
            append(tree_columns(tree, row["replication"]))
            rows.append(row)
    write_table(job.output.quality, "tree_quality", columns_of(rows))
