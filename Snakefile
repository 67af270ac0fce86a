# sceneval: which scenario generator, and how many scenarios, can a stochastic program trust?
# Every cluster job reads this file again, so it imports nothing heavy and reads no data.

from snakemake.utils import min_version

min_version("9.11.3")


include: "rules/running.smk"
include: "rules/common.smk"
include: "rules/benchmark.smk"
include: "rules/trees.smk"
include: "rules/evaluation.smk"
include: f"rules/{WAY}.smk"
include: "rules/distances.smk"
include: "rules/unseen.smk"
include: "rules/rounds.smk"
include: "rules/search.smk"
include: "rules/report.smk"


rule all:
    """Finishing."""
    default_target: True
    input:
        # Snakemake makes a missing file only if a target asks for it, so the stamps are asked for here.
        [PLAN.stamp(scope) for scope in PLAN.scopes],
        RESULTS,
        rules.html_report.output,


if not IS_MODULE:

    onstart:
        start_run()

    onsuccess:
        print_summary()
        hasten_exit()

    onerror:
        print(f"\n{failure_summary(LOGS)}\n", file=sys.stderr)
