from pathlib import Path

from sceneval.config.slices import BenchmarkSlice, DataSlice, MethodSlice, ModelSlice, TimeShare
from sceneval.config.tests import Horizon
from sceneval.distributions.benchmark import read_benchmark
from sceneval.distributions.moments import read_support
from sceneval.evaluation.cut_policies import read_planes
from sceneval.evaluation.progress import progress
from sceneval.evaluation.unseen import unseen_rows, whole_table
from sceneval.generators.building import Replication
from sceneval.jobs.job import Job
from sceneval.plan.cells import slug
from sceneval.report.results import write_result
from sceneval.solvers.sddp.policy import Planes
from sceneval.steps._deadline import deadline_of
from sceneval.steps._program import program_for
from sceneval.steps._truth import method_for, process_for
from sceneval.storage.tables import columns_of, read_table
from sceneval.storage.trees import read_trees


def main(
    job: Job,
    *,
    model: ModelSlice,
    data: DataSlice,
    made_by: BenchmarkSlice,
    methods: dict[str, MethodSlice],
    seed: int,
    horizon: Horizon | None,
    time: TimeShare,
) -> None:
    def replication_of(label: str, shape: str, number: int) -> Replication | None:
        is_rolled = model.periods > 1
        return Replication(method_for(job, methods[label], model), shape, number) if is_rolled else None

    def planes_of(label: str, shape: str, number: int) -> Planes:
        own = [path for path in job.input.cuts if Path(path).parts[-3:-1] == (slug(label), shape)]
        return next(read_planes(own, [number])) if own else ()

    program, process = program_for(job, model), process_for(job, data, made_by)
    with deadline_of(time) as deadline:
        coming = unseen_rows(
            program,
            process,
            read_benchmark(job.input.benchmark_tree)[0],
            (next(read_trees([path]))[1] for path in job.input.first_trees),
            {kind: read_table(job.input[kind], kind) for kind in ("runs", "blocks", "baseline")},
            replication_of,
            table=whole_table(data, made_by),
            support=read_support(job.input.targets)[0],
            seed=seed,
            horizon=horizon,
            deadline=deadline,
            planes_of=planes_of,
        )
        rows = list(coming)
    # With every solution tried, the forewarned one can still be lacking.
    tried = sum(not row["note"] for row in rows)
    done = progress(time.test, tried, max(len(rows), tried + deadline.was_reached))
    write_result(job.output.unseen_outcomes, columns_of(rows), done)
