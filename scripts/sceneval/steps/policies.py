from sceneval.evaluation.runs import with_cell
from sceneval.jobs.job import Job
from sceneval.plan.cells import Cell
from sceneval.report.results import write_result
from sceneval.storage.tables import Table, joined, read_table

REFERENCE = {"method": "reference", "size": 0, "branching": ""}


def main(job: Job, *, cells: list[Cell]) -> None:
    """`cells` has one for each batch."""

    def named(kind: str) -> list[Table]:
        files = zip(cells, job.input[kind], strict=True)
        return [Table(with_cell(cell.columns, read_table(path, kind).columns)) for cell, path in files]

    rounds = named("rounds")
    if job.input.reference:
        rounds.append(Table(with_cell(REFERENCE, read_table(job.input.reference, "rounds").columns)))
    write_result(job.output.convergence, joined(rounds).columns)
    if job.input.states:
        write_result(job.output.states, joined(named("states")).columns)
