import numpy as np

from sceneval.config.slices import BenchmarkSlice, DataSlice, MethodSlice, ModelSlice, TimeShare
from sceneval.config.tests import Horizon
from sceneval.distributions.benchmark import read_benchmark
from sceneval.distributions.process import mean_path
from sceneval.evaluation.decisions import decision_pieces
from sceneval.evaluation.rolling import Policy, generated_trees
from sceneval.generators.building import Replication
from sceneval.jobs.job import Job
from sceneval.solvers.problem import OPTIMAL
from sceneval.steps._deadline import deadline_of
from sceneval.steps._program import rolled_model
from sceneval.steps._truth import method_for, process_for
from sceneval.storage.tables import read_table, table_writer


def main(
    job: Job,
    *,
    model: ModelSlice,
    horizon: Horizon,
    data: DataSlice,
    made_by: BenchmarkSlice,
    method: MethodSlice,
    time: TimeShare,
) -> None:
    (template, solver), process = rolled_model(job, model, horizon), process_for(job, data, made_by)
    benchmark = read_benchmark(job.input.benchmark_tree)[0]
    ready = method_for(job, method, model)
    part, parts = map(int, job.wildcards.part.split("-of-"))
    first_nodes = np.array_split(np.arange(1, benchmark.count(1) + 1), parts)[part - 1]
    expected = sum(np.isin(benchmark.lineage(t)[1], first_nodes).sum() for t in range(1, benchmark.periods))
    width, pilot = (
        max(len(block.columns) for block in template.blocks[:-1]),
        mean_path(process, benchmark.periods),
    )
    with deadline_of(time) as deadline, table_writer(job.output[0], "policy") as append:
        for solution in read_table(job.input.solutions, "solutions").rows():
            number, is_solved = int(solution["replication"]), solution["status"] == OPTIMAL
            trees = generated_trees(
                Replication(ready, job.wildcards.shape, number), process, benchmark, horizon
            )
            policy = Policy(template, solver, trees, solution["root"], horizon)
            rolled = policy.roll_until(deadline, pilot, benchmark, first_nodes) if is_solved else []
            for piece in decision_pieces(number, rolled, width, expected):
                append(piece)
