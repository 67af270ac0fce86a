from _step import Job, run
from sceneval.report.results import write_result
from sceneval.storage.tables import columns_of, read_table
from sceneval.verdict.comparison import PAIR_COLUMNS, pair_rows, ranking_rows, samples_of, value_intervals


def main(job: Job) -> None:
    runs, confidence = read_table(job.input.runs, "runs"), job.params.confidence
    blocks = read_table(job.input.blocks, "blocks")
    write_result(job.output.value_intervals, value_intervals(runs, blocks, confidence))
    samples = samples_of(runs, blocks)
    pairs = list(pair_rows(samples, confidence))
    write_result(job.output.comparison, {name: [pair[name] for pair in pairs] for name in PAIR_COLUMNS})
    write_result(
        job.output.ranking, columns_of(list(ranking_rows(samples, pairs, runs.about["sign"], confidence)))
    )


run(main)
