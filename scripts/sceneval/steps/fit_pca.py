from sceneval.distributions.pca import Calibration
from sceneval.distributions.scenarios import Scenarios
from sceneval.jobs.job import Job


def main(job: Job) -> None:
    Calibration.fit(Scenarios.read(job.input.data, "data")).write(job.output[0])
