from sceneval.jobs.job import Job
from sceneval.report.results import write_result
from sceneval.report.table1 import Table1
from sceneval.storage.atomic import write_text
from sceneval.storage.tables import read_table


def main(job: Job) -> None:
    table = Table1(*(read_table(job.input[kind], kind) for kind in ("stability", "reference", "baseline")))
    grid = table.grid()
    write_result(job.output.table1, table.columns())
    write_text(job.output.md, grid.markdown())
    write_text(job.output.tex, grid.latex())
    write_text(job.output.txt, grid.text())
