from sceneval.config.slices import BenchmarkSlice, DataSlice, MethodSlice, ModelSlice
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.chosen_periods import PeriodFinder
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
    fans: list[Scenarios] = []
    with table_writer(job.output.trees, "trees") as append:
        for tree, row in replicate(
            method_for(job, method, model),
            process_for(job, data, made_by),
            job.wildcards.shape,
            numbers,
            (lambda _, fan: fans.append(fan)) if job.output.periods else None,
        ):
            append(tree_columns(tree, row["replication"]))
            rows.append(row)
    write_table(job.output.quality, "tree_quality", columns_of(rows))
    if job.output.periods:
        finder = PeriodFinder(Scenarios.read(job.input.history, "data"))
        with table_writer(job.output.periods, "chosen_periods", finder.about) as append:
            for row, fan in zip(rows, fans, strict=True):
                tree_name = {
                    name: [row[name]] * len(fan) for name in ("method", "size", "branching", "replication")
                }
                append({**tree_name, **finder.columns(fan)})
