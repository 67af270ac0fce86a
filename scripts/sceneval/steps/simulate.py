import time as clock
from functools import partial

from sceneval.config.slices import ModelSlice, TimeShare
from sceneval.distributions.benchmark import read_benchmark
from sceneval.evaluation.cut_policies import (
    followed_on,
    followed_row,
    read_planes,
    state_columns,
    state_names,
)
from sceneval.evaluation.path_values import PathValues
from sceneval.evaluation.progress import CUT_SHORT, progress
from sceneval.evaluation.runs import solved
from sceneval.jobs.job import Job
from sceneval.steps._deadline import deadline_of
from sceneval.steps._program import sddp_program_for
from sceneval.steps._values import luck_for
from sceneval.storage.tables import columns_of, read_table, table_writer, write_table


def main(job: Job, *, model: ModelSlice, time: TimeShare) -> None:
    program, (paths, about) = sddp_program_for(job, model), read_benchmark(job.input.benchmark_tree)
    solutions, names = read_table(job.input.solutions, "solutions"), state_names(program.template)
    values, numbers = (
        PathValues(program.outline.sign, paths, about, luck_for(job)),
        solved(solutions)["replication"],
    )
    policies, rows = read_planes([job.input.cuts], numbers), []
    with deadline_of(time) as deadline, table_writer(job.output.states, "states") as add_states:
        for solution in solutions.rows():
            number, root, started = solution["replication"], solution["root"], clock.perf_counter()
            row, followed = values.no_row(), None
            if number in numbers:
                followed = deadline.attempt(partial(followed_on, program, paths, root, next(policies)))
                row = (
                    followed_row(followed, values, paths)
                    if followed
                    else row | {"evaluation_status": CUT_SHORT}
                )
            rows.append(
                {"replication": number, **row, "root": root, "evaluate_seconds": clock.perf_counter() - started}
            )
            add_states(state_columns(followed, names, values.probabilities, number))
    undone = sum(row["evaluation_status"] == CUT_SHORT for row in rows)
    write_table(
        job.output[0], "values", columns_of(rows), progress("rolling", len(numbers) - undone, len(numbers))
    )
