# The checked config, and the names and helpers that all rules share.

import json
import sys
from pathlib import Path

from sceneval.errors import ScenevalError
from sceneval.plan.cost.estimate import Estimate
from sceneval.plan.cost.rates import guessed_rates, recorded_rates
from sceneval.plan.cost.shares import TimeShares
from sceneval.plan.fingerprints import PACKAGE
from sceneval.plan.notices import RESULTS_NOTICE, STAMPS_NOTICE, started_by_command
from sceneval.plan.reads import announce_environment, revise
from sceneval.plan.resources import Requests
from sceneval.plan.startup import plan_study, typed
from sceneval.plan.survey import Survey

PAPER = HOME / "config" / "config.yaml"


def checked_study():
    # A `configfile:` directive would be merged into a user's config, and leak the paper's methods into it.
    files = list(workflow.overwrite_configfiles) or [PAPER]
    try:
        if IS_MODULE:
            plan = plan_study([] if config else [PAPER], config, absolute=True)
        else:
            plan = plan_study(files, typed(workflow.config_settings.config))
        if not workflow.is_main_process:
            return Survey(plan, recorded_rates(plan))
        if STARTS_WARM:
            LAUNCHER.serve(plan.modules)
        from sceneval.plan.earlier import check_earlier_results

        # Before the checks, which run users' code, and so may set variables.
        announce_environment()
        for notice in filter(None, [check_earlier_results(plan.out), *revise(plan)]):
            tell(notice)
        found = surveyed(plan)
        for notice in [*found.plan.study.notes, *found.notes]:
            tell(notice)
        # A module has no `onstart` of its own.
        if IS_MODULE and not workflow.output_settings.dryrun:
            found.record()
        logger.info(f"{RESULTS_NOTICE}{Path(plan.out).resolve()}")
        return found
    except ScenevalError as error:
        sys.exit(f"sceneval: error: {error}")


SURVEY = checked_study()
PLAN = SURVEY.plan
STUDY = PLAN.study
ESTIMATE = Estimate(PLAN, SURVEY.rates or guessed_rates(PLAN))
REQUESTS = Requests(PLAN, ESTIMATE)
TIME_SHARES = TimeShares(PLAN, ESTIMATE)
OUT = PLAN.out
WORK = f"{OUT}/work"
LOGS = f"{OUT}/logs"
RUNS = f"{OUT}/runs.parquet"
BATCH = "{method}/{shape}/{batch}"
VALUES = f"{WORK}/{'rolled_values' if PLAN.is_multi_stage else 'values'}/{BATCH}.parquet"
# The rules that give solutions their true values.
WAY = "sddp" if STUDY.by_sddp else "multi_stage" if PLAN.is_multi_stage else "two_stage"
CELL = "{method}/{shape}/first-{first}"
CONDA = str(HOME / "envs" / "conda.yaml")
STAMPS = [str(Path(PLAN.stamp(scope)).relative_to(OUT)) for scope in PLAN.scopes]
# The slices of the config that many rules are given.
MODEL = PLAN.tracked("model")
DATA = PLAN.tracked("data")
MADE_BY = PLAN.tracked("benchmark")

if workflow.is_main_process and started_by_command():
    print(STAMPS_NOTICE + json.dumps([str(Path(OUT).absolute()), STAMPS]), file=sys.stderr, flush=True)


wildcard_constraints:
    method=r"[a-z0-9_-]+",
    shape=r"\d+([x^]\d+)*",
    batch=r"\d+-\d+",
    first=r"\d+",
    part=r"\d+-of-\d+",
    scope=r"[a-z0-9_.-]+",
    digest=r"[0-9a-f]+",


def method_of(wildcards):
    return PLAN.tracked(f"method.{wildcards.method}")


def stamp(scope):
    """The inputs that make a rule run again when one slice of the config, or a file it names, changes.

    The stamp's name is a digest of their content. So the files' own times do not count, and nothing stale
    survives where Snakemake has lost its metadata.
    """
    return [PLAN.stamp(scope), *map(ancient, PLAN.scopes[scope].files)]


def if_run(test, files):
    """Inputs that exist only where a test applies."""
    return files if test in PLAN.tests else []


def cell_of(wildcards):
    return PLAN.cell(wildcards.method, wildcards.shape)


def looks_at_model(wildcards):
    return PLAN.methods[cell_of(wildcards).label].section.has("looks_at_model")


def batch_files(pattern, cells, most=None):
    return [
        str(pattern).format(method=cell.method, shape=cell.shape, batch=batch)
        for cell in cells
        for batch in PLAN.batches(cell, most)
    ]


def of_all_cells(files):
    """The inputs that `files` gives for the study's cells, which a search has to find first."""
    return (lambda wildcards: files(confirmed_cells())) if STUDY.search else files(PLAN.cells)


def all_batches(pattern, most=None):
    """For a job on every cell."""
    return of_all_cells(lambda cells: batch_files(pattern, cells, most))


def first_batches(pattern):
    """For a job on the first replications of one cell."""
    return lambda wildcards: batch_files(pattern, [cell_of(wildcards)], int(wildcards.first))


def cell_files(pattern, most=0):
    return of_all_cells(
        lambda cells: [
            str(pattern).format(method=cell.method, shape=cell.shape, first=min(cell.replications, most))
            for cell in cells
        ]
    )


def needs(name):
    """The `resources` of a rule."""
    return {
        "mem_mb": lambda wildcards, attempt: REQUESTS.megabytes(name, dict(wildcards), attempt),
        "runtime": lambda wildcards, attempt: REQUESTS.minutes(name, dict(wildcards), attempt),
    }


def time_limit(name):
    """The input that makes a job of this rule run again under a new limit, only if the old one cut it short.

    The stamp itself would not do: any job runs again when the name of an input changes.
    """
    path = f"{WORK}/time_limits"
    return lambda wildcards: path if TIME_SHARES.is_outdated(name, dict(wildcards)) else ancient(path)


def time_share(name):
    """A budget's clock runs only on one machine: on a cluster, it would count the wait in the queue."""
    return lambda wildcards: TIME_SHARES.of_job(
        name, dict(wildcards), STARTED if workflow.is_main_process and workflow.local_exec else None
    )


def results(*names):
    """The outputs of a rule that writes these tables."""
    return {
        **{name: f"{OUT}/{name}.parquet" for name in names},
        **{f"{name}_csv": f"{OUT}/{name}.csv" for name in names},
    }


def reported(path, name, category):
    """An output that `snakemake --report` shows, with the caption that it has on our own page."""
    caption = PACKAGE / "report" / "captions" / f"{name}.rst"
    return report(path, caption=str(caption), category=category, labels={"name": name.replace("_", " ")})


def figure_files(names):
    return [
        reported(path, name, "Figures") if kind == "png" else path
        for name in names
        if name in PLAN.figures
        for kind in STUDY.figures.formats
        for path in [f"{OUT}/figures/{name}.{kind}"]
    ]
