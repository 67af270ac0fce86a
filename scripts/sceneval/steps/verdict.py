from sceneval.jobs.job import Job
from sceneval.report.reasons import remarks
from sceneval.report.results import write_result
from sceneval.report.sentences import sentences
from sceneval.report.verdict_tables import check_rows, verdict_rows
from sceneval.storage.atomic import write_text
from sceneval.storage.tables import columns_of
from sceneval.verdict.comparison import PAIR_COLUMNS, value_intervals
from sceneval.verdict.evidence import Evidence
from sceneval.verdict.facts import Facts
from sceneval.verdict.findings import Verdict
from sceneval.verdict.hazards import hazard_columns
from sceneval.verdict.history import holdout_rows


def main(job: Job, *, facts: Facts, rests_on: dict[str, str]) -> None:
    """`rests_on` is only recorded in the files, where `sceneval export` compares it."""
    evidence, output = Evidence.read(dict(job.input.items())), job.output
    verdict = Verdict(evidence, facts)
    if evidence.is_evaluated:
        pairs = verdict.comparison.pairs
        write_result(output.comparison, {name: [pair[name] for pair in pairs] for name in PAIR_COLUMNS})
        write_result(output.ranking, columns_of(list(verdict.comparison.ranking_rows())))
        write_result(output.value_intervals, value_intervals(evidence, facts.confidence))
    if evidence.rare_trees is not None:
        write_result(output.rare_trees, hazard_columns(evidence.rare_trees, facts.confidence))
    if evidence.folds is not None:
        write_result(output.holdout, columns_of(list(holdout_rows(evidence, facts.confidence))))
    write_result(output.verdict, columns_of(list(verdict_rows(verdict))), {"remarks": list(remarks(verdict))})
    write_result(output.verdict_checks, columns_of(list(check_rows(verdict))))
    write_text(output.text, "".join(f"{sentence}\n" for sentence in sentences(verdict)))
