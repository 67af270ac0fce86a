from sceneval.config.slices import BenchmarkSlice, DataSlice
from sceneval.distributions.benchmark import about_benchmark, generators_sample, make_benchmark
from sceneval.distributions.pca import Calibration
from sceneval.distributions.sampler import Sampler
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.sources import read_source
from sceneval.jobs.job import Job
from sceneval.storage.tables import read_header


def main(job: Job, *, data: DataSlice, made_by: BenchmarkSlice) -> None:
    if not (path := job.input.source):
        source = read_source(data, made_by.method)
    else:
        source = Calibration.read(path) if made_by.method == "pca" else Scenarios.read(path, "data")
    if isinstance(source, Sampler):
        source.check_seeding()
    benchmark = make_benchmark(source, made_by)
    about = about_benchmark(benchmark, made_by)
    if data.calibration:
        about["credit"] = read_header(data.calibration.path)["about"]["credit"]
    benchmark.write(job.output.benchmark, "benchmark", about)
    if sample := generators_sample(source, made_by):
        sample.write(job.output.sample, "sample")
