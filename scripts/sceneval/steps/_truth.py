"""The truth, for the steps that make trees."""

from sceneval.config.slices import BenchmarkSlice, DataSlice, MethodSlice, ModelSlice
from sceneval.distributions.moments import read_support
from sceneval.distributions.process import Process
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.sources import process_of, stored_process
from sceneval.generators.method import Method
from sceneval.jobs.job import Job


def process_for(job: Job, data: DataSlice, made_by: BenchmarkSlice) -> Process:
    """As generators see it."""
    return stored_process(data, made_by, job.input.targets, job.input.benchmark, job.input.sample)


def benchmark_process_for(job: Job, data: DataSlice, made_by: BenchmarkSlice) -> Process:
    """With the benchmark's own scenarios and moments."""
    if not job.input.benchmark:
        return process_for(job, data, made_by)
    benchmark = Scenarios.read(job.input.benchmark, "benchmark")
    return process_of(data, made_by, benchmark.moments, lambda: benchmark)


def method_for(job: Job, method: MethodSlice, model: ModelSlice | None) -> Method:
    oracle = None
    if model and method.section.has("looks_at_model"):
        from sceneval.evaluation.oracle import ModelOracle
        from sceneval.steps._program import program_for

        oracle = ModelOracle(program_for(job, model))
    return Method(method, *read_support(job.input.targets), oracle)
