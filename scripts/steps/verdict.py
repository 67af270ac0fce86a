from _step import Job, run
from sceneval.report.results import write_result
from sceneval.report.sentences import sentences, verdict_rows
from sceneval.storage.atomic import write_text
from sceneval.storage.tables import columns_of, read_table
from sceneval.verdict.criteria import Evidence
from sceneval.verdict.findings import Verdict


def main(job: Job) -> None:
    tables = {kind: read_table(path, kind) for kind, path in job.input.items() if path}
    ranking = tables.pop("ranking", None)
    verdict = Verdict(Evidence(**tables), job.params.settings)
    write_result(job.output.verdict, columns_of(list(verdict_rows(verdict, ranking))))
    write_result(job.output.verdict_checks, columns_of(list(verdict.check_rows())))
    write_text(job.output.text, "".join(f"{sentence}\n" for sentence in sentences(verdict, ranking)))


run(main)
