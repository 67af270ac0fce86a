from sceneval.config.slices import BenchmarkSlice, DataSlice
from sceneval.distributions.benchmark import targets_of
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.sources import first_moments
from sceneval.distributions.support import support_of, whole_numbers
from sceneval.jobs.job import Job


def main(job: Job, *, data: DataSlice, made_by: BenchmarkSlice) -> None:
    benchmark, sample = (
        Scenarios.read(path, kind) if (path := job.input[kind]) else None for kind in ("benchmark", "sample")
    )
    moments = targets_of(benchmark, sample, made_by) if benchmark else first_moments(data)
    count = len(moments.names)
    moments.write(job.output[0], support_of(data, count, benchmark), whole_numbers(data, count, benchmark))
