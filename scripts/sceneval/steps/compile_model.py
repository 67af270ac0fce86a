import shutil

from sceneval.arrays import Floats
from sceneval.config.slices import ModelSlice
from sceneval.distributions.moments import Moments
from sceneval.distributions.scenarios import Scenarios
from sceneval.jobs.job import Job
from sceneval.model.files import write_model
from sceneval.solvers.loading import builds_beside, prepare_study


def main(job: Job, *, model: ModelSlice) -> None:
    def benchmark() -> Floats | None:
        return Scenarios.read(job.input.benchmark, "benchmark").values if job.input.benchmark else None

    # Those of earlier compilations, which nothing will read again.
    shutil.rmtree(builds := builds_beside(job.output[0]), ignore_errors=True)
    write_model(job.output[0], *prepare_study(model, Moments.read(job.input.targets), benchmark, builds))
