from sceneval.config.slices import BenchmarkSlice, HoldoutSlice, MethodSlice, ModelSlice
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.holdout import fold_rows
from sceneval.evaluation.runs import with_cell
from sceneval.jobs.job import Job
from sceneval.plan.cells import Cell
from sceneval.steps._program import program_for
from sceneval.steps._truth import method_for
from sceneval.storage.tables import columns_of, write_table


def main(
    job: Job,
    *,
    model: ModelSlice,
    made_by: BenchmarkSlice,
    method: MethodSlice,
    cell: Cell,
    settings: HoldoutSlice,
) -> None:
    history = Scenarios.read(job.input.history, "data")
    rows = fold_rows(
        program_for(job, model), method_for(job, method, model), cell.shape, history, made_by, settings
    )
    write_table(job.output[0], "folds", with_cell(cell.columns, columns_of(list(rows))))
