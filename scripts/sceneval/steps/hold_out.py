from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.holdout import fold_rows
from sceneval.evaluation.runs import with_cell
from sceneval.jobs.job import Job
from sceneval.steps._program import program_for
from sceneval.steps._truth import method_for
from sceneval.storage.tables import columns_of, write_table


def main(job: Job) -> None:
    history, params = Scenarios.read(job.input.history, "data"), job.params
    rows = fold_rows(
        program_for(job), method_for(job), job.wildcards.shape, history, params.made_by, params.test
    )
    write_table(job.output[0], "folds", with_cell(params.cell, columns_of(list(rows))))
