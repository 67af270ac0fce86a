from sceneval.config.slices import ModelSlice, ResamplesSlice
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.history_loss import resample_columns
from sceneval.jobs.job import Job
from sceneval.steps._program import program_for
from sceneval.storage.tables import write_table


def main(job: Job, *, model: ModelSlice, settings: ResamplesSlice) -> None:
    history = Scenarios.read(job.input.history, "data")
    columns = resample_columns(program_for(job, model), history, settings)
    write_table(job.output[0], "resamples", columns, {"rows": len(history)})
