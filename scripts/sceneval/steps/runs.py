from pathlib import Path

from sceneval.evaluation.limits import limits_columns
from sceneval.evaluation.progress import cut_cells, progress_in, without_cut_short
from sceneval.evaluation.runs import (
    blocks_columns,
    decisions_columns,
    no_values,
    runs_columns,
    warn_of_identical_trees,
    warn_of_impossible_values,
)
from sceneval.jobs.job import Job
from sceneval.report.results import write_result
from sceneval.storage.tables import Table, read_header, read_table, read_tables, write_table


def _write_limits(path: Path, blocks: Table) -> None:
    """No rule can name this table, as only the model knows whether there is one."""
    if "limits" in blocks.about:
        write_result(str(path), limits_columns(blocks))
    else:
        for stale in (path, path.with_suffix(".csv")):
            stale.unlink(missing_ok=True)


def main(job: Job, *, users_own: list[str]) -> None:
    quality = read_tables(job.input.quality, "tree_quality")
    warn_of_identical_trees(quality, users_own)
    warn_of_impossible_values(quality)
    solutions = read_tables(job.input.solutions, "solutions")
    evaluated = bool(job.input.true_values)
    values = read_tables(job.input.true_values, "values") if evaluated else no_values(solutions)
    undone = cut_cells(quality, solutions, values)
    quality, solutions, values = without_cut_short(quality, solutions, values)
    optimum = read_table(job.input.reference, "reference")
    limits = {"limits": solutions.about["limits"]} if "limits" in solutions.about else {}
    about = {"sign": solutions.about["sign"], "evaluated": evaluated, **limits, **undone}
    about |= progress_in([*job.input.solutions, *job.input.true_values])
    about["periods"] = solutions.about.get("periods", 1)
    about["time_limit"] = values.about.get("time_limit")
    write_table(job.output.runs, "runs", runs_columns(quality, solutions, values, optimum), about)
    write_table(job.output.quality, "tree_quality", quality.columns)
    write_table(job.output.decisions, "decisions", decisions_columns(quality, solutions))
    origin = read_header(job.input.truth)["about"] if evaluated else {"independent": False, "draws": 0}
    blocks = Table(blocks_columns(quality, values), origin | limits)
    write_table(job.output.blocks, "blocks", blocks.columns, blocks.about)
    _write_limits(Path(job.output.runs).with_name("limits.parquet"), blocks)
    if job.input.periods:
        periods = read_tables(job.input.periods, "chosen_periods")
        write_result(job.output.chosen_periods, periods.columns, periods.about)
