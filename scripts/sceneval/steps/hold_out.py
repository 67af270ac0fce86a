from sceneval.config.slices import BenchmarkSlice, DataSlice, HoldoutSlice, MethodSlice, ModelSlice, TimeShare
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.backtest import RealPaths, backtest_rows
from sceneval.evaluation.holdout import fold_rows
from sceneval.evaluation.progress import progress
from sceneval.evaluation.runs import with_cell
from sceneval.jobs.job import Job
from sceneval.plan.cells import Cell
from sceneval.steps._deadline import deadline_of
from sceneval.steps._program import program_for
from sceneval.steps._truth import method_for
from sceneval.storage.tables import columns_of, write_table


def main(
    job: Job,
    *,
    model: ModelSlice,
    data: DataSlice,
    made_by: BenchmarkSlice,
    method: MethodSlice,
    cell: Cell,
    settings: HoldoutSlice,
    time: TimeShare,
) -> None:
    program, ready = program_for(job, model), method_for(job, method, model)
    with deadline_of(time) as deadline:
        if data.periods > 1:
            rows = backtest_rows(program, ready, cell.shape, RealPaths(data, made_by), settings, deadline)
        else:
            history = Scenarios.read(job.input.history, "data")
            rows = fold_rows(program, ready, cell.shape, history, made_by, settings, deadline)
    done = progress(time.test, sum(not row["cut_short"] for row in rows), len(rows))
    write_table(job.output[0], "folds", with_cell(cell.columns, columns_of(rows)), done)
