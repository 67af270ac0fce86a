from sceneval.distributions.benchmark import about_benchmark, generators_sample, make_benchmark
from sceneval.distributions.pca import Calibration
from sceneval.distributions.sampler import Sampler
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.sources import read_source
from sceneval.jobs.job import Job
from sceneval.storage.tables import read_header


def main(job: Job) -> None:
    data, settings, path = job.params.data, job.params.settings, job.input.source
    if not path:
        source = read_source(data, settings["method"])
    else:
        source = Calibration.read(path) if settings["method"] == "pca" else Scenarios.read(path, "data")
    if isinstance(source, Sampler):
        source.check_seeding()
    benchmark = make_benchmark(source, settings)
    about = about_benchmark(benchmark, settings)
    if data["kind"] == "calibration":
        about["credit"] = read_header(data["source"]["file"])["about"]["credit"]
    benchmark.write(job.output.benchmark, "benchmark", about)
    if sample := generators_sample(source, settings):
        sample.write(job.output.sample, "sample")
