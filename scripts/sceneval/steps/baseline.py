import warnings

import numpy as np

from sceneval.config.evaluation import EvaluationSlice
from sceneval.config.slices import BaselineSlice, BenchmarkSlice, DataSlice, ModelSlice, TimeShare
from sceneval.distributions.benchmark import read_benchmark
from sceneval.errors import ScenevalWarning
from sceneval.evaluation.baseline import baseline_table
from sceneval.evaluation.needed_values import NeededValues
from sceneval.evaluation.progress import progress_in
from sceneval.jobs.job import Job
from sceneval.steps._deadline import deadline_of
from sceneval.steps._program import program_for
from sceneval.steps._truth import benchmark_process_for
from sceneval.steps._values import anchors_for, luck_for, store_for
from sceneval.storage.tables import write_table


def main(
    job: Job,
    *,
    model: ModelSlice,
    data: DataSlice,
    made_by: BenchmarkSlice,
    settings: BaselineSlice,
    evaluation: EvaluationSlice,
    time: TimeShare,
) -> None:
    if evaluation.refusal:
        warnings.warn(evaluation.refusal, ScenevalWarning, 1)
    program, path, values = program_for(job, model), job.input.benchmark_tree, None
    benchmark = read_benchmark(path) if path else None
    with deadline_of(time) as deadline:
        if benchmark and evaluation.workload:
            store = store_for(job, evaluation, path)
            values = NeededValues(program, benchmark, evaluation, anchors_for(job), deadline.left, store)
        process = benchmark_process_for(job, data, made_by)
        table = baseline_table(program, process, benchmark, settings, values, luck_for(job))
        deadline.was_reached = bool(np.any(table.columns.get("evaluation_cut_short")))
    # The verdict reads no anchors, and learns here if they ran out of time.
    done = progress_in([job.input.anchors, *job.input.anchor_costs]) if job.input.anchors else {}
    write_table(job.output[0], "baseline", table.columns, table.about | done)
