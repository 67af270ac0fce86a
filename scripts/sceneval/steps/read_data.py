from sceneval.distributions.sources import read_observations
from sceneval.jobs.job import Job


def main(job: Job) -> None:
    read_observations(job.params.data).write(job.output[0], "data")
