from sceneval.config.slices import DataSlice
from sceneval.distributions.sources import read_observations
from sceneval.jobs.job import Job


def main(job: Job, *, data: DataSlice) -> None:
    read_observations(data).write(job.output[0], "data")
