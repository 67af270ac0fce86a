from sceneval.distributions.moments import Moments
from sceneval.jobs.job import Job
from sceneval.model.files import write_model
from sceneval.solvers.loading import prepare, summary_of
from sceneval.solvers.problem import Settings


def main(job: Job) -> None:
    model, data = job.params.model, summary_of(Moments.read(job.input.targets), job.params.model["periods"])
    write_model(job.output[0], *prepare(model["source"], data, Settings(**model["solver"])))
