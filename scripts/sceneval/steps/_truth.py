"""The truth, for the steps that make trees."""

from collections.abc import Callable, Mapping
from typing import Any

from sceneval.distributions.moments import Moments, read_support
from sceneval.distributions.process import Process
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.sources import process_of
from sceneval.generators.building import Method
from sceneval.jobs.job import Job


def _reader(job: Job, kind: str) -> Callable[[], Scenarios] | None:
    return (lambda: Scenarios.read(job.input[kind], kind)) if job.input[kind] else None


def process_for(job: Job) -> Process:
    """As generators see it."""
    readers = _reader(job, "benchmark"), _reader(job, "sample")
    return process_of(job.params.data, job.params.made_by, Moments.read(job.input.targets), *readers)


def benchmark_process_for(job: Job) -> Process:
    """With the benchmark's own scenarios and moments."""
    if not (read := _reader(job, "benchmark")):
        return process_for(job)
    benchmark = read()
    return process_of(job.params.data, job.params.made_by, benchmark.moments, lambda: benchmark)


def method_for(job: Job, settings: Mapping[str, Any] | None = None) -> Method:
    oracle, settings = None, settings or job.params.settings
    if "looks_at_model" in settings["traits"]:
        from sceneval.evaluation.oracle import ModelOracle
        from sceneval.steps._program import program_for

        oracle = ModelOracle(program_for(job))
    return Method(settings, *read_support(job.input.targets), oracle)
