from sceneval.config.slices import ModelSlice
from sceneval.distributions.moments import Moments
from sceneval.jobs.job import Job
from sceneval.model.files import write_model
from sceneval.solvers.loading import prepare, settings_of, summary_of


def main(job: Job, *, model: ModelSlice) -> None:
    data = summary_of(Moments.read(job.input.targets), model.periods)
    write_model(job.output[0], *prepare(model.source, data, settings_of(model.solver)))
