from sceneval.config.slices import DataSlice, ModelSlice, ResamplesSlice, TimeShare
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.history_loss import Resampled, resample_columns, resampled_of
from sceneval.evaluation.progress import progress
from sceneval.jobs.job import Job
from sceneval.steps._deadline import deadline_of
from sceneval.steps._program import program_for
from sceneval.storage.tables import write_table


def main(job: Job, *, model: ModelSlice, data: DataSlice, settings: ResamplesSlice, time: TimeShare) -> None:
    program = program_for(job, model)
    history = (
        resampled_of(data) if data.periods > 1 else Resampled.of_rows(Scenarios.read(job.input.history, "data"))
    )
    with deadline_of(time) as deadline:
        columns = resample_columns(program, history, settings, deadline)
    count = len(columns["loss"])
    done = progress(
        f"{time.test}.resamples", count, max(settings.resamples, count + 1) if deadline.was_reached else count
    )
    write_table(job.output[0], "resamples", columns, {"rows": len(history.units), **done})
