import os
import sys
from collections.abc import Callable
from importlib import import_module
from itertools import islice
from typing import Any, cast

from sceneval.config.slices import BenchmarkSlice, DataSlice, TimeShare
from sceneval.distributions.benchmark import read_benchmark
from sceneval.distributions.process import Independent
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.nested_distance import nested_row, stagewise_row
from sceneval.evaluation.progress import progress
from sceneval.evaluation.wasserstein import Distances
from sceneval.jobs.job import Job
from sceneval.plan.cells import Cell
from sceneval.seeds import stream
from sceneval.steps._deadline import deadline_of
from sceneval.steps._truth import benchmark_process_for
from sceneval.storage.tables import columns_of, write_table
from sceneval.storage.trees import read_trees

# A tree and random numbers -> its row.
Measure = Callable[..., dict[str, Any]]


def _import_pot() -> None:
    """Without the libraries that it would import if they are installed, which takes longer than this job."""
    for backend in ("PYTORCH", "JAX", "CUPY", "TENSORFLOW"):
        os.environ[f"POT_BACKEND_DISABLE_{backend}"] = "1"
    sys.modules.setdefault("sklearn", None)  # type: ignore[arg-type]
    try:
        import_module("ot")
    finally:
        if sys.modules["sklearn"] is None:
            del sys.modules["sklearn"]


_import_pot()


def _measure(job: Job, data: DataSlice, made_by: BenchmarkSlice, cell: Cell, points: int) -> Measure:
    if data.periods == 1:
        distances = Distances(Scenarios.read(job.input.benchmark, "benchmark"), points)
        return lambda tree, rng: distances.row(Scenarios.of_fan(tree), rng)
    if cell.is_stagewise:
        truths = list(
            map(cast(Independent, benchmark_process_for(job, data, made_by)).innovation, range(data.periods))
        )
        of_truth = {truth: Distances(truth.scenarios, points) for truth in dict.fromkeys(truths)}
        return lambda tree, rng: stagewise_row(tree, [of_truth[truth] for truth in truths], rng)
    benchmark = read_benchmark(job.input.benchmark_tree)[0]
    return lambda tree, _: nested_row(tree, benchmark)


def main(
    job: Job, *, data: DataSlice, made_by: BenchmarkSlice, cell: Cell, points: int, seed: int, time: TimeShare
) -> None:
    rows: list[dict[str, Any]] = []
    count, measure = int(job.wildcards.first), _measure(job, data, made_by, cell, points)
    with deadline_of(time) as deadline:
        for number, tree in islice(read_trees(job.input.trees), count):
            # A distance cannot be stopped, but its size is limited. So one that was begun counts.
            if rows and deadline.stops_work():
                break
            # Every method's replication meets the same sample of the benchmark.
            row = measure(tree, stream(seed, "wasserstein", number))
            rows.append({**cell.columns, "replication": number, **row})
    write_table(job.output[0], "distances", columns_of(rows), progress(time.test, len(rows), count))
