from dataclasses import replace
from functools import partial

from sceneval.config.slices import DataSlice
from sceneval.distributions.moments import Moments
from sceneval.distributions.sources import read_distribution
from sceneval.distributions.truth import Truth
from sceneval.generators.matchable import can_match_moments
from sceneval.jobs.job import Job
from sceneval.plan.search import read_search
from sceneval.report.cautions import remarks
from sceneval.report.results import write_result
from sceneval.report.search import search_columns
from sceneval.report.sentences import sentences
from sceneval.report.verdict_tables import check_rows, verdict_rows
from sceneval.storage.atomic import write_text
from sceneval.storage.tables import columns_of
from sceneval.verdict.comparison import Pair, Rank, value_intervals
from sceneval.verdict.evidence import Evidence
from sceneval.verdict.facts import Facts
from sceneval.verdict.findings import Verdict
from sceneval.verdict.hazards import hazard_columns
from sceneval.verdict.history import HeldOutRank, holdout_ranking
from sceneval.verdict.records import record_columns


def main(job: Job, *, facts: Facts, data: DataSlice, sizes: list[int], rests_on: dict[str, str]) -> None:
    """`rests_on` is only recorded in the files, where `sceneval export` compares it."""
    evidence, output = Evidence.read(dict(job.input.items())), job.output
    targets = Moments.read(job.input.targets)
    truth = Truth(targets.names, source=partial(read_distribution, data), moments=lambda: targets)
    # For periods, only methods that pick real ones are offered.
    has_periods = bool(data.history and data.history.period)
    search = read_search(job.input.search) if job.input.search else None
    sizes = sorted(set(evidence.runs["size"].tolist())) if search else sizes
    suits = not has_periods and can_match_moments(truth, sizes, has_margins=bool(data.distribution))
    verdict = Verdict(evidence, replace(facts, can_match_moments=suits), search)
    if search:
        write_result(output.search, search_columns(search))
    if evidence.is_evaluated:
        write_result(output.comparison, record_columns(Pair, verdict.comparison.pairs))
        write_result(output.ranking, record_columns(Rank, verdict.comparison.ranking()))
        write_result(output.value_intervals, value_intervals(evidence, facts.confidence))
    if evidence.rare_trees is not None:
        write_result(output.rare_trees, hazard_columns(evidence.rare_trees, facts.confidence))
    if evidence.folds is not None:
        ranks = holdout_ranking(evidence, facts.confidence, verdict.stakes.violation_tolerance)
        write_result(output.holdout, record_columns(HeldOutRank, ranks))
    write_result(output.verdict, columns_of(list(verdict_rows(verdict))), {"remarks": list(remarks(verdict))})
    write_result(output.verdict_checks, columns_of(list(check_rows(verdict))))
    write_text(output.text, "".join(f"{sentence}\n" for sentence in sentences(verdict)))
