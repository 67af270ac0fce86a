import sys
from itertools import islice

from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.wasserstein import Distances
from sceneval.jobs.job import Job
from sceneval.plan.cells import Cell
from sceneval.seeds import stream
from sceneval.storage.tables import columns_of, write_table
from sceneval.storage.trees import read_trees


def main(job: Job, *, cell: Cell, points: int, seed: int) -> None:
    # POT does without scikit-learn, whose import would take longer than this whole job.
    sys.modules["sklearn"] = None  # type: ignore[assignment]
    rows = []
    distances = Distances(Scenarios.read(job.input.benchmark, "benchmark"), points)
    for number, tree in islice(read_trees(job.input.trees), int(job.wildcards.first)):
        # Every method's replication meets the same sample of the benchmark.
        row = distances.row(Scenarios.of_fan(tree), stream(seed, "wasserstein", number))
        rows.append({**cell.columns, "replication": number, **row})
    write_table(job.output[0], "distances", columns_of(rows))
